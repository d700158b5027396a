import { BarycastError } from '../../common/errors.js';
import { markCommitted } from './committed.js';
import { hasType, KafkaTrouble } from './errors.js';
import type { Answer, Fetcher } from './fetcher.js';
import { findGap, findReplacement, type Gap, type Mark } from './gaps.js';
import { firstEpoch, type RawBatch, RecordColumns } from './record-batch.js';
import type { ReusedBuffer } from './reused-buffer.js';

const STALL_TIMEOUT_MS = 30_000;
/** A reader that keeps fetching sees a deletion as an error. One that has paused for this long may have missed it. */
const PAUSE_MS = 1000;
/** How often the topic's id is asked for all the same, while records come. */
const RECHECK_MS = 10_000;
/** Failing fetches are repeated, and must not each cost a request about the whole topic. */
const AFTER_FAILURE_MS = 100;

/** Reads the committed records of one partition, batch by batch. Given a mark, it throws a Gap if records vanish. */
export class PartitionReader {
  private stableOffset = Infinity;
  /** The end of the log at the last fetch, with what is not yet committed. */
  highWatermark = Infinity;
  private readonly columns = new RecordColumns();
  private isInDoubt = true;
  private answeredAtMs = -Infinity;

  constructor(
    private readonly fetcher: Fetcher,
    readonly topic: string,
    readonly partition: number,
    /** The next offset. It has passed a batch by the time that batch is given out. */
    public position: number,
    private readonly maxBatchBytes: number,
    /** With this, even the bytes of a record are valid only until the next `read`. */
    private readonly memory?: ReusedBuffer,
    /** Of the log behind `position`. It is replaced as reading goes on, and never changed. */
    public mark?: Mark,
  ) {}

  /** Goes on beyond a gap. False if there is nowhere to go. */
  cross({ resume }: Gap): boolean {
    if (resume) Object.assign(this, resume, { stableOffset: Infinity, highWatermark: Infinity });
    return resume !== undefined;
  }

  get isCaughtUp(): boolean {
    return this.position >= this.stableOffset;
  }

  /** Caught up, and with nothing held back behind an open transaction. */
  get isAtEnd(): boolean {
    return this.position >= this.highWatermark;
  }

  /** How many offsets were left at the last fetch. */
  get lag(): number {
    return this.stableOffset === Infinity ? 0 : Math.max(0, this.stableOffset - this.position);
  }

  /**
   * One fetch, which may be empty. Each batch is valid until the next. One that expands beyond the limit
   * goes to `onTooLarge`, or else throws.
   */
  async read(onTooLarge?: (batch: RawBatch, error: BarycastError) => void): Promise<Iterable<RecordColumns>> {
    const { batches, aborted, stableOffset, highWatermark } = await (this.mark
      ? this.fetchChecked(this.mark)
      : this.fetch());
    this.stableOffset = stableOffset;
    this.highWatermark = highWatermark;
    return this.decode(markCommitted(batches, aborted), onTooLarge);
  }

  private fetch(): Promise<Answer> {
    const { topic, partition, position: offset } = this;
    return this.fetcher.fetch({ topic, partition, offset, into: this.memory }, this.isCaughtUp);
  }

  /** The log is checked after the fetch, so that what is found also holds for the fetched records. */
  private async fetchChecked(mark: Mark): Promise<Answer> {
    const { fetcher, topic, partition, position, maxBatchBytes } = this;
    const bookmark = { topic, partition, position, mark };
    const wasInDoubt = this.isInDoubt;
    this.isInDoubt = true;
    const fetched = await this.fetch().catch(async (error: unknown) => {
      if (!(error instanceof KafkaTrouble)) throw error;
      const finding = hasType(error, 'OFFSET_OUT_OF_RANGE')
        ? findGap(fetcher, bookmark, { maxAgeMs: 0, checksRange: true, maxBatchBytes })
        : findReplacement(fetcher, bookmark, AFTER_FAILURE_MS);
      throw (await finding.catch(() => undefined)) ?? error;
    });

    const hasPaused = performance.now() - this.answeredAtMs > PAUSE_MS;
    const hasRecords = fetched.batches.length > 0;
    // Whatever is written after a cut has a new leader epoch. Without ids, a new topic may have the same one.
    const isSuspect =
      wasInDoubt ||
      fetched.connectedAtMs > this.answeredAtMs ||
      (mark.epoch !== undefined && (firstEpoch(fetched.batches) ?? mark.epoch) !== mark.epoch) ||
      (mark.topicId === undefined && hasPaused && hasRecords);
    if (isSuspect || hasPaused || hasRecords) {
      const maxAgeMs = isSuspect || hasPaused ? PAUSE_MS : RECHECK_MS;
      const gap = await (isSuspect
        ? findGap(fetcher, bookmark, { maxAgeMs, checksRange: false, maxBatchBytes })
        : findReplacement(fetcher, bookmark, maxAgeMs));
      if (gap) throw gap;
      if (mark.topicId === undefined)
        this.mark = { ...mark, topicId: (await fetcher.topics.describe(topic, Infinity)).id };
    }
    this.isInDoubt = false;
    this.answeredAtMs = performance.now();
    return fetched;
  }

  private *decode(
    marked: ReturnType<typeof markCommitted>,
    onTooLarge?: (batch: RawBatch, error: BarycastError) => void,
  ): Generator<RecordColumns> {
    try {
      for (const { batch, isVisible } of marked) {
        const from = this.position;
        if (batch.lastOffset < from) continue;
        this.position = batch.lastOffset + 1;
        const epoch = batch.leaderEpoch < 0 ? undefined : batch.leaderEpoch;
        if (this.mark && this.mark.epoch !== epoch) this.mark = { ...this.mark, epoch };
        if (!isVisible) continue;
        try {
          this.columns.load(batch, from, this.maxBatchBytes);
        } catch (error) {
          if (!onTooLarge || !(error instanceof BarycastError) || error.code !== 'LIMIT') throw error;
          onTooLarge(batch, error);
        }
        const { count, offsets, timestampsMs } = this.columns;
        if (count === 0) continue;
        this.mark &&= { ...this.mark, last: [offsets[count - 1], timestampsMs[count - 1]] };
        yield this.columns;
      }
    } catch (cause) {
      if (!(cause instanceof BarycastError)) throw cause;
      throw new BarycastError(cause.code, `Partition ${this.partition} of ${this.topic}: ${cause.message}`, {
        cause,
      });
    }
  }

  /** Reads until the position reaches `end`. An empty fetch is not the end: markers land after a commit returns. */
  async *readTo(end: number, signal?: AbortSignal): AsyncGenerator<RecordColumns> {
    for (let movedAtMs = Date.now(); this.position < end;) {
      const before = this.position;
      yield* await this.read();
      if (this.position > before) movedAtMs = Date.now();
      if (signal?.aborted || Date.now() - movedAtMs > STALL_TIMEOUT_MS) {
        throw new KafkaTrouble(`Reading ${this.topic} stopped at offset ${this.position} of ${end}.`);
      }
    }
  }
}
