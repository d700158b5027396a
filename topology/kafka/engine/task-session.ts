import { setImmediate } from 'node:timers/promises';
import { BarycastError } from '../../../common/errors.js';
import { sleep } from '../../../common/sleep.js';
import { hasType, KafkaTrouble } from '../../../connectors/kafka/errors.js';
import type { PartitionReader } from '../../../connectors/kafka/partition-reader.js';
import type { RawBatch, RecordColumns } from '../../../connectors/kafka/record-batch.js';
import { RetryLogLevel } from '../../../connectors/kafka/retry-log-level.js';
import { ReusedBuffer } from '../../../connectors/kafka/reused-buffer.js';
import type { StageContext } from '../../stages/stage.js';
import { RESET_ADVICE } from '../state/settings.js';
import type { Claim } from './claim.js';
import type { Ending, Runtime, Session, TaskStage } from './role.js';

/** With a backlog, output waits this long for more, since every commit has a fixed cost. */
const BACKLOG_COMMIT_GAP_MS = 200;
const MAX_PENDING_RECORDS = 20_000;
const MAX_PENDING_BYTES = 16 << 20;
const PAUSE_MS = 20;
/** A window's summaries come within this of each other. Storing the first would only delay its update. */
const BURST_MS = 300;
const COMPLAIN_EVERY_MS = 30_000;

/** Reads one partition, feeds it to a stage, and commits. */
export class TaskSession implements Session {
  private readonly reader: PartitionReader;
  private readonly place: Claim['owned']['place'];
  /** Input from users may be rejected or skipped. Our own may not. */
  private readonly readsSource: boolean;
  private committedOffset = NaN;
  private committedAtMs = 0;
  private complainedAtMs = 0;
  private readonly retries = new RetryLogLevel();

  constructor(
    private readonly runtime: Runtime,
    private readonly claim: Claim,
    private readonly stage: TaskStage,
  ) {
    const { place, offset } = claim.owned;
    this.place = place;
    this.readsSource = runtime.job.pipeline.source.topic!.includes(place.topic);
    const memory = stage.keepsNoBytes ? new ReusedBuffer() : undefined;
    this.reader = runtime.kafka.reader(place.topic, place.partition, offset, memory);
  }

  private context(isCaughtUp = false): StageContext {
    return { nowMs: Date.now(), isCaughtUp, emit: this.claim.emit };
  }

  async run(signal: AbortSignal, ending?: Ending): Promise<void> {
    const { stage, reader } = this;
    const { status } = this.claim.owned;
    const { commitEvery } = this.runtime.kafka.client.options;
    const endOffset = ending ? (ending.offsets[this.place.topic][this.place.partition] ?? 0) : Infinity;
    let pausedAtMs = Infinity;
    let movedAtMs = Infinity;
    for (let hasMore = false, isLast = false; !signal.aborted && (hasMore || !isLast);) {
      const laggard = reader.position < endOffset ? stage.waitsFor?.() : undefined;
      pausedAtMs = laggard ? Math.min(pausedAtMs, Date.now()) : Infinity;
      if (Date.now() - pausedAtMs > 2 * COMPLAIN_EVERY_MS)
        this.complain(`Waiting for ${laggard}, which is more than limits.panesAhead panes behind.`);
      if (laggard) await sleep(PAUSE_MS, signal);
      const lookedAtMs = Date.now();
      const hasRead = !laggard && !hasMore && (await this.read(signal));
      if (hasRead && reader.isAtEnd) stage.reachEnd?.(lookedAtMs, this.context());

      await stage.lookAround?.();
      const context = this.context(hasRead && reader.isCaughtUp);
      if (ending && reader.position >= endOffset) isLast = stage.conclude(ending, context);
      status.computingSinceMs = context.nowMs;
      hasMore = await stage.tick(context);
      Object.assign(status, {
        computingSinceMs: Infinity,
        turnedAtMs: Date.now(),
        lag: reader.lag,
        watermarkMs: stage.watermarkMs(),
      });

      const sinceMs = Date.now() - this.committedAtMs;
      const isUrgent =
        hasMore || reader.isCaughtUp || laggard !== undefined || sinceMs >= BACKLOG_COMMIT_GAP_MS;
      movedAtMs = this.hasMoved() ? Math.min(movedAtMs, Date.now()) : Infinity;
      const isSettled = this.readsSource || Date.now() - movedAtMs >= Math.min(BURST_MS, commitEvery);
      const isDue = stage.awaitsCommit?.() || (sinceMs >= commitEvery && this.hasMoved() && isSettled);
      if (isDue || (this.claim.pending.length > 0 && isUrgent)) await this.commit();
    }
    if (this.claim.pending.length > 0 || this.hasMoved()) await this.commit();
  }

