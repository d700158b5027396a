import type { Messages } from '../../connectors/formats/rows.js';
import type { State } from '../change-log.js';
import type { Job } from '../pipeline/compile.js';
import type { Windows } from '../pipeline/windows.js';
import type { Sender, Standing } from './handoff.js';
import type { SpreadWatch } from './spread-watch.js';
import type { Stage, StageContext } from './stage.js';

export interface SourceStageOptions {
  readonly sender: Sender;

  readonly restored?: State;
  /** Where windows follow a schedule: the start of the first pane, if that is settled beforehand. */
  readonly fromMs?: number;
  readonly spread?: SpreadWatch;
}

/** A stage that adds one partition's readings to summaries, and hands each on when its pane closes. */
export interface SourceStage<Input = Messages> extends Stage<Input> {
  readonly watermarkMs: number;
  /** How far it counts as having come when it is held back for slower ones. Default: the watermark. */
  readonly paceMs?: number;
  /** Windows need not wait for it. */
  readonly isIdle: boolean;
  /** No window that holds one of the summaries that it has sent ends after this. */
  readonly horizonMs: number;
  /** Accepted and rejected alike. */
  readonly readingsSeen: number;
  /** True of what it has emitted so far. */
  standing(nowMs: number): Standing;
  /** Turns idle at the next tick that finds nothing to read, without waiting out `window.idleAfter`. */
  giveWay?(): void;
  /** No reading before `timeMs` is still to come. The driver of a file calls this; streams work it out. */
  advanceTo(timeMs: number, context: StageContext): void;
  /** All that had been appended by `lookedAtMs` is processed. */
  reachEnd?(lookedAtMs: number, context: StageContext): void;
  /** The input has ended: sends every pane that is over at `timeMs`. */
  finish(timeMs: number, context: StageContext): void;
  /** A run stops here, though the input goes on. True once it has sent every pane that was over at `timeMs`. */
  conclude(timeMs: number, context: StageContext): boolean;
}

export type SourceStageClass = new (job: Job, options: SourceStageOptions) => SourceStage;

/** Differs whenever a stage's standing has changed in a way that may let a window close, or hold one back. */
export function gistOf({ watermarkMs, silentMs, endedAtMs, isSlow }: Standing, windows: Windows): string {
  return `${windows.paneOf(watermarkMs ?? -Infinity)} ${silentMs === null} ${endedAtMs} ${isSlow}`;
}
