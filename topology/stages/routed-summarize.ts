import type { StateChanges } from '../change-log.js';
import type { Job } from '../pipeline/compile.js';
import type { Standing } from './handoff.js';
import { RoutedInput } from './routed-input.js';
import type { SourceStage, SourceStageOptions } from './source-stage.js';
import type { StageContext } from './stage.js';
import { SummarizeStage } from './summarize.js';

/** The summarize stage behind the repartition topic. Its time, and its end, are what the stage before it announces. */
export class RoutedSummarizeStage implements SourceStage<Uint8Array> {
  private readonly stage: SummarizeStage;
  private readonly input: RoutedInput;

  constructor(job: Job, options: SourceStageOptions) {
    this.stage = new SummarizeStage(job, { ...options, spread: undefined });
    this.input = new RoutedInput(job, options.sender, this.stage, options.restored);
  }

  get watermarkMs(): number {
    return this.stage.watermarkMs;
  }

  get isIdle(): boolean {
    return this.input.isResting && this.stage.isEmpty;
  }

  get horizonMs(): number {
    return this.stage.horizonMs;
  }

  get readingsSeen(): number {
    return this.stage.readingsSeen;
  }

  process(record: Uint8Array, context: StageContext): void {
    this.input.process(record, context);
  }

  standing(nowMs: number): Standing {
    const own = this.stage.standing(nowMs);
    const endedAtMs = own.endedAtMs === this.input.endedAtMs ? own.endedAtMs : null;
    return {
      watermarkMs: own.watermarkMs,
      silentMs: this.isIdle && endedAtMs === null ? 0 : null,
      endedAtMs,
    };
  }

  advanceTo(): void {
    // The stage before this one is told, and passes it on.
  }

  finish(): void {
    // Likewise.
  }

  conclude(timeMs: number, context: StageContext): boolean {
    return this.input.endedAtMs === timeMs && this.stage.conclude(timeMs, context);
  }

  tick(context: StageContext): boolean {
    return this.stage.tick(context);
  }

  *takeChanges(): StateChanges {
    yield* this.input.takeChanges();
    yield* this.stage.takeChanges();
  }

  dispose(): void {
    this.stage.dispose();
  }
}
