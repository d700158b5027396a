// How each state machine of a layout runs in one thread.
import { refuse } from '../../common/errors.js';
import type { Messages } from '../../connectors/formats/rows.js';
import type { Curator } from '../../operators/privacy/central/curator.js';
import type { State } from '../change-log.js';
import { MonitorPlan } from '../monitoring/plan.js';
import type { Job } from '../pipeline/compile.js';
import { isRouted } from '../pipeline/fields.js';
import type { Machine } from '../pipeline/layout.js';
import { AggregateStage } from '../protocols/local-privacy/aggregator/aggregate.js';
import { releaseWindow } from '../protocols/local-privacy/aggregator/release-window.js';
import type { PublishedPlans } from '../protocols/local-privacy/published-plans.js';
import type { Report } from '../protocols/local-privacy/shuffler/admission.js';
import { Dealer } from '../protocols/local-privacy/shuffler/dealer.js';
import type { Roster } from '../protocols/local-privacy/shuffler/roster.js';
import { type ShuffleOptions, ShuffleStage } from '../protocols/local-privacy/shuffler/shuffle.js';
import { type KeyRing, publicKeysOf } from '../protocols/local-privacy/wire/key-ring.js';
import { openMany, reportOpener } from '../protocols/local-privacy/wire/open-many.js';
import type { KeyHolder } from '../protocols/local-privacy/wire/plan.js';
import { CollectStage } from '../stages/collect.js';
import { curateWindow } from '../stages/curate-window.js';
import { CurateStage } from '../stages/curate.js';
import type { FollowerStage } from '../stages/follower.js';
import { inputName, type Progress, type Sender } from '../stages/handoff.js';
import { MonitorStage } from '../stages/monitor.js';
import { RepartitionStage, stepsOf } from '../stages/repartition.js';
import { RoutedInput } from '../stages/routed-input.js';
import { RoutedSummarizeStage } from '../stages/routed-summarize.js';
import { ScoreStage } from '../stages/score.js';
import { senderId } from '../stages/sender-clocks.js';
import { trySolving } from '../stages/solve-window.js';
import { SolveStage } from '../stages/solve.js';
import type { SourceStage, SourceStageOptions } from '../stages/source-stage.js';
import { SpreadWatch } from '../stages/spread-watch.js';
import type { Stage, StageContext } from '../stages/stage.js';
import { SummarizeStage } from '../stages/summarize.js';
import type { Model } from '../updates/model.js';
import { PreviousWindow, type Solved } from './previous-window.js';
import { ProgressReporter } from './progress-reporter.js';

/** A stage fitted to the embedded driver. It reads either the source or what the stage before it hands over. */
export interface EmbeddedStage extends Omit<Stage<never>, 'process'> {
  read?(messages: Messages, partition: number, context: StageContext): void;
  receive?(record: Uint8Array, context: StageContext): void;
  /** The input has ended. For a stage that is no `source`. */
  finish?(timeMs: number, context: StageContext): void;
  /** Of the stage that publishes: see `SolveStage.settledMs`. */
  settledMs?(): number;
  /** Its state must be stored before it ticks again. */
  awaitsCommit?(): boolean;
  /** For a stage that rebuilds what it holds by reading a partition again: from which offset. */
  readonly resumeOffset?: (partition: number) => number;
  readonly source?: SourceStage<never>;
  readonly follower?: FollowerStage;
  /** Takes a record of one partition of the repartition topic. */
  receiveRouted?(record: Uint8Array, context: StageContext): void;
}

/** What a run gives its stages in place of a cluster. */
export interface Surroundings {
  readonly job: Job;
  /** The name that the source goes by. */
  readonly topic: string;
  readonly partitions: number;
  readonly generation: number;
  readonly clock: () => number;
  /** Of a central method's first pane, where that need not be taken from the readings. */
  readonly fromMs?: number;
  readonly plans: PublishedPlans;
  /** The newest of each group. */
  readonly models: ReadonlyMap<string | null, Model>;
  /** In their place, under `score.by: previous-window`. */
  readonly solved?: Solved;
  /** For tests and audits, in place of secure noise. Updates then say that they are simulated. */
  readonly curator?: Curator;
  readonly keys: (holder: KeyHolder) => KeyRing;
  readonly roster?: Roster;
}

export interface TaskSpec {
  /** Set for a task that reads one partition of the source. */
  readonly partition?: number;
  /** Set for a task that reads one partition of the repartition topic. */
  readonly routedPartition?: number;
  readonly build: (restored: State) => EmbeddedStage;
}