  private hasMoved(): boolean {
    return this.reader.position !== this.committedOffset;
  }

  /** One fetch. False if it failed, which costs no state. */
  private async read(signal: AbortSignal): Promise<boolean> {
    const { reader } = this;
    let batches: Iterable<RecordColumns>;
    try {
      batches = await reader.read(this.readsSource ? this.rejectBatch : undefined);
    } catch (error) {
      if (!(error instanceof KafkaTrouble)) throw error;
      if (hasType(error, 'OFFSET_OUT_OF_RANGE')) await this.crossGap();
      else if (this.retries.levelOf(error) === 'warn') this.complain(`${error.message}. Trying again.`);
      await sleep(200, signal);
      return false;
    }
    this.retries.succeeded();
    let yieldedAtMs = Date.now();
    for (const records of batches) {
      const context = await this.process(records, signal);
      if (this.claim.pending.length > MAX_PENDING_RECORDS || this.claim.pendingBytes > MAX_PENDING_BYTES)
        await this.commit();
      if (context.nowMs - yieldedAtMs < 100) continue;
      // Lets heartbeats out.
      await setImmediate();
      yieldedAtMs = Date.now();
    }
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
        this.complain(`${error.message}. Paused until it answers.`);
        this.claim.owned.status.turnedAtMs = Date.now();
        await sleep(500, signal);
      }
    }
  }

  private readonly rejectBatch = (
    { baseOffset, recordCount, bytes }: RawBatch,
    error: BarycastError,
  ): void => {
    const origin = { ...this.place, offset: baseOffset };
    this.claim.emit({
      type: 'rejection',
      rejection: {
        reason: 'too-large',
        detail: error.message,
        count: recordCount,
        origin,
        key: null,
        value: bytes,
      },
    });
  };

  private async crossGap(): Promise<void> {
    const { reader } = this;
    const { topic, partition } = this.place;
    const { start, end } = (await this.runtime.kafka.admin.offsets(topic))[partition];
    if (reader.position >= start && reader.position <= end) return;
    const where = `partition ${partition} of ${topic}`;
    if (reader.position > end) {
      throw new BarycastError(
        'GAP',
        `The checkpoint is at offset ${reader.position}, but ${where} ends at ${end}: the topic was recreated or cut short. ${RESET_ADVICE}`,
      );
    }
    const gap = `Offsets ${reader.position} to ${start - 1} of ${where} were deleted before they were read.`;
    if (!this.readsSource) throw new BarycastError('GAP', `${gap} ${RESET_ADVICE}`);
    if (this.runtime.job.pipeline.source.onGap === 'stop')
      throw new BarycastError('GAP', `${gap} Set source.onGap to skip to go on without them.`);
    this.runtime.log.warn({}, `${gap} Skipping them, as source.onGap says.`);
    const origin = { topic, partition, offset: reader.position };
    this.claim.emit({
      type: 'rejection',
      rejection: {
        reason: 'deleted',
        detail: gap,
        count: start - reader.position,
        origin,
        key: null,
        value: null,
      },
    });
    reader.position = start;
  }

  private complain(message: string): void {
    if (Date.now() - this.complainedAtMs < COMPLAIN_EVERY_MS) return;
    this.complainedAtMs = Date.now();
    this.runtime.log.warn({ stage: this.claim.owned.stage, ...this.place }, message);
  }

  private async commit(): Promise<void> {
    const { stage, reader } = this;
    await this.claim.commit(stage.takeChanges(), reader.position, stage.note?.());
    stage.committed?.();
    this.committedOffset = reader.position;
    this.committedAtMs = Date.now();
  }

  dispose(): void {
    this.stage.dispose();
  }
}
