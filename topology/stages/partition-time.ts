import { z } from 'zod';
import { formatDuration } from '../../common/duration.js';
import type { Messages } from '../../connectors/formats/rows.js';
import type { Windows } from '../pipeline/windows.js';
import type { DecodedReading } from '../readings/reading-decoder.js';
import type { Fault } from '../readings/rejection.js';
import type { Standing } from './handoff.js';
import { savedTime } from './input-clock.js';
import { savedVotes, SenderClocks, senderId } from './sender-clocks.js';
import type { StageContext } from './stage.js';

/** A record that was stamped this long after its reading's time was written by a replay. */
const REPLAY_MS = 60_000;
/** A replay that goes back further than this among its first records shows a wrong clock, and not a late reading. */
const STRAGGLER_MS = 10 * 60_000;
/** An input that has been read to its end for this long has paused. */
const PAUSE_MS = 1000;
/** During a pane's grace, this many readings vote, and then a sample whose stride no usual cycle of sensors divides. */
const POLLED_IN_FULL = 200;
const POLL_STRIDE = 17;

export const savedPartitionTime = z.object({
  watermarkMs: savedTime,
  heardAtMs: z.number(),
  votes: savedVotes.optional(),
  polled: z.int().optional(),
});

const END_OF_1970_MS = Date.UTC(1971, 0);
const LATE: Fault = {
  reason: 'late',
  detail: 'its pane had closed; window.grace says how long a pane waits',
};

export function futureFault({ maxAheadMs }: Windows, timeMs: number, nowMs: number): Fault | undefined {
  if (!(timeMs > nowMs + maxAheadMs)) return undefined;
  return {
    reason: 'future-time',
    detail: `its time is more than window.maxAhead (${formatDuration(maxAheadMs)}) from now`,
  };
}

/** Whose clock a reading's time is from. */
type Source = Pick<DecodedReading, 'device' | 'group'>;

/** What time it is on one partition, by its readings, and whether the partition is silent or slow. */
export class PartitionTime {
  watermarkMs: number;
  /** When the last accepted reading was known to be there, or the task first started. */
  heardAtMs: number;
  private readonly clocks: SenderClocks;
  private hasGivenWay = false;
  private wasSlow = false;
  /** The message in hand. `hasVoted` once one of its readings has been given to the vote. */
  private messages!: Messages;
  private index = 0;
  private stampMs = NaN;
  private hasVoted = false;
  /** How many of the last messages must agree on a time, after a pause. One writer puts a replay in order. */
  private witnesses = 2;
  private readAtMs = NaN;
  /** The readings since one first passed the end of the pane. */
  private polled: number;
  /** Since when it has been read to its end without gaining on the wall clock, how far behind it then was, and when it last was at its end. */
  private steady: { sinceMs: number; lagMs: number; atEndMs: number } | undefined;

  /** The watermark passes the end of one of the panes of `steps` only by a vote. */
  constructor(
    private readonly windows: Windows,
    saved?: z.output<typeof savedPartitionTime>,
    private readonly steps = windows,
  ) {
    this.watermarkMs = saved?.watermarkMs ?? -Infinity;
    this.heardAtMs = saved?.heardAtMs ?? NaN;
    this.polled = saved?.polled ?? 0;
    this.clocks = new SenderClocks(windows.graceMs, saved?.votes);
  }

  /** Called before the readings of each message. */
  begin(messages: Messages, index: number): void {
    this.messages = messages;
    this.index = index;
    this.stampMs = messages.timestampMs(index);
    this.hasVoted = false;
  }

  /** The time of a reading that has none of its own. */
  arrivalMs(nowMs: number): number {
    return Number.isNaN(this.stampMs) ? nowMs : this.stampMs;
  }

  /** Why a reading at `timeMs` can be in no window, if so. */
  refusal(reading: Source, timeMs: number, nowMs: number): Fault | undefined {
    const { windows } = this;
    const future = futureFault(windows, timeMs, nowMs);
    if (future) return future;
    const isLate = windows.paneOf(timeMs) + windows.everyMs <= this.watermarkMs;
    return isLate || this.isStraggler(reading, timeMs, nowMs) ? LATE : undefined;
  }

  /** Takes note of an accepted reading. False if it is no sign of life: alone, a clock that was never set would hold every window open. */
  hear(timeMs: number, context: StageContext): boolean {
    if (timeMs >= 0 && timeMs < END_OF_1970_MS && this.stampMs >= END_OF_1970_MS) return false;
    this.heardAtMs = context.writtenByMs ?? context.nowMs;
    this.hasGivenWay = false;
    return true;
  }

  /** It counts as silent at the next look that finds nothing to read. */
  giveWay(): void {
    this.hasGivenWay = true;
  }

  /** For each tick. Undefined unless the input is read to its end. `patienceMs` is added to `window.idleAfter`. */
  look(context: StageContext, patienceMs = 0): { reachMs: number; isSilent: boolean } | undefined {
    const { nowMs } = context;
    this.wasSlow = this.isSlow(context);
    if (!context.isCaughtUp) return undefined;
    const isSilent = this.hasGivenWay || nowMs - this.heardAtMs >= this.windows.idleAfterMs + patienceMs;
    return { reachMs: this.reachAtEnd(nowMs, isSilent), isSilent };
  }

