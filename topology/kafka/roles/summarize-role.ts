import type { Messages } from '../../../connectors/formats/rows.js';
import type { RecordColumns } from '../../../connectors/kafka/record-batch.js';
import type { TopicPartition } from '../../../connectors/kafka/sticky.js';
import { groupIdOf } from '../../pipeline/topics.js';
import { sourceDecoder } from '../../readings/source-decoder.js';
import { inputName } from '../../stages/handoff.js';
import { RepartitionStage, stepsOf } from '../../stages/repartition.js';
import { RoutedSummarizeStage } from '../../stages/routed-summarize.js';
import {
  gistOf,
  type SourceStage,
  type SourceStageClass,
  type SourceStageOptions,
} from '../../stages/source-stage.js';
import { SpreadWatch } from '../../stages/spread-watch.js';
import type { StageContext } from '../../stages/stage.js';
import { type Role, type Runtime, valuesOf } from '../engine/role.js';
import { TaskSession } from '../engine/task-session.js';
import { digestOf } from '../state/settings.js';
import { keepingTime, type NextStage } from './keeping-time.js';
import { type Pace, Pacer } from './pacer.js';
import { Peers } from './peers.js';

/** A partition that has not grown for this long since the start is not in the midst of being filled. */
const LEAST_QUIET_MS = 2000;
/** If its last record is recent, its writer may only be pausing, and gets this share of `window.idleAfter`. */
const PATIENCE = 0.1;

/** A stage whose tasks each follow the time of one partition, and whose timekeeper tells the next how far all have come. */
interface TimedStage<Input> extends Pick<Role, 'name' | 'inputs' | 'stateTopic'> {
  readonly next: NextStage;
  /** How far a task may be ahead of the slowest. */
  readonly maxLeadMs: number;
  build(options: SourceStageOptions): SourceStage<Input>;
  /** What the stage takes of a batch. */
  inputsOf(records: RecordColumns, place: TopicPartition): Promise<Input[]>;
}

function towardsSolve({
  job,
  summariesPartitions,
}: Runtime): Pick<TimedStage<never>, 'name' | 'stateTopic' | 'next' | 'maxLeadMs'> {
  const { pipeline, windows, layout } = job;
  return {
    name: 'summarize',
    stateTopic: layout.names.summarizeState,
    next: { topic: layout.names.summaries, partitions: summariesPartitions, steps: windows },
    maxLeadMs: pipeline.limits.panesAhead * windows.everyMs,
  };
}

function fromSource({ job, sources }: Runtime): Pick<TimedStage<Messages>, 'inputs' | 'inputsOf'> {
  const decode = sourceDecoder(job.pipeline);
  return { inputs: sources, inputsOf: async (records, place) => [await decode(records, place)] };
}

export function summarizeRole(runtime: Runtime, StageClass: SourceStageClass): Role {
  const spread = new SpreadWatch();
  const build = (options: SourceStageOptions): SourceStage =>
    new StageClass(runtime.job, { ...options, spread });
  return timedRole(runtime, { ...fromSource(runtime), ...towardsSolve(runtime), build });
}

export function repartitionRole(runtime: Runtime): Role {
  const { job, routedPartitions } = runtime;
  const { windows, layout } = job;
  return timedRole(runtime, {
    ...fromSource(runtime),
    name: 'repartition',
    stateTopic: layout.names.repartitionState,
    next: { topic: layout.names.routed, partitions: routedPartitions, steps: stepsOf(job) },
    // A live partition can be this far behind before it counts as idle or slow, and must not hold up the others.
    maxLeadMs: 2 * windows.idleAfterMs + windows.graceMs,
    build: (options) => new RepartitionStage(job, options, routedPartitions),
  });
}

export function routedSummarizeRole(runtime: Runtime): Role {
  const { job, routedPartitions } = runtime;
  return timedRole(runtime, {
    ...towardsSolve(runtime),
    inputs: { [job.layout.names.routed]: routedPartitions },
    inputsOf: (records) => Promise.resolve(valuesOf(records)),
    build: (options) => new RoutedSummarizeStage(job, options),
  });
}

