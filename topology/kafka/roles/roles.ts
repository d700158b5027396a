import { topicsOf } from '../../pipeline/topics.js';
import { sourceDecoder } from '../../readings/source-decoder.js';
import { CollectStage } from '../../stages/collect.js';
import { inputName } from '../../stages/handoff.js';
import { type SolveOptions, SolveStage } from '../../stages/solve.js';
import { SummarizeStage } from '../../stages/summarize.js';
import { Pacer } from '../engine/pacer.js';
import { groupIdOf, type Role, type Runtime, type TaskStage } from '../engine/role.js';
import { TaskSession } from '../engine/task-session.js';
import { digestOf } from '../state/settings.js';
import { WorkThread } from './work-thread.js';

const PARTITION_CHECK_MS = 2000;

export function summarizeRole(runtime: Runtime): Role {
  const { job, kafka, control, sources, monitor } = runtime;
  const { pipeline, windows } = job;
  const { generation } = control;
  const decode = sourceDecoder(pipeline);
  const maxLeadMs = pipeline.limits.panesAhead * windows.everyMs;
  const pacer = new Pacer(
    kafka.admin,
    groupIdOf(pipeline.name, 'summarize'),
    generation,
    () => sources,
    maxLeadMs,
  );
  let countedAtMs = 0;
  async function countPartitions(): Promise<void> {
    countedAtMs = Date.now();
    for (const topic of Object.keys(sources))
      sources[topic] = Math.max(await kafka.admin.partitionCount(topic), sources[topic]);
  }

  return {
    name: 'summarize',
    inputs: sources,
    stateTopic: topicsOf(pipeline).summarizeState,
    startSession(claim, restored) {
      const { place } = claim.owned;
      const input = inputName(place.topic, place.partition);
      const sender = { input, generation, settings: digestOf(control.settings) };
      const options = { sender, restored, partitions: () => sources };
      const collector =
        job.central && new CollectStage(job, { ...options, fromMs: control.schedule!.fromMs });
      const stage = collector ?? new SummarizeStage(job, options);
      let hasEnded = false;
      let countedAtPane = -Infinity;
      let committedReadings = 0;
      const holdsAtMs = (): number => (stage.isIdle || hasEnded ? Infinity : stage.watermarkMs);
      pacer.local.set(input, holdsAtMs);
      return new TaskSession(runtime, claim, {
        keepsNoBytes: true,
        async process(records, context) {
          const messages = await decode(records, place);
          // A time that the sender chose could close a private window early.
          const isTrusted = !collector || records.hasAppendTime;
          stage.process(isTrusted ? messages : { ...messages, timestampMs: () => NaN }, context);
        },
        reachEnd: (lookedAtMs, context) => collector?.reachEnd(lookedAtMs, context),
        tick: (context) => stage.tick(context),
        takeChanges: () => stage.takeChanges(),
        // Solve must hear of a new partition no later than of a watermark that would pass its readings by.
        async lookAround() {
          const pane = windows.paneOf(stage.watermarkMs);
          if (pane !== countedAtPane) await countPartitions();
          else if (Date.now() - countedAtMs > PARTITION_CHECK_MS)
            await countPartitions().catch(() => undefined);
          countedAtPane = pane;
        },
        watermarkMs: () => (stage.isIdle ? -Infinity : stage.watermarkMs),
        committed() {
          monitor.countReadings(stage.readingsSeen - committedReadings);
          committedReadings = stage.readingsSeen;
        },
        waitsFor: () => (stage.isIdle ? undefined : pacer.laggard(stage.watermarkMs)),
        note: () => (holdsAtMs() === Infinity ? {} : { watermarkMs: stage.watermarkMs }),
        conclude({ atMs }, context) {
          // A private window is released once, so it waits out its grace.
          if (collector) return (hasEnded = collector.watermarkMs >= windows.paneOf(atMs));
          stage.finish(atMs, context);
          return (hasEnded = true);
        },
        dispose() {
          if (pacer.local.get(input) === holdsAtMs) pacer.local.delete(input);
          stage.dispose();
        },
      });
    },
  };
}

export function solveTask(
  { job, control }: Runtime,
  options: Omit<SolveOptions, 'generation' | 'settings'>,
): TaskStage {
  const identity = { generation: control.generation, settings: digestOf(control.settings) };
  const stage = new SolveStage(job, { ...identity, ...options });
  return {
    process(records, context) {
      for (let index = 0; index < records.count; index++)
        stage.process(records.value(index) ?? new Uint8Array(0), context);
    },
    tick: (context) => stage.tick(context),
    takeChanges: () => stage.takeChanges(),
    watermarkMs: () => stage.watermarkMs,
    conclude: ({ atMs, includesSummarize }) => !includesSummarize || stage.endedAtMs === atMs,
    dispose: () => stage.dispose(),
  };
}

export function solveRole(runtime: Runtime, summariesPartitions: number): Role {
  const { job, monitor } = runtime;
  const { summaries, solveState } = topicsOf(job.pipeline);
  const thread = new WorkThread(job.pipeline, (seconds) => monitor.solveSeconds.observe(seconds));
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
