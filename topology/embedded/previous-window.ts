import type { Job } from '../pipeline/compile.js';
import type { LabelQueue } from '../stages/label-queue.js';
import { type ModelFinder, NOT_YET } from '../stages/labelling.js';
import { type ModelShelf, previousWindowFinder } from '../stages/model-shelf.js';
import type { StageContext } from '../stages/stage.js';

/** What the embedded solve stage has handed on. */
export interface Solved {
  readonly shelf: ModelShelf;
  /** See `SolveStage.settledMs`. */
  settledMs(): number;
}

/** The models of one embedded score task, under `score.by: previous-window`. It ticks after the solve stage has. */
export class PreviousWindow {
  readonly modelOf: ModelFinder;
  private endsAtMs = -Infinity;
  /** Kept from the last tick, since it is asked for each reading. */
  private settledMs = -Infinity;

  constructor(
    private readonly job: Job,
    private readonly solved: Solved,
    clock: () => number,
  ) {
    this.modelOf = previousWindowFinder(job.windows, clock, (group, paneMs) =>
      paneMs <= this.settledMs ? solved.shelf.before(group, paneMs) : NOT_YET,
    );
  }

  finish(timeMs: number): void {
    this.endsAtMs = timeMs;
  }

  tick(queue: LabelQueue, context: StageContext): void {
    const settledMs = this.solved.settledMs();
    // An end vouches only for what has been read, since older readings may still be sent after it.
    this.settledMs = Math.max(settledMs, this.endsAtMs);
    queue.release(context);
    [this.settledMs, this.endsAtMs] = [settledMs, -Infinity];
    queue.shed(settledMs + this.job.windows.everyMs, this.job.pipeline.limits.heldRecords, context);
  }
}
