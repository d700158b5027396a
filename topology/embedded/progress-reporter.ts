import type { Windows } from '../pipeline/windows.js';
import { encodeHandoff, type Progress, type Sender, type Standing } from '../stages/handoff.js';
import { gistOf } from '../stages/source-stage.js';
import type { StageContext } from '../stages/stage.js';

const MAX_REPORT_GAP_MS = 2000;

/** Tells the next stage where a source stage stands. In one thread there is only one listener, so no timekeeper. */
export class ProgressReporter {
  private last = { gist: '', atMs: -Infinity };

  constructor(
    private readonly windows: Windows,
    private readonly from: Sender & Pick<Progress, 'partitions'>,
    private readonly type: 'handoff' | 'routed' = 'handoff',
  ) {}

  report(standing: Standing, context: StageContext): void {
    const { nowMs, isCaughtUp } = context;
    const gist = gistOf(standing, this.windows);
    // Such a report vouches that nothing was left to read just now, so none is sent without looking.
    const vouches = standing.silentMs !== null || standing.isSlow;
    const gapMs = Math.min(this.windows.idleAfterMs / 4, MAX_REPORT_GAP_MS);
    const isDue = gist !== this.last.gist || (vouches && isCaughtUp && nowMs - this.last.atMs >= gapMs);
    if (!isDue || (standing.silentMs !== null && !isCaughtUp)) return;
    this.last = { gist, atMs: nowMs };
    const isSlow = standing.isSlow && isCaughtUp;
    context.emit({
      type: this.type,
      record: encodeHandoff({ type: 'progress', ...this.from, ...standing, isSlow }),
    });
  }
}
