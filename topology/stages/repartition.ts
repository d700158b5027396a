import { z } from 'zod';
import { ByteReader, ByteWriter } from '../../common/bytes.js';
import { formatOf } from '../../connectors/formats/formats.js';
import type { Messages } from '../../connectors/formats/rows.js';
import { entryKey, type StateChanges } from '../change-log.js';
import type { Job } from '../pipeline/compile.js';
import { Windows } from '../pipeline/windows.js';
import { MessageCursor, MessageReader } from '../readings/message-reader.js';
import { type Piece, senderOf } from '../readings/piece.js';
import type { ReadingSink } from '../readings/reading-sink.js';
import type { Fault } from '../readings/rejection.js';
import { encodeHandoff, type Standing } from './handoff.js';
import { savedTime } from './input-clock.js';
import { PartitionTime, savedPartitionTime } from './partition-time.js';
import { lagOf, pieceRow, type RoutedRow, wholeRow } from './routed-rows.js';
import { senderId } from './sender-clocks.js';
import type { SourceStage, SourceStageOptions } from './source-stage.js';
import { reportsTo, type StageContext } from './stage.js';

const CLOCK_KEY = entryKey('clock');
/** `unsent` is the rows that wait for each partition. A commit nearly always follows a tick, which leaves none. */
const savedClock = savedPartitionTime.extend({
  lastTurnMs: savedTime,
  sentThroughMs: savedTime,
  unsent: z.array(z.array(z.string())),
});

/** The next stage holds rows until it hears that time has passed them, so it hears of every step of this length. */
const STEP_MS = 1000;
/** Whole messages of one millisecond take their turns in this many parts of it. */
const RANKS = 8;
/** A task may be this many rows ahead of the slowest, which bounds what the next stage must hold of a backlog. */
const LEAD_ROWS = 50_000;
/** A character takes at most three bytes, so a record with rows of up to twice this length fits the topic. */
const RECORD_LENGTH = 160_000;
const TOO_LARGE: Fault = {
  reason: 'too-large',
  detail: `it takes more than the ${RECORD_LENGTH} characters that source.repartition can pass on`,
};

/** Panes as long as the steps in which the repartition stage moves time on. */
export function stepsOf({ pipeline }: Job): Windows {
  const window = pipeline.window!;
  return new Windows({
    ...pipeline,
    window: { ...window, every: window.every % STEP_MS === 0 ? STEP_MS : window.every, size: undefined },
  });
}

/**
 * Decodes and filters one partition of the source, and sends each record to the partition of its device. Its state is
 * ["clock"]  JSON text.
 */
export class RepartitionStage implements SourceStage {
  isIdle = false;
  private endedAtMs: number | null = null;
  private lastTurnMs: number;
  /** The watermark when all rows had last been sent. */
  private sentThroughMs: number;
  private readonly unsent: string[][];
  private readonly unsentLengths: number[];
  /** How many rows had been sent at each recent watermark. */
  private readonly marks: [rows: number, watermarkMs: number][] = [[0, -Infinity]];
  private rows = 0;
  private readonly time: PartitionTime;
  private readonly reader: MessageReader;
  private readonly cursor = new MessageCursor();

  /** `partitions` is the count of the repartition topic. */
  constructor(
    private readonly job: Job,
    private readonly options: SourceStageOptions,
    partitions: number,
  ) {
    const clock = options.restored?.get(CLOCK_KEY);
    const saved = clock && new ByteReader(clock, "A task's clock").json(savedClock);
    this.time = new PartitionTime(job.windows, saved, stepsOf(job));
    this.reader = new MessageReader(job);
    this.lastTurnMs = saved?.lastTurnMs ?? -Infinity;
    this.sentThroughMs = saved?.sentThroughMs ?? -Infinity;
    this.unsent = saved?.unsent ?? Array.from({ length: partitions }, () => []);
    this.unsentLengths = this.unsent.map((rows) => rows.join().length);
  }

  get watermarkMs(): number {
    return this.time.watermarkMs;
  }

  get paceMs(): number {
    return this.marks[0][1];
  }

  get horizonMs(): number {
    const { windows } = this.job;
    return windows.lastEndOf(windows.paneOf(this.lastTurnMs)) + lagOf(this.job);
  }

  get readingsSeen(): number {
    return this.reader.readingsSeen;
  }

  process(messages: Messages, context: StageContext): void {
    const { time, cursor } = this;
    cursor.messages = messages;
    const sink: ReadingSink = {
      ...reportsTo(context),
      begin: (message) => time.begin(messages, (cursor.index = message)),
      take: () => undefined,
      admit: (piece) => time.refusal(piece, piece.timeMs, context.nowMs),
      divert: (piece) =>
        this.route(senderOf(piece), pieceRow(this.turnOf(piece.timeMs), this.offset, piece), context),
      admitted: (piece) => this.hear(piece, context),
    };
    this.reader.read(
      formatOf(this.job.pipeline.source).remembers ? this.routingWhole(messages, context) : messages,
      sink,
    );
  }

