import { z } from 'zod';
import { ByteReader, ByteWriter } from '../../common/bytes.js';
import type { Messages } from '../../connectors/formats/rows.js';
import { ChangeLog, entryKey, type StateChanges } from '../change-log.js';
import type { Job } from '../pipeline/compile.js';
import { deviceSourceOf, isRouted, keepsOrder, remembersDevices } from '../pipeline/fields.js';
import { Advisor } from '../readings/advisor.js';
import { MessageReader } from '../readings/message-reader.js';
import type { Piece } from '../readings/piece.js';
import { ReadingBuffer } from '../readings/reading-buffer.js';
import type { DecodedReading } from '../readings/reading-decoder.js';
import { areRouted, type ReadingSink } from '../readings/reading-sink.js';
import { type Fault, KEYLESS } from '../readings/rejection.js';
import { type Standing, summaryRecords } from './handoff.js';
import { type OpenPane, OpenPanes } from './open-panes.js';
import { PartitionTime, savedPartitionTime } from './partition-time.js';
import type { SourceStage, SourceStageOptions } from './source-stage.js';
import { SPREAD } from './spread-watch.js';
import { GROUPS_PER_STEP, reportsTo, type StageContext } from './stage.js';

const CLOCK_KEY = entryKey('clock');
const savedClock = savedPartitionTime.extend({ sentThroughMs: z.number().nullable().optional() });

/**
 * Adds the readings of one input partition to the summary of their group and pane, and hands each summary
 * to the solve stage when its pane closes. Every decision is made reading by reading, so batching changes
 * nothing. Beside the entries of OpenPanes and DeviceStore, its state is  ["clock"]  JSON text.
 */
export class SummarizeStage implements SourceStage {
  isIdle = false;

  /** The end of the newest pane that it has sent. */
  private sentThroughMs = -Infinity;
  private endedAtMs: number | null = null;
  /** The watermark has, since the last commit. */
  private hasMoved = false;
  private readonly time: PartitionTime;
  private readonly log: ChangeLog;
  private readonly panes: OpenPanes;
  private readonly reader: MessageReader;
  private readonly buffer: ReadingBuffer<OpenPane>;
  private readonly advisor: Advisor;

  /** The message key stands for the device. */
  private readonly readsKey: boolean;
  private readonly keepsOrder: boolean;
  /** Shaping has state, which must follow the panes. */
  private readonly remembers: boolean;
  /** False if a file's first pass, or the stage before this one, says how far time has come. */
  private readonly keepsTime: boolean;
  /** The batch in hand, or the last. */
  private messages: Messages | undefined;

  constructor(
    private readonly job: Job,
    private readonly options: SourceStageOptions,
  ) {
    const { restored = new Map<string, Uint8Array>() } = options;
    this.readsKey = deviceSourceOf(job.pipeline) === 'key';
    this.keepsOrder = keepsOrder(job.pipeline);
    this.remembers = remembersDevices(job.pipeline);
    this.keepsTime = job.windows.usesWatermarks && !isRouted(job.pipeline);
    this.log = new ChangeLog(restored);
    this.reader = new MessageReader(job, this.log, restored);
    this.buffer = new ReadingBuffer(job, (pane, readings, count) => this.panes.add(pane, readings, count));
    this.advisor = new Advisor(job);
    this.panes = new OpenPanes(job, options.sender.input, this.log, restored);
    const clock = restored.get(CLOCK_KEY);
    const saved = clock && new ByteReader(clock, "A task's clock").json(savedClock);
    this.time = new PartitionTime(job.windows, saved);
    // Format 1 did not record it, and took no reading further ahead than this.
    const { maxAheadMs, everyMs } = job.windows;
    if (saved && saved.sentThroughMs !== null)
      this.sentThroughMs = saved.sentThroughMs ?? saved.heardAtMs + maxAheadMs + everyMs;
  }

  get watermarkMs(): number {
    return this.time.watermarkMs;
  }

  get horizonMs(): number {
    return this.job.windows.lastEndOf(this.sentThroughMs - this.job.windows.everyMs);
  }

  /** It holds no pane. */
  get isEmpty(): boolean {
    return !this.panes.holdsDue(Infinity);
  }

  get readingsSeen(): number {
    return this.reader.readingsSeen;
  }

  process(messages: Messages, context: StageContext): void {
    this.messages = messages;
    this.reader.read(messages, this.sinkFor(context));
    this.buffer.flush();
    this.saveClock();
  }

  private sinkFor(context: StageContext): ReadingSink {
    const { time, messages } = this;
    const routed = messages && areRouted(messages) ? messages : undefined;
    const { nowMs } = context;
    let key: string | undefined;
    return {
      ...reportsTo(context),
      begin: (message) => {
        time.begin(messages!, message);
        if (routed) this.advanceTo(routed.notBeforeMs(message), context);
        if (this.readsKey) key = messages!.key(message)?.toString() ?? '';
      },
      take: this.keepsOrder
        ? (reading) => this.add(reading, reading.timeMs, reading.device)
        : (reading) => {
            if (key === '') return KEYLESS;
            const timeMs = this.job.pipeline.time ? reading.timeMs : time.arrivalMs(nowMs);
            return (
              time.refusal(reading, timeMs, nowMs) ??
              this.add(reading, timeMs, key ?? reading.device) ??
              this.hear(reading, timeMs, context)
            );
          },
      admit: (piece) => time.refusal(piece, piece.timeMs, nowMs),
      admitted: (piece) => {
        if (this.options.spread?.isNews(piece, this.options.sender.input))
          context.emit({ type: 'advice', text: SPREAD });
        this.hear(piece, piece.timeMs, context);
      },
    };
  }

