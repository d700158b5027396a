import { groupIdOf } from '../../pipeline/topics.js';
import { sourceDecoder } from '../../readings/source-decoder.js';
import { inputName } from '../../stages/handoff.js';
import type { SourceStageClass } from '../../stages/source-stage.js';
import { Pacer } from '../engine/pacer.js';
import type { Role, Runtime } from '../engine/role.js';
import { TaskSession } from '../engine/task-session.js';
import { digestOf } from '../state/settings.js';

const PARTITION_CHECK_MS = 2000;

export function summarizeRole(runtime: Runtime, StageClass: SourceStageClass): Role {
  const { job, kafka, control, sources, telemetry } = runtime;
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
    countedAtMs = runtime.clock.nowMs();
    for (const topic of Object.keys(sources))
      sources[topic] = Math.max(await kafka.admin.partitionCount(topic), sources[topic]);
  }

  return {
    name: 'summarize',
    inputs: sources,
    stateTopic: job.layout.names.summarizeState,
    startSession(claim, restored) {
      const { place } = claim.owned;
      const input = inputName(place.topic, place.partition);
      const sender = { input, generation, settings: digestOf(control.settings) };
      const stage = new StageClass(job, {
        sender,
        restored,
        partitions: () => sources,
        fromMs: control.schedule?.fromMs,
      });
      let hasEnded = false;
      let countedAtPane = -Infinity;
      let committedReadings = 0;
      const holdsAtMs = (): number => (stage.isIdle || hasEnded ? Infinity : stage.watermarkMs);
      pacer.local.set(input, holdsAtMs);
      return new TaskSession(runtime, claim, {
        keepsNoBytes: true,
        process: async (records, context) => stage.process(await decode(records, place), context),
        reachEnd: (lookedAtMs, context) => stage.reachEnd?.(lookedAtMs, context),
        tick: (context) => stage.tick(context),
        takeChanges: () => stage.takeChanges(),
        // Solve must hear of a new partition no later than of a watermark that would pass its readings by.
        async lookAround() {
          const pane = windows.paneOf(stage.watermarkMs);
          if (pane !== countedAtPane) await countPartitions();
          else if (runtime.clock.nowMs() - countedAtMs > PARTITION_CHECK_MS)
            await countPartitions().catch(() => undefined);
          countedAtPane = pane;
        },
        watermarkMs: () => (stage.isIdle ? -Infinity : stage.watermarkMs),
        committed() {
          telemetry.countReadings(stage.readingsSeen - committedReadings);
          committedReadings = stage.readingsSeen;
        },
        waitsFor: () => (stage.isIdle ? undefined : pacer.laggard(stage.watermarkMs)),
        note: () => (holdsAtMs() === Infinity ? {} : { watermarkMs: stage.watermarkMs }),
        conclude: ({ atMs }, context) => (hasEnded = stage.conclude(atMs, context)),
        dispose() {
          if (pacer.local.get(input) === holdsAtMs) pacer.local.delete(input);
          stage.dispose();
        },
      });
    },
  };
}
