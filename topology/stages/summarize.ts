import { z } from 'zod';
import { ByteReader, ByteWriter } from '../../common/bytes.js';
import { formatDuration } from '../../common/duration.js';
import type { Messages } from '../../connectors/formats/rows.js';
import type { Job } from '../pipeline/compile.js';
import { deviceSourceOf } from '../pipeline/fields.js';
import { Advisor } from '../readings/advisor.js';
import { MessageReader } from '../readings/message-reader.js';
import { ReadingBuffer } from '../readings/reading-buffer.js';
import type { DecodedReading } from '../readings/reading-decoder.js';
import { type Fault, KEYLESS } from '../readings/rejection.js';
import { encodeHandoff, summaryRecords } from './handoff.js';
import { type OpenPane, OpenPanes } from './open-panes.js';
import type { SourceStage, SourceStageOptions } from './source-stage.js';
import { ChangeLog, entryKey, type StageContext, type StateChanges } from './stage.js';

const CLOCK_KEY = entryKey('clock');
const savedClock = z.object({ watermarkMs: z.number().nullable(), heardAtMs: z.number() });

const MAX_IDLE_REPORT_GAP_MS = 2000;
const END_OF_1970_MS = Date.UTC(1971, 0);
const LATE: Fault = {
  reason: 'late',
  detail: 'its pane had closed; window.grace says how long a pane waits',
};

/**
 * Adds the readings of one input partition to the summary of their group and pane, and hands each summary
 * to the solve stage when its pane closes. Every decision is made reading by reading, so batching changes
 * nothing. Beside the entries of OpenPanes, its state is  ["clock"]  JSON text.
 */
export class SummarizeStage implements SourceStage {
  watermarkMs = -Infinity;
  isIdle = false;

  /** The clock time of the last accepted reading, or of the task's first start. */
  private heardAtMs = NaN;
  private endedAtMs: number | null = null;
  private lastReport = { content: '', atMs: -Infinity };
  private readonly log: ChangeLog;
  private readonly panes: OpenPanes;
  private readonly reader: MessageReader;
  private readonly buffer: ReadingBuffer<OpenPane>;
  private readonly advisor: Advisor;

  /** The message key stands for the device. */
  private readonly readsKey: boolean;

  constructor(
    private readonly job: Job,
    private readonly options: SourceStageOptions,
  ) {
    const { restored = new Map<string, Uint8Array>() } = options;
    this.readsKey = deviceSourceOf(job.pipeline) === 'key';
    this.reader = new MessageReader(job);
    this.buffer = new ReadingBuffer(job, (pane, readings, count) => this.panes.add(pane, readings, count));
    this.advisor = new Advisor(job);
    this.log = new ChangeLog(restored);
    this.panes = new OpenPanes(job, options.sender.input, this.log, restored);
    const clock = restored.get(CLOCK_KEY);
    if (clock) {
      const saved = new ByteReader(clock, "A task's clock").json(savedClock);
      this.watermarkMs = saved.watermarkMs ?? -Infinity;
      this.heardAtMs = saved.heardAtMs;
    }
  }

  get readingsSeen(): number {
    return this.reader.readingsSeen;
  }

  process(messages: Messages, context: StageContext): void {
    let stampMs = NaN;
    let key: string | undefined;
    this.reader.read(messages, {
      begin: (message) => {
        stampMs = messages.timestampMs(message);
        if (this.readsKey) key = messages.key(message)?.toString() ?? '';
      },
      take: (reading) => this.accept(reading, stampMs, key, context),
      reject: (rejection) => context.emit({ type: 'rejection', rejection }),
    });
    this.buffer.flush();
    this.saveClock();
  }