function timedRole<Input>(runtime: Runtime, spec: TimedStage<Input>): Role {
  const { name, inputs, next } = spec;
  const { job, kafka, control, telemetry, clock } = runtime;
  const { pipeline, windows } = job;
  const { generation } = control;
  const peers = new Peers(
    kafka.admin,
    groupIdOf(pipeline.name, name),
    generation,
    inputs,
    runtime.haveSourcesChanged,
  );
  const pacer = new Pacer(peers, clock, spec.maxLeadMs);
  const firstInput = inputName(Object.keys(inputs).sort()[0], 0);

  return {
    name,
    inputs,
    stateTopic: (topic) => spec.stateTopic(topic),
    startSession(claim, restored) {
      const { place } = claim.owned;
      const input = inputName(place.topic, place.partition);
      const sender = { input, generation, settings: digestOf(control.settings) };
      const stage = spec.build({ sender, restored, fromMs: control.schedule?.fromMs });
      let concludedAtMs: number | undefined;
      let isInBacklog = false;
      let lastStampMs = NaN;
      let committed = { readings: 0, gist: '' };
      const gist = (): string => `${gistOf(stage.standing(clock.nowMs()), next.steps)} ${concludedAtMs}`;
      function pace(): Pace {
        const { watermarkMs, silentMs, isSlow } = stage.standing(clock.nowMs());
        if (silentMs !== null || isSlow || concludedAtMs !== undefined) return {};
        return { watermarkMs, backlogAtMs: isInBacklog ? (watermarkMs ?? undefined) : undefined };
      }
      pacer.local.set(input, pace);
      /** Its data ended before the run began, and to wait for more would stall the backfill of another. */
      function isInTheWay({ nowMs, isCaughtUp, writtenByMs = nowMs }: StageContext): boolean {
        const { idleAfterMs } = windows;
        const patienceMs = nowMs - lastStampMs > idleAfterMs ? 0 : PATIENCE * idleAfterMs;
        if (!isCaughtUp || nowMs - writtenByMs < Math.max(LEAST_QUIET_MS, patienceMs)) return false;
        return (
          !stage.isIdle && stage.watermarkMs > -Infinity && pacer.heldUpBy(stage.watermarkMs) > idleAfterMs
        );
      }

      const session = new TaskSession(runtime, claim, {
        keepsNoBytes: true,
        async process(records, context) {
          for (const one of await spec.inputsOf(records, place)) stage.process(one, context);
          const stampMs = records.timestampsMs[records.count - 1];
          lastStampMs = stampMs >= 0 ? stampMs : NaN;
        },
        reachEnd: (lookedAtMs, context) => stage.reachEnd?.(lookedAtMs, context),
        tick(context) {
          isInBacklog = context.writtenByMs !== undefined && claim.owned.status.lag > 0;
          if (isInTheWay(context)) stage.giveWay?.();
          return stage.tick(context);
        },
        takeChanges: () => stage.takeChanges(),
        watermarkMs: () => (stage.isIdle ? -Infinity : stage.watermarkMs),
        hasNews: () => gist() !== committed.gist,
        note() {
          const [atMs, { horizonMs }] = [clock.nowMs(), stage];
          const horizon = horizonMs > -Infinity && { horizonMs: horizonMs === Infinity ? null : horizonMs };
          return { ...pace(), standing: { ...stage.standing(atMs), ...horizon, atMs, concludedAtMs } };
        },
        committed(offset, note) {
          telemetry.countReadings(stage.readingsSeen - committed.readings);
          committed = { readings: stage.readingsSeen, gist: gist() };
          peers.post(input, offset, note);
        },
        waitsFor: () => (stage.isIdle ? undefined : pacer.laggard(stage.paceMs ?? stage.watermarkMs)),
        conclude({ atMs }, context) {
          if (stage.conclude(atMs, context)) concludedAtMs = atMs;
          return concludedAtMs !== undefined;
        },
        dispose() {
          if (pacer.local.get(input) === pace) {
            pacer.local.delete(input);
            if (concludedAtMs === undefined) peers.local.delete(input);
          }
          stage.dispose();
        },
      });
      return input === firstInput ? keepingTime(runtime, { peers, sender, next }, claim, session) : session;
    },
  };
}
