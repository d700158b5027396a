import { entryIn } from '../../common/maps.js';
import { sumBy } from '../../common/sum-by.js';
import type { Messages } from '../../connectors/formats/rows.js';
import type { Job } from '../pipeline/compile.js';
import { embeddedStages } from '../pipeline/layout.js';
import { closesByClock } from '../pipeline/privacy-settings.js';
import type { Pipeline } from '../pipeline/schema.js';
import { PublishedPlans } from '../protocols/local-privacy/published-plans.js';
import { type KeyRing, newKeyRing } from '../protocols/local-privacy/wire/key-ring.js';
import type { KeyHolder } from '../protocols/local-privacy/wire/plan.js';
import { ModelShelf, scoresByPreviousWindow } from '../stages/model-shelf.js';
import type { Output, StageContext } from '../stages/stage.js';
import { Model } from '../updates/model.js';
import { EmbeddedTask } from './embedded-task.js';
import { MACHINES, type Surroundings } from './machines.js';

export interface EmbeddedOptions extends Partial<
  Pick<Surroundings, 'partitions' | 'generation' | 'clock' | 'curator' | 'roster'>
> {
  /** The `states` of an earlier driver, to go on from. */
  readonly states?: Map<string, Uint8Array>[];
  /** For a pipeline that takes reports. Default: new ones. */
  readonly keys?: Record<KeyHolder, KeyRing>;
}

/** All of a pipeline's topics are one here. */
export const sourceNameOf = ({ source }: Pipeline): string => source.topic?.[0] ?? 'input';

/** Of a central method's first pane, where that need not be taken from the readings. */
function firstPaneOf({ pipeline, windows }: Job, nowMs: number): number | undefined {
  const { start } = pipeline.source;
  if (typeof start === 'number') return windows.paneOf(start);
  return !windows.isWindowed || closesByClock(pipeline) ? windows.paneOf(nowMs) : undefined;
}

/** Runs the production stages in one thread, on input and a clock that the caller supplies. */
export class EmbeddedDriver {
  /** In the order in which data passes through them. */
  readonly tasks: EmbeddedTask[];
  /** The checkpoint of each task. */
  readonly states: Map<string, Uint8Array>[];
  /** Handed over by one stage, and not yet received by the next. */
  readonly handoffs: Uint8Array[] = [];
  readonly plans: PublishedPlans;

  private readonly models = new Map<string | null, Model>();
  private readonly shelf: ModelShelf | undefined;
  private readonly clock: () => number;

  constructor(
    private readonly job: Job,
    options: EmbeddedOptions = {},
  ) {
    const { partitions = 1, generation = 0, clock = Date.now, states = [], curator, roster } = options;
    const rings = new Map(Object.entries(options.keys ?? {}));
    this.clock = clock;
    this.states = states;
    this.plans = new PublishedPlans(job);
    if (job.pipeline.score?.topic && scoresByPreviousWindow(job.pipeline)) this.shelf = new ModelShelf();
    const { plans, models, shelf } = this;
    const run: Surroundings = {
      ...{ job, partitions, generation, clock, plans, models, curator, roster },
      solved: shelf && { shelf, settledMs: () => this.settledMs },
      topic: sourceNameOf(job.pipeline),
      fromMs: firstPaneOf(job, clock()),
      keys: (holder) => entryIn(rings, holder, () => newKeyRing(holder)),
    };
    this.tasks = embeddedStages(job.pipeline)
      .flatMap(({ machine }) => MACHINES[machine](run))
      .map((spec, at) => new EmbeddedTask(spec, (states[at] ??= new Map())));
    for (const text of job.central?.warnings ?? []) this.tasks[0].emit({ type: 'advice', text });
  }

  private context({ emit }: EmbeddedTask, isCaughtUp = false): StageContext {
    return { nowMs: this.clock(), isCaughtUp, emit };
  }

  private get settledMs(): number {
    const { stage, pending } = this.tasks.find((task) => task.stage.settledMs !== undefined)!;
    return pending.length === 0 ? stage.settledMs!() : -Infinity;
  }

  get readingsSeen(): number {
    return sumBy(this.tasks, ({ stage }) => (stage.source ?? stage.follower)?.readingsSeen ?? 0);
  }

  process(messages: Messages, partition = 0): void {
    for (const task of this.tasks) {
      if ((task.spec.partition ?? partition) === partition)
        task.stage.read?.(messages, partition, this.context(task));
    }
  }

  /** No reading before `timeMs` is still to come. */
  advanceTo(timeMs: number): void {
    for (const task of this.tasks) task.stage.source?.advanceTo(timeMs, this.context(task));
  }

  /** The input has ended: windows that are over at `timeMs` close at the next `drain`. */
  finish(timeMs = Number.MAX_SAFE_INTEGER): void {
    for (const task of this.tasks) (task.stage.source ?? task.stage).finish?.(timeMs, this.context(task));
  }

  /** Ticks every stage until it has no more to do, and gives what has come out since the last call. */
  async *drain(isCaughtUp: (partition: number) => boolean = () => false): AsyncGenerator<Output> {
    for (const task of this.tasks) {
      const { partition } = task.spec;
      for (let hasMore = true; hasMore;) {
        hasMore = await this.step(task, partition !== undefined && isCaughtUp(partition));
        if (task.pending.length > 0 || task.stage.awaitsCommit?.()) yield* await this.handOn(task);
      }
    }
  }

  /** One tick of one task, whose output stays pending. True if it has more to do at once. */
  step(task: EmbeddedTask, isCaughtUp = false): boolean | Promise<boolean> {
    const [{ stage }, context] = [task, this.context(task, isCaughtUp)];
    if (stage.receive) for (const record of this.handoffs.splice(0)) stage.receive(record, context);
    for (const record of task.routed.splice(0)) stage.receiveRouted!(record, context);
    return stage.tick(context);
  }

  /** Takes a task's pending output, and shows it to the stages that depend on it. */
  async handOn(task: EmbeddedTask): Promise<Output[]> {
    if (task.stage.awaitsCommit?.()) task.checkpoint();
    const outputs = task.pending.splice(0);
    for (const output of outputs) {
      if (output.type === 'handoff') this.handoffs.push(output.record);
      if (output.type === 'routed') this.route(output.record, output.partition);
      if (output.type === 'plan') await this.plans.see(output.key, output.text);
      if (output.type === 'update') this.shelf?.add(output.update);
      if (output.type === 'update' && this.job.pipeline.score?.topic)
        this.models.set(output.update.group, new Model(output.update));
    }
    return outputs;
  }

  private route(record: Uint8Array, partition?: number): void {
    for (const { spec, routed } of this.tasks)
      if (spec.routedPartition !== undefined && spec.routedPartition === (partition ?? spec.routedPartition))
        routed.push(record);
  }

  /** Stores the state of every task in `states`. Call it after `drain`. */
  checkpoint(): void {
    for (const task of this.tasks) task.checkpoint();
  }

  /** Builds every stage again from `states`. */
  restore(): void {
    this.handoffs.length = 0;
    for (const task of this.tasks) task.restore();
  }

  dispose(): void {
    for (const { stage } of this.tasks) stage.dispose();
  }
}