  private accept(
    reading: DecodedReading,
    stampMs: number,
    key: string | undefined,
    context: StageContext,
  ): Fault | undefined {
    const { windows, pipeline } = this.job;
    const { buffer } = this;
    if (key === '') return KEYLESS;
    this.advisor.offer(reading.features);

    const arrivalMs = Number.isNaN(stampMs) ? context.nowMs : stampMs;
    const timeMs = pipeline.time ? reading.timeMs : arrivalMs;
    if (timeMs > context.nowMs + windows.maxAheadMs) {
      return {
        reason: 'future-time',
        detail: `its time is more than window.maxAhead (${formatDuration(windows.maxAheadMs)}) from now`,
      };
    }
    const startMs = windows.paneOf(timeMs);
    if (startMs + windows.everyMs <= this.watermarkMs) return LATE;

    if (buffer.target?.startMs !== startMs || buffer.target.group !== reading.group) {
      // A new pane may start from what the last one holds.
      buffer.flush();
      const open = this.panes.find(startMs, reading.group);
      const refusal = open ? undefined : this.panes.refusal(startMs);
      if (refusal) return refusal;
      buffer.aimAt(open ?? this.panes.open(startMs, reading.group));
    }
    buffer.add(reading, timeMs, key ?? reading.device);
    // A clock that was never set is no sign of life: alone on a partition, it would hold every window open.
    if (!(timeMs >= 0 && timeMs < END_OF_1970_MS && stampMs >= END_OF_1970_MS)) {
      this.heardAtMs = context.nowMs;
      this.isIdle = false;
    }
    if (windows.usesWatermarks)
      this.advanceTo(Math.min(timeMs, arrivalMs, context.nowMs) - windows.graceMs, context);
    return undefined;
  }

  advanceTo(timeMs: number, context: StageContext): void {
    if (timeMs <= this.watermarkMs) return;
    this.watermarkMs = timeMs;
    if (this.panes.oldestMs + this.job.windows.everyMs <= timeMs) this.sendPanes(timeMs, context);
  }

  /**
   * The input is read to its end: sends every pane that is over at `timeMs`. The watermark moves only to
   * the last of them, so that a later run can still take newer readings from the past.
   */
  finish(timeMs: number, context: StageContext): void {
    this.watermarkMs = Math.max(this.watermarkMs, this.sendPanes(timeMs, context));
    this.endedAtMs = timeMs;
    this.saveClock();
  }

  conclude(timeMs: number, context: StageContext): boolean {
    this.finish(timeMs, context);
    return true;
  }

  /** Returns the end of the last pane sent. */
  private sendPanes(throughMs: number, context: StageContext): number {
    this.buffer.aimAt(undefined);
    let endMs = -Infinity;
    this.panes.closeThrough(throughMs, (pane) => {
      for (const record of summaryRecords(this.options.sender, pane))
        context.emit({ type: 'handoff', group: pane.group, record });
      endMs = pane.startMs + this.job.windows.everyMs;
    });
    return endMs;
  }

  tick(context: StageContext): boolean {
    const { windows } = this.job;
    const { nowMs, isCaughtUp } = context;
    for (const text of this.advisor.takeAdvice(this.endedAtMs !== null))
      context.emit({ type: 'advice', text });
    if (Number.isNaN(this.heardAtMs)) {
      this.heardAtMs = nowMs;
      this.saveClock();
    }
    const silentMs = nowMs - this.heardAtMs;
    const isSilent =
      isCaughtUp && windows.usesWatermarks && this.endedAtMs === null && silentMs >= windows.idleAfterMs;
    // Each idle report vouches that the input was empty just now, so none is sent without looking.
    if (this.isIdle && !isSilent && this.endedAtMs === null) return false;
    this.isIdle = isSilent;
    // Windows may now close without us, so they must have all that we hold.
    if (isSilent) this.sendPanes(Infinity, context);

    const partitions = this.options.partitions();
    const watermarkMs = Number.isFinite(this.watermarkMs) ? this.watermarkMs : null;
    const content = JSON.stringify([
      Math.floor(this.watermarkMs / windows.everyMs),
      isSilent,
      this.endedAtMs,
      partitions,
    ]);
    const isDue =
      isSilent && nowMs - this.lastReport.atMs >= Math.min(windows.idleAfterMs / 4, MAX_IDLE_REPORT_GAP_MS);
    if (content === this.lastReport.content && !isDue) return false;
    this.lastReport = { content, atMs: nowMs };
    const progress = {
      partitions,
      watermarkMs,
      silentMs: isSilent ? silentMs : null,
      endedAtMs: this.endedAtMs,
    };
    context.emit({
      type: 'handoff',
      record: encodeHandoff({ type: 'progress', ...this.options.sender, ...progress }),
    });
    return false;
  }

  private saveClock(): void {
    if (Number.isNaN(this.heardAtMs)) return;
    this.log.set(CLOCK_KEY, () =>
      new ByteWriter().json({ watermarkMs: this.watermarkMs, heardAtMs: this.heardAtMs }).finish(),
    );
  }

  takeChanges(): StateChanges {
    return this.log.take();
  }

  dispose(): void {
    this.panes.dispose();
  }
}
