import type { Messages } from '../../connectors/formats/rows.js';
import type { Curator } from '../../operators/privacy/central/curator.js';
import type { Job } from '../pipeline/compile.js';
import { closesByClock } from '../pipeline/privacy-settings.js';
import { CollectStage } from '../stages/collect.js';
import { curateWindow } from '../stages/curate-window.js';
import { CurateStage } from '../stages/curate.js';
import { inputName } from '../stages/handoff.js';
import { solveWindow } from '../stages/solve-window.js';
import { SolveStage } from '../stages/solve.js';
import type { Output, Stage, StageContext } from '../stages/stage.js';
import { SummarizeStage } from '../stages/summarize.js';

export type Result = Extract<Output, { type: 'update' | 'rejection' | 'advice' }>;

export interface EmbeddedOptions {
  readonly partitions?: number;
  readonly clock?: () => number;
  /** The `states` of an earlier driver, to go on from. */
  readonly states?: Map<string, Uint8Array>[];
  /** For tests and audits, in place of secure noise. Updates then say that they are simulated. */
  readonly curator?: Curator;
}

const TOPIC = 'input';
const IDENTITY = { generation: 0, settings: '' };

/** Runs the production stages in one thread, on input and a clock that the caller supplies. */
export class EmbeddedDriver {
  private summarizers: (SummarizeStage | CollectStage)[] = [];
  private solver!: SolveStage | CurateStage;
  /** Of a central method's first pane, where that need not be taken from the readings. */
  private readonly fromMs: number | undefined;
  private readonly handoffs: Uint8Array[] = [];
  private readonly results: Result[] = [];
  /** For each summarize task, then for solve. */
  readonly states: Map<string, Uint8Array>[];

  constructor(
    private readonly job: Job,
    private readonly options: EmbeddedOptions = {},
  ) {
    this.states =
      options.states ??
      Array.from({ length: (options.partitions ?? 1) + 1 }, () => new Map<string, Uint8Array>());
    const { pipeline, windows } = job;
    const { start } = pipeline.source;
    if (typeof start === 'number') this.fromMs = windows.paneOf(start);
    else if (!windows.isWindowed || closesByClock(pipeline))
      this.fromMs = windows.paneOf(this.context().nowMs);
    for (const text of job.central?.warnings ?? []) this.results.push({ type: 'advice', text });
    this.start();
  }

  private start(): void {
    const { job, states, fromMs } = this;
    const partitions = { [TOPIC]: states.length - 1 };
    this.summarizers = states.slice(0, -1).map((restored, partition) => {
      const sender = { ...IDENTITY, input: inputName(TOPIC, partition) };
      const options = { sender, restored, partitions: () => partitions };
      return job.central ? new CollectStage(job, { ...options, fromMs }) : new SummarizeStage(job, options);
    });
    const options = { ...IDENTITY, restored: states.at(-1) };
    this.solver = job.central
      ? new CurateStage(job, {
          ...options,
          fromMs,
          curateWindow: (request) => curateWindow(job, request, this.options.curator),
        })
      : new SolveStage(job, { ...options, solveWindow: (request) => solveWindow(job, request) });
  }

  private context(isCaughtUp = false): StageContext {
    return {
      nowMs: (this.options.clock ?? Date.now)(),
      isCaughtUp,
      emit: (output) =>
        void (output.type === 'handoff'
          ? this.handoffs.push(output.record)
          : this.results.push(output as Result)),
    };
  }

  get readingsSeen(): number {
    return this.summarizers.reduce((sum, stage) => sum + stage.readingsSeen, 0);
  }

  process(messages: Messages, partition = 0): void {
    this.summarizers[partition].process(messages, this.context());
  }

  /** No reading before `timeMs` is still to come. */
  advanceTo(timeMs: number): void {
    for (const stage of this.summarizers) stage.advanceTo(timeMs, this.context());
  }

  /** The input has ended: windows that are over at `timeMs` close at the next `drain`. */
  finish(timeMs = Number.MAX_SAFE_INTEGER): void {
    for (const stage of this.summarizers) stage.finish(timeMs, this.context());
  }

  /** Ticks every stage, and gives what has come out since the last call. */
  async *drain(isCaughtUp: (partition: number) => boolean = () => false): AsyncGenerator<Result> {
    this.summarizers.forEach((stage, partition) => {
      const context = this.context(isCaughtUp(partition));
      if (context.isCaughtUp && stage instanceof CollectStage) stage.reachEnd(context.nowMs, context);
      stage.tick(context);
    });
    for (const record of this.handoffs.splice(0)) this.solver.process(record, this.context());
    for (let hasMore = true; hasMore;) {
      hasMore = await this.solver.tick(this.context());
      if (this.solver instanceof CurateStage && this.solver.awaitsCommit)
        this.checkpoint(this.solver, this.states.at(-1)!);
      yield* this.results.splice(0);
    }
  }

  private stages(): Stage<never>[] {
    return [...this.summarizers, this.solver];
  }

  private checkpoint(stage: Stage<never>, state: Map<string, Uint8Array>): void {
    for (const [key, bytes] of stage.takeChanges()) {
      if (bytes) state.set(key, bytes);
      else state.delete(key);
    }
  }

  /** Checkpoints every stage into `states`, and builds it again from those bytes. */
  restart(): void {
    this.stages().forEach((stage, task) => this.checkpoint(stage, this.states[task]));
    this.dispose();
    this.start();
  }

  dispose(): void {
    for (const stage of this.stages()) stage.dispose();
  }
}