  /** Messages that leave as they are when they are asked for their rows. One that is not in the format is rejected here. */
  private routingWhole(messages: Messages, context: StageContext): Messages {
    const { time, cursor } = this;
    const { source, limits } = this.job.pipeline;
    const { remembers } = formatOf(source);
    return {
      ...messages,
      decode: (index, rows) => {
        const value = messages.value(index);
        const found = value && value.length <= limits.messageBytes && remembers!(value, cursor, limits);
        if (!found) return messages.decode(index, rows);
        const { sender, timeMs, rank = 0 } = found;
        // One with no time, or none that can be true, takes its turn as it arrived, and does not move time on.
        const isTimed = timeMs <= context.nowMs + this.job.windows.maxAheadMs;
        const dueMs = isTimed ? timeMs : Math.min(time.arrivalMs(context.nowMs), context.nowMs);
        const row = wholeRow(this.turnOf(dueMs + rank / RANKS), this.offset, value, cursor);
        const fault = this.route(sender, row, context);
        if (fault) rows.unreadable('too-large', fault.detail);
        else if (isTimed) this.hear({ timeMs, device: sender, group: null }, context);
      },
    };
  }

  private get offset(): number {
    return (this.cursor.origin() as { offset: number }).offset;
  }

  private turnOf(timeMs: number): number {
    return Math.max(timeMs, this.time.watermarkMs);
  }

  private route(sender: string, row: RoutedRow, context: StageContext): Fault | undefined {
    const text = JSON.stringify(row);
    if (text.length > RECORD_LENGTH) return TOO_LARGE;
    // The low bits of this hash follow the name's last character too closely.
    const partition = (Math.imul(senderId(null, sender) ?? 0, 0x9e3779b1) >>> 8) % this.unsent.length;
    this.unsent[partition].push(text);
    this.lastTurnMs = Math.max(this.lastTurnMs, row[0]);
    this.rows++;
    if ((this.unsentLengths[partition] += text.length + 1) >= RECORD_LENGTH) this.send(partition, context);
    return undefined;
  }

  private send(partition: number, context: StageContext): void {
    const rows = this.unsent[partition].splice(0);
    this.unsentLengths[partition] = 0;
    if (rows.length === 0) return;
    const record = encodeHandoff({ type: 'rows', ...this.options.sender }, Buffer.from(`[${rows.join()}]`));
    context.emit({ type: 'routed', partition, record });
  }

  private hear(piece: Pick<Piece, 'timeMs' | 'device' | 'group'>, context: StageContext): void {
    const { time } = this;
    const isSet = time.hear(piece.timeMs, context);
    this.isIdle &&= !isSet;
    this.advanceTo(time.reachOf(piece, piece.timeMs, context.nowMs, isSet));
  }

  advanceTo(timeMs: number): void {
    this.time.watermarkMs = Math.max(this.time.watermarkMs, timeMs);
  }

  finish(timeMs: number, context: StageContext): void {
    this.sendAll(context);
    this.endedAtMs = timeMs;
  }

  conclude(timeMs: number, context: StageContext): boolean {
    this.finish(timeMs, context);
    return true;
  }

  giveWay(): void {
    this.time.giveWay();
  }

  private sendAll(context: StageContext): void {
    const { marks, rows, time } = this;
    this.unsent.forEach((_, partition) => this.send(partition, context));
    this.sentThroughMs = time.watermarkMs;
    if (rows - marks[marks.length - 1][0] >= LEAD_ROWS / 100) marks.push([rows, time.watermarkMs]);
    while (marks.length > 1 && rows - marks[1][0] >= LEAD_ROWS) marks.shift();
  }

  tick(context: StageContext): boolean {
    const { time } = this;
    if (Number.isNaN(time.heardAtMs)) time.heardAtMs = context.nowMs;
    const found = this.endedAtMs === null ? time.look(context) : undefined;
    if (found) {
      this.advanceTo(found.reachMs);
      this.isIdle = found.isSilent;
    }
    this.sendAll(context);
    return false;
  }

  standing(nowMs: number): Standing {
    return this.time.standing(nowMs, this.sentThroughMs, this.isIdle, this.endedAtMs);
  }

  takeChanges(): StateChanges {
    const { time, lastTurnMs, sentThroughMs, unsent } = this;
    if (Number.isNaN(time.heardAtMs)) return [];
    return [
      [CLOCK_KEY, new ByteWriter().json({ ...time.toJSON(), lastTurnMs, sentThroughMs, unsent }).finish()],
    ];
  }

  dispose(): void {
    // Nothing here lives in the kernel.
  }
}
