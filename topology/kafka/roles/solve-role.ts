import { type SolveOptions, SolveStage } from '../../stages/solve.js';
import { type Role, type Runtime, type TaskStage, valuesOf } from '../engine/role.js';
import { TaskSession } from '../engine/task-session.js';
import { digestOf } from '../state/settings.js';
import { notingSolved } from './solved-note.js';
import { WorkThread } from './work-thread.js';

export function solveTask(
  { job, control }: Runtime,
  options: Omit<SolveOptions, 'generation' | 'settings'>,
): TaskStage {
  const identity = { generation: control.generation, settings: digestOf(control.settings) };
  const stage = new SolveStage(job, { ...identity, ...options });
  /** A tick has found nothing left to publish since the last input. */
  let isDone = false;
  return {
    ...notingSolved(job.pipeline, () => ({
      settledMs: stage.settledMs,
      endedAtMs: (isDone ? stage.endedAtMs : null) ?? undefined,
    })),
    process(records, context) {
      isDone = false;
      for (const record of valuesOf(records)) stage.process(record, context);
    },
    async tick(context) {
      isDone = !(await stage.tick(context));
      return !isDone;
    },
    takeChanges: () => stage.takeChanges(),
    watermarkMs: () => stage.watermarkMs,
    conclude: ({ atMs, includesSummarize }) => !includesSummarize || stage.endedAtMs === atMs,
    dispose: () => stage.dispose(),
  };
}

export function solveRole(runtime: Runtime): Role {
  const { job, telemetry, summariesPartitions } = runtime;
  const { summaries, solveState } = job.layout.names;
  const thread = new WorkThread(job.pipeline, (seconds) => telemetry.solveSeconds.observe(seconds));
  return {
    name: 'solve',
    inputs: { [summaries]: summariesPartitions },
    stateTopic: () => solveState,
    startSession(claim, restored) {
      const task = solveTask(runtime, { restored, solveWindow: (request) => thread.run('solve', request) });
      return new TaskSession(runtime, claim, task);
    },
    close: () => thread.close(),
  };
}
