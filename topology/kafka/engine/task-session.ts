import { setImmediate } from 'node:timers/promises';
import type { Clock } from '../../../common/clock.js';
import { KafkaTrouble } from '../../../connectors/kafka/errors.js';
import type { RecordColumns } from '../../../connectors/kafka/record-batch.js';
import { ReusedBuffer } from '../../../connectors/kafka/reused-buffer.js';
import type { StageContext } from '../../stages/stage.js';
import type { Claim } from './claim.js';
import { isFull, shouldCommit } from './commit-policy.js';
import type { Ending, Runtime, Session, TaskStage } from './role.js';
import { COMPLAIN_EVERY_MS, TaskInput } from './task-input.js';

const PAUSE_MS = 20;
const SCHEMA_RETRY_MS = 500;
/** Work goes on for no longer than this before heartbeats are let out. */
const YIELD_EVERY_MS = 50;
/** A tick that has more to do goes on for no longer than this before it commits. */
const LONGEST_TICK_MS = 500;

/** The loop of one task: it feeds a partition to a stage, and commits when commit-policy.ts says so. */
export class TaskSession implements Session {
  private readonly clock: Clock;
  private readonly input: TaskInput;
  private committedOffset = NaN;
  private committedAtMs = -Infinity;
  /** Since when it has read what it has not committed. */
  private movedAtMs: number | undefined;
  /** Since when it has waited for another task. */
  private pausedAtMs: number | undefined;
  /** The end of the input, as the first fetch found it. */
  private backlog: { end: number; seenAtMs: number } | undefined;

  constructor(
    private readonly runtime: Runtime,
    private readonly claim: Claim,
    private readonly stage: TaskStage,
  ) {
    this.clock = runtime.clock;
    this.input = new TaskInput(runtime, claim, stage.keepsNoBytes ? new ReusedBuffer() : undefined);
  }

  async run(signal: AbortSignal, ending?: Ending): Promise<void> {
    const { stage } = this;
    const { reader } = this.input;
    const endOffset = ending ? (ending.offsets[reader.topic][reader.partition] ?? 0) : Infinity;
    for (let hasMore = false, isLast = false; !signal.aborted && (hasMore || !isLast);) {
      const isPaused = await this.pace(reader.position < endOffset, signal);
      const hasRead = !isPaused && !hasMore && (await this.read(signal));

      const context = this.context(hasRead && reader.isCaughtUp);
      if (ending && reader.position >= endOffset) isLast = stage.conclude(ending, context);
      hasMore = await this.tick(context, signal);
      if (this.isCommitDue(!hasMore && !isPaused && !reader.isCaughtUp)) await this.commit();
    }
    if (this.hasOutput || this.hasMoved) await this.commit();
  }

  private context(isCaughtUp = false): StageContext {
    const { backlog } = this;
    const writtenByMs = backlog && this.input.reader.position <= backlog.end ? backlog.seenAtMs : undefined;
    return { nowMs: this.clock.nowMs(), isCaughtUp, writtenByMs, emit: this.claim.emit };
  }

  private get hasOutput(): boolean {
    return this.claim.pending.length > 0 || (this.stage.hasNews?.() ?? false);
  }

  private get hasMoved(): boolean {
    return this.input.reader.position !== this.committedOffset;
  }

  /** Waits a moment, and returns true, if this task is too far ahead of another to read on. */
  private async pace(wantsToRead: boolean, signal: AbortSignal): Promise<boolean> {
    const { clock } = this;
    const laggard = wantsToRead ? this.stage.waitsFor?.() : undefined;
    if (laggard === undefined) {
      this.pausedAtMs = undefined;
      return false;
    }
    if (clock.nowMs() - (this.pausedAtMs ??= clock.nowMs()) > 2 * COMPLAIN_EVERY_MS)
      this.input.complain(
        `Waiting for ${laggard}, which ${this.stage.whyItWaits ?? 'is more than limits.panesAhead panes behind'}.`,
      );
    await clock.sleep(PAUSE_MS, signal);
    return true;
  }

  /** Gives one fetch to the stage. False if it failed. */
  private async read(signal: AbortSignal): Promise<boolean> {
    const { clock, claim, input } = this;
    const lookedAtMs = clock.nowMs();
    const { position } = input.reader;
    const batches = await input.fetch(signal);
    // The log has been replaced, so its offsets say nothing of when they were written.
    if (this.backlog && input.reader.position < position) this.backlog.end = -1;
    if (!batches) return false;
    this.backlog ??= { end: input.reader.position + input.reader.lag, seenAtMs: clock.nowMs() };
    let yieldedAtMs = clock.nowMs();
    for (const records of batches) {
      const context = await this.process(records, signal);
      if (isFull(claim.pending.length, claim.pendingBytes)) await this.commit();
      if (context.nowMs - yieldedAtMs < YIELD_EVERY_MS) continue;
      await setImmediate();
      yieldedAtMs = clock.nowMs();
    }
    if (input.reader.isAtEnd) this.stage.reachEnd?.(lookedAtMs, this.context());
    return true;
  }

  /** Pauses for as long as a schema cannot be fetched. The position is past these records, so a stop must not commit. */
  private async process(records: RecordColumns, signal: AbortSignal): Promise<StageContext> {
    for (;;) {
      const context = this.context();
      try {
        await this.stage.process(records, context);
        return context;
      } catch (error) {
        if (!(error instanceof KafkaTrouble) || signal.aborted) throw error;
        this.input.complain(`${error.message}. Paused until it answers.`);
        this.claim.owned.status.turnedAtMs = this.clock.nowMs();
        await this.clock.sleep(SCHEMA_RETRY_MS, signal);
      }
    }
  }

  private async tick(context: StageContext, signal: AbortSignal): Promise<boolean> {
    const { claim, clock } = this;
    const { status } = claim.owned;
    Object.assign(status, { computingSinceMs: context.nowMs, lag: this.input.reader.lag });
    const shouldYield = (): boolean =>
      signal.aborted ||
      clock.nowMs() - context.nowMs >= LONGEST_TICK_MS ||
      isFull(claim.pending.length, claim.pendingBytes);
    const hasMore = await this.stage.tick({ ...context, shouldYield });
    Object.assign(status, {
      computingSinceMs: Infinity,
      turnedAtMs: clock.nowMs(),
      watermarkMs: this.stage.watermarkMs(),
    });
    return hasMore;
  }

  private isCommitDue(hasBacklog: boolean): boolean {
    const nowMs = this.clock.nowMs();
    this.movedAtMs = this.hasMoved ? (this.movedAtMs ?? nowMs) : undefined;
    const task = {
      sinceCommitMs: nowMs - this.committedAtMs,
      sinceMovedMs: this.movedAtMs === undefined ? undefined : nowMs - this.movedAtMs,
      hasOutput: this.hasOutput,
      hasBacklog,
      isAwaited: this.stage.awaitsCommit?.() ?? false,
      readsSource: this.input.readsSource,
      backlogGapMs: this.stage.backlogGapMs?.(),
    };
    return shouldCommit(task, this.runtime.job.pipeline.kafka!.commitEvery);
  }

  private async commit(): Promise<void> {
    const { stage } = this;
    const { position } = this.input.reader;
    const note = stage.note?.() ?? {};
    await this.claim.commit(stage.takeChanges(), position, note);
    stage.committed?.(position, note);
    this.committedOffset = position;
    this.committedAtMs = this.clock.nowMs();
  }

  dispose(): void {
    this.stage.dispose();
  }
}