/** One process has one file, so there are no other settings to tell apart. */
const identityOf = ({ generation }: Surroundings): Omit<Sender, 'input'> => ({ generation, settings: '' });

const fitted = (stage: Stage<never>): Omit<Stage<never>, 'process'> => ({
  tick: (context) => stage.tick(context),
  takeChanges: () => stage.takeChanges(),
  dispose: () => stage.dispose(),
});

const receiving = (stage: Stage<Uint8Array>): EmbeddedStage => ({
  ...fitted(stage),
  receive: (record, context) => stage.process(record, context),
});

/** Ticks a stage, and tells the next one where it stands. */
function reporting(source: SourceStage<never>, reporter: ProgressReporter): EmbeddedStage {
  return {
    ...fitted(source),
    source,
    async tick(context) {
      if (context.isCaughtUp) source.reachEnd?.(context.nowMs, context);
      const hasMore = await source.tick(context);
      reporter.report(source.standing(context.nowMs), context);
      return hasMore;
    },
  };
}

const eachPartition = ({ partitions }: Surroundings, task: (partition: number) => TaskSpec): TaskSpec[] =>
  Array.from({ length: partitions }, (_, partition) => task(partition));

function senderIn(
  run: Surroundings,
  topic: string,
  partition: number,
): Sender & Pick<Progress, 'partitions'> {
  return { ...identityOf(run), input: inputName(topic, partition), partitions: { [topic]: run.partitions } };
}

function sourceTasks(
  run: Surroundings,
  create: (options: SourceStageOptions) => SourceStage,
  next: 'handoff' | 'routed' = 'handoff',
): TaskSpec[] {
  const { job, topic, fromMs } = run;
  const spread = new SpreadWatch();
  return eachPartition(run, (partition) => ({
    partition,
    build(restored) {
      const { partitions, ...sender } = senderIn(run, topic, partition);
      const source = create({ sender, restored, fromMs, spread });
      const reporter = new ProgressReporter(
        next === 'routed' ? stepsOf(job) : job.windows,
        { ...sender, partitions },
        next,
      );
      return {
        ...reporting(source, reporter),
        read: (messages, _, context) => source.process(messages, context),
      };
    },
  }));
}

/** Any spread will do here, and this one loads no Kafka client. */
const partitionOf = (key: string, partitions: number): number => (senderId(null, key) ?? 0) % partitions;

function routedTasks(run: Surroundings): TaskSpec[] {
  const { job } = run;
  return eachPartition(run, (routedPartition) => ({
    routedPartition,
    build(restored) {
      const { partitions, ...sender } = senderIn(run, job.layout.names.routed, routedPartition);
      const stage = new RoutedSummarizeStage(job, { sender, restored });
      const reporter = new ProgressReporter(job.windows, { ...sender, partitions });
      return {
        ...reporting(stage, reporter),
        receiveRouted: (record, context) => stage.process(record, context),
      };
    },
  }));
}

function solver(run: Surroundings, restored: State): EmbeddedStage {
  const { job } = run;
  const stage = new SolveStage(job, {
    ...identityOf(run),
    restored,
    solveWindow: (request) => trySolving(job, request),
  });
  return { ...receiving(stage), settledMs: () => stage.settledMs };
}

function curator(run: Surroundings, restored: State): EmbeddedStage {
  const { job, fromMs, curator } = run;
  const stage = new CurateStage(job, {
    ...identityOf(run),
    restored,
    fromMs,
    curateWindow: (request) => curateWindow(job, request, curator),
  });
  return { ...receiving(stage), awaitsCommit: () => stage.awaitsCommit, settledMs: () => stage.settledMs };
}

/** A task for each partition of the readings, which may be those of the repartition topic. `extra` follows each tick and the end. */
function followerTasks(
  run: Surroundings,
  create: (
    restored: State,
    input: string,
  ) => [
    stage: FollowerStage,
    extra?: Pick<EmbeddedStage, 'finish'> & { ticked(context: StageContext): void },
  ],
): TaskSpec[] {
  const { job } = run;
  const isBehindRouter = isRouted(job.pipeline);
  return eachPartition(run, (partition) => ({
    ...(isBehindRouter ? { routedPartition: partition } : { partition }),
    build(restored) {
      const [stage, extra] = create(restored, String(partition));
      const following: EmbeddedStage = {
        ...fitted(stage),
        follower: stage,
        tick(context) {
          const hasMore = stage.tick(context);
          extra?.ticked(context);
          return hasMore;
        },
        finish(timeMs, context) {
          if (!isBehindRouter) stage.finish(timeMs, context);
          extra?.finish?.(timeMs, context);
        },
      };
      if (!isBehindRouter)
        return { ...following, read: (messages, _, context) => stage.process(messages, context) };
      const input = new RoutedInput(job, identityOf(run), stage, restored);
      return {
        ...following,
        receiveRouted: (record, context) => input.process(record, context),
        takeChanges: () => [...input.takeChanges(), ...stage.takeChanges()],
      };
    },
  }));
}