  private add(reading: DecodedReading, timeMs: number, device: string): Fault | undefined {
    const { buffer } = this;
    const startMs = this.job.windows.paneOf(timeMs);
    this.advisor.offer(reading.features);
    if (buffer.target?.startMs !== startMs || buffer.target.group !== reading.group) {
      // A new pane may start from what the last one holds.
      buffer.flush();
      const open = this.panes.find(startMs, reading.group);
      const refusal = open ? undefined : this.panes.refusal(startMs, this.time.watermarkMs);
      if (refusal) return refusal;
      buffer.aimAt(open ?? this.panes.open(startMs, reading.group));
    }
    buffer.add(reading, timeMs, device);
    return undefined;
  }

  private hear(source: DecodedReading | Piece, timeMs: number, context: StageContext): void {
    const { time } = this;
    const isSet = time.hear(timeMs, context);
    this.isIdle &&= !isSet;
    if (!this.keepsTime) return;
    // Clocks that lie years apart must not use up the panes while the vote is open.
    const mayVote = isSet && !this.panes.hasOpen(this.job.pipeline.limits.openPanes / 2, time.watermarkMs);
    this.advanceTo(time.reachOf(source, timeMs, context.nowMs, mayVote), context);
  }

  advanceTo(timeMs: number, context: StageContext): void {
    const { time } = this;
    if (timeMs <= time.watermarkMs) return;
    if (this.remembers) {
      const [fromMs, toMs] = [this.job.windows.paneOf(time.watermarkMs), this.job.windows.paneOf(timeMs)];
      if (toMs > fromMs) this.reader.passPanes(fromMs, toMs, this.sinkFor(context));
    }
    const wasSending = this.panes.holdsDue(time.watermarkMs);
    time.watermarkMs = timeMs;
    this.hasMoved = true;
    if (!wasSending) this.sendPanes(timeMs, context);
  }

  /** Readings that wait for others are taken as they are. */
  private closeThrough(timeMs: number, context: StageContext): void {
    if (this.keepsOrder) this.reader.closeThrough(timeMs, this.sinkFor(context));
    this.buffer.flush();
  }

  /**
   * The input is read to its end: sends every pane that is over at `timeMs`. The watermark moves only to
   * the last of them, so that a later run can still take newer readings from the past.
   */
  finish(timeMs: number, context: StageContext): void {
    const { windows } = this.job;
    this.closeThrough(windows.isWindowed ? windows.paneOf(timeMs) : Infinity, context);
    this.advanceTo(this.panes.lastEndMs(timeMs), context);
    this.endedAtMs = timeMs;
    this.saveClock();
  }

  conclude(timeMs: number, context: StageContext): boolean {
    this.finish(timeMs, context);
    return !this.sendPanes(this.time.watermarkMs, context);
  }

  giveWay(): void {
    this.time.giveWay();
  }

  /** True if some are left for the next tick. */
  private sendPanes(throughMs: number, context: StageContext): boolean {
    if (!this.panes.holdsDue(throughMs)) return false;
    this.buffer.aimAt(undefined);
    const send = (pane: OpenPane): void => {
      for (const record of summaryRecords(this.options.sender, pane))
        context.emit({ type: 'handoff', group: pane.group, record });
      this.sentThroughMs = Math.max(this.sentThroughMs, pane.startMs + this.job.windows.everyMs);
    };
    this.panes.closeThrough(throughMs, send, GROUPS_PER_STEP);
    this.saveClock();
    return this.panes.holdsDue(throughMs);
  }

  tick(context: StageContext): boolean {
    const { pipeline } = this.job;
    const { time } = this;
    const { nowMs } = context;
    for (const text of this.advisor.takeAdvice(this.endedAtMs !== null))
      context.emit({ type: 'advice', text });
    if (Number.isNaN(time.heardAtMs)) {
      time.heardAtMs = nowMs;
      this.saveClock();
    }
    if (this.sendPanes(time.watermarkMs, context)) return true;
    if (!this.keepsTime || this.endedAtMs !== null) return false;

    // A slot may still get values for as long as it lasts.
    const { reachMs = -Infinity, isSilent } = time.look(context, pipeline.source.pivot?.every) ?? {};
    if (isSilent === undefined) return false;
    if (reachMs > time.watermarkMs) {
      this.advanceTo(reachMs, context);
      if (this.panes.holdsDue(reachMs)) return true;
    }
    if (!isSilent) return (this.isIdle = false);
    // Windows may close without an idle input, so they must first have all that it holds.
    this.closeThrough(Infinity, context);
    const hasMore = this.sendPanes(Infinity, context);
    this.isIdle = !hasMore;
    return hasMore;
  }

  standing(nowMs: number): Standing {
    const { time, panes } = this;
    const isSending = panes.holdsDue(time.watermarkMs);
    const standing = time.standing(
      nowMs,
      isSending ? panes.oldestMs : time.watermarkMs,
      this.isIdle,
      this.endedAtMs,
    );
    return isSending ? { ...standing, endedAtMs: null } : standing;
  }

  private saveClock(): void {
    if (Number.isNaN(this.time.heardAtMs)) return;
    this.log.set(CLOCK_KEY, () =>
      new ByteWriter().json({ ...this.time.toJSON(), sentThroughMs: this.sentThroughMs }).finish(),
    );
  }

  takeChanges(): StateChanges {
    this.buffer.flush();
    if (this.hasMoved) this.saveClock();
    this.hasMoved = false;
    return this.log.take();
  }

  dispose(): void {
    this.panes.dispose();
  }
}