  /** Of a stage that has handed on all before `watermarkMs`. */
  standing(nowMs: number, watermarkMs: number, isIdle: boolean, endedAtMs: number | null): Standing {
    const isRunning = endedAtMs === null;
    return {
      watermarkMs: Number.isFinite(watermarkMs) ? watermarkMs : null,
      silentMs: isIdle && isRunning ? nowMs - this.heardAtMs : null,
      endedAtMs,
      isSlow: this.wasSlow && isRunning,
      senders: this.clocks.senderCount,
    };
  }

  private get paneEndMs(): number {
    return this.steps.paneOf(this.watermarkMs) + this.steps.everyMs;
  }

  /** The vote moves no watermark before it has a quorum, yet a short replay by one sender can have a straggler too. */
  private isStraggler(reading: Source, timeMs: number, nowMs: number): boolean {
    const { clocks, windows } = this;
    if (clocks.hasQuorum || !(this.stampMs > timeMs + REPLAY_MS) || this.hasVoted) return false;
    const sender = senderId(this.messages.key(this.index), reading.device, reading.group);
    const leadMs = clocks.soleLeadMs(sender);
    const isLate = windows.paneOf(timeMs) + windows.everyMs <= leadMs - windows.graceMs;
    if (!isLate || leadMs - timeMs > STRAGGLER_MS) return false;
    clocks.hear(sender, timeMs, nowMs);
    return (this.hasVoted = true);
  }

  /** How far the watermark may move for a reading. A time that would close a pane must first be believed. */
  reachOf(reading: Source, timeMs: number, nowMs: number, mayVote: boolean): number {
    const { clocks, stampMs } = this;
    const { graceMs } = this.windows;
    const isStampedByBroker = this.messages.hasAppendTime ?? false;
    const claimedMs = stampMs < timeMs ? stampMs : timeMs;
    const reachMs = Math.min(claimedMs, nowMs) - graceMs;
    const isReplayed = stampMs > timeMs + REPLAY_MS;
    if (!mayVote || Number.isNaN(stampMs) || (isStampedByBroker && !isReplayed)) return reachMs;

    const { paneEndMs } = this;
    this.readAtMs = nowMs;
    // Most readings come while nobody has passed the pane's end, and need no vote.
    const newestMs = Math.max(claimedMs, clocks.newestMs);
    if (newestMs < paneEndMs) this.polled = 0;
    else this.polled++;
    const isSampled = this.polled > 0 && (this.polled <= POLLED_IN_FULL || this.polled % POLL_STRIDE === 0);
    if (clocks.hasQuorum && newestMs - graceMs < paneEndMs && !isSampled) return reachMs;
    const sender = senderId(this.messages.key(this.index), reading.device, reading.group);
    if (!this.hasVoted) clocks.hear(sender, claimedMs, nowMs);
    this.hasVoted = true;
    this.witnesses = isReplayed ? 1 : 2;
    // No clock but the broker's has touched these records, and nothing yet hints at more than one sender.
    const isInOrder = isStampedByBroker && sender === undefined && !clocks.hasQuorum;
    if (reachMs < paneEndMs || isInOrder) return reachMs;
    return Math.min(clocks.believedMs(), nowMs) - graceMs;
  }

  /** How far the watermark may move now that the input is read to its end. */
  private reachAtEnd(nowMs: number, isSilent: boolean): number {
    const { clocks } = this;
    const { graceMs } = this.windows;
    if (clocks.newestMs - graceMs <= this.watermarkMs) return -Infinity;
    if (Number.isNaN(this.readAtMs)) this.readAtMs = nowMs;
    const hasPaused = isSilent || nowMs - this.readAtMs >= PAUSE_MS;
    const believedMs = Math.max(
      clocks.believedLiveMs(nowMs),
      hasPaused ? clocks.believedAtRestMs(isSilent ? 1 : this.witnesses) : -Infinity,
    );
    return Math.min(believedMs, nowMs) - graceMs;
  }

  /** Whether it has stayed far behind the wall clock for `idleAfter`, though nothing was left to read. */
  private isSlow({ nowMs, isCaughtUp }: StageContext): boolean {
    const { idleAfterMs, graceMs } = this.windows;
    const lagMs = nowMs - this.watermarkMs - graceMs;
    const { steady } = this;
    const hasLapsed = steady && (lagMs < steady.lagMs - idleAfterMs || nowMs - steady.atEndMs > idleAfterMs);
    if (hasLapsed || lagMs <= idleAfterMs || lagMs === Infinity) this.steady = undefined;
    else if (isCaughtUp) this.steady = { sinceMs: nowMs, lagMs, ...steady, atEndMs: nowMs };
    return this.steady !== undefined && nowMs - this.steady.sinceMs >= idleAfterMs;
  }

  toJSON(): z.input<typeof savedPartitionTime> {
    const { watermarkMs, heardAtMs, polled } = this;
    return { watermarkMs, heardAtMs, polled, votes: this.clocks.toJSON() };
  }
}
