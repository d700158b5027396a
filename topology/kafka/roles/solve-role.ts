import { type SolveOptions, SolveStage } from '../../stages/solve.js';
import { type Role, type Runtime, type TaskStage, valuesOf } from '../engine/role.js';
import { TaskSession } from '../engine/task-session.js';
import { digestOf } from '../state/settings.js';
import { WorkThread } from './work-thread.js';

export function solveTask(
  { job, control }: Runtime,
  options: Omit<SolveOptions, 'generation' | 'settings'>,
): TaskStage {
  const identity = { generation: control.generation, settings: digestOf(control.settings) };
  const stage = new SolveStage(job, { ...identity, ...options });
  return {
    process(records, context) {
      for (const record of valuesOf(records)) stage.process(record, context);
    },
    tick: (context) => stage.tick(context),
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