function scoreTasks(run: Surroundings): TaskSpec[] {
  const { job, models, solved, clock } = run;
  return followerTasks(run, (restored) => {
    if (!solved) return [new ScoreStage(job, (group) => models.get(group), restored)];
    const previous = new PreviousWindow(job, solved, clock);
    const stage = new ScoreStage(job, previous.modelOf, restored);
    return [
      stage,
      {
        ticked: (context) => previous.tick(stage.queue, context),
        finish: (timeMs) => previous.finish(timeMs),
      },
    ];
  });
}

function monitorTasks(run: Surroundings): TaskSpec[] {
  const { job, generation, partitions } = run;
  const plan = new MonitorPlan(job.pipeline, generation);
  const options = { isOnly: partitions === 1, spread: new SpreadWatch() };
  return followerTasks(run, (restored, input) => [
    new MonitorStage(job, plan, { ...options, restored, input }),
  ]);
}

const holding = (
  ring: KeyRing,
  { generation }: Surroundings,
): Pick<ShuffleOptions, 'generation' | 'key' | 'open'> => ({
  generation,
  key: publicKeysOf(ring)[0],
  open: reportOpener(ring, [openMany]),
});

function shuffler(run: Surroundings, restored: State): EmbeddedStage {
  const { job, topic, partitions, clock, plans, keys, roster } = run;
  const ring = keys('shuffler');
  const dealer = roster && new Dealer(job.windows, ring, roster);
  const stage = new ShuffleStage(job, { ...holding(ring, run), restored, nowMs: clock(), dealer });
  const inputs = Array.from({ length: partitions }, (_, partition) => inputName(topic, partition));
  const positions = inputs.map((input) => stage.resumeOffset(input) ?? 0);
  const waiting: Report[] = [];
  let hasStepped = false;
  return {
    read(messages, partition) {
      for (const report of stage.reportsIn(inputs[partition], messages)) {
        waiting.push(report);
        positions[partition] = report.offset + 1;
      }
    },
    async tick(context) {
      stage.followPlans(plans.all(), ring);
      await stage.admission.admit(waiting.splice(0));
      inputs.forEach((input, partition) => stage.advance(input, positions[partition], context.nowMs));
      return (hasStepped = stage.deal(context) || stage.step(context));
    },
    awaitsCommit: () => hasStepped,
    resumeOffset: (partition) => stage.resumeOffset(inputs[partition]) ?? 0,
    takeChanges: () => stage.takeChanges(),
    dispose: () => undefined,
  };
}

/** It plays a process of its own, so that updates state the guarantee that the real pipeline would. */
function aggregator(run: Surroundings, restored: State): EmbeddedStage {
  const { job, keys } = run;
  const options = { ...holding(keys('aggregator'), run), restored, isAlone: false };
  return receiving(
    new AggregateStage(job, { ...options, release: (request) => releaseWindow(job, request) }),
  );
}

const oneTask =
  (build: (run: Surroundings, restored: State) => EmbeddedStage) =>
  (run: Surroundings): TaskSpec[] => [{ build: (restored) => build(run, restored) }];

export const MACHINES: Record<Machine, (run: Surroundings) => TaskSpec[]> = {
  repartition: (run) =>
    sourceTasks(
      run,
      (options) => new RepartitionStage(run.job, options, { partitions: run.partitions, partitionOf }),
      'routed',
    ),
  summarize: (run) => sourceTasks(run, (options) => new SummarizeStage(run.job, options)),
  'summarize-routed': routedTasks,
  collect: (run) => sourceTasks(run, (options) => new CollectStage(run.job, options)),
  solve: oneTask(solver),
  curate: oneTask(curator),
  party: () =>
    refuse(
      'A party solves with the others over Kafka. To simulate them all in one process, leave out "party" and the keys in operator.parties.',
    ),
  // A file is scored in a second pass, by the model of each row's own window.
  score: (run) => (run.job.pipeline.source.topic ? scoreTasks(run) : []),
  monitor: monitorTasks,
  shuffle: oneTask(shuffler),
  aggregate: oneTask(aggregator),
};
