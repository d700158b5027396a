import { z } from 'zod';
import { ByteReader, ByteWriter } from '../../common/bytes.js';
import { formatDuration } from '../../common/duration.js';
import type { Messages, RowSink } from '../../connectors/formats/rows.js';
import type { Readings } from '../../operators/contract.js';
import type { Job } from '../pipeline/compile.js';
import { attributeField, deviceSourceOf } from '../pipeline/fields.js';
import { Advisor } from '../readings/advisor.js';
import { ReadingDecoder } from '../readings/reading-decoder.js';
import { type Fault, KEYLESS } from '../readings/rejection.js';
import { encodeHandoff, summaryRecords } from './handoff.js';
import { MessageFaults } from './message-faults.js';
import { type OpenPane, OpenPanes } from './open-panes.js';
import type { SourceStage, SourceStageOptions } from './source-stage.js';
import { ChangeLog, entryKey, type StageContext, type StateChanges } from './stage.js';

const CLOCK_KEY = entryKey('clock');
const savedClock = z.object({ watermarkMs: z.number().nullable(), heardAtMs: z.number() });

const BUFFERED_FLOATS = 16_384;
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

  readingsSeen = 0;

  /** The clock time of the last accepted reading, or of the task's first start. */
  private heardAtMs = NaN;
  private endedAtMs: number | null = null;
  private lastReport = { content: '', atMs: -Infinity };
  private readonly log: ChangeLog;
  private readonly panes: OpenPanes;
  private readonly decoder: ReadingDecoder;
  private readonly advisor: Advisor;
  private readonly faults = new MessageFaults();
  /** The message key stands for the device. */
  private readonly readsKey: boolean;

  /** Readings in a row for one pane wait here, to reach its summary in one call. */
  private readonly buffer: Readings;
  private buffered = 0;
  private current: OpenPane | undefined;

  constructor(
    private readonly job: Job,
    private readonly options: SourceStageOptions,
  ) {
    const { restored = new Map<string, Uint8Array>() } = options;
    const { dims } = job.space;
    const rows = Math.ceil(BUFFERED_FLOATS / dims);
    this.readsKey = deviceSourceOf(job.pipeline) === 'key';
    this.buffer = {
      dims,
      coordinates: new Float64Array(rows * dims),
      timesMs: new Float64Array(rows),
      devices: deviceSourceOf(job.pipeline) ? [] : undefined,
      attributes: attributeField(job.pipeline) === undefined ? undefined : [],
    };
    this.decoder = new ReadingDecoder(job);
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

  process(messages: Messages, context: StageContext): void {
    let stampMs = NaN;
    let index = 0;
    const sink: RowSink = {
      row: (values) => {
        const fault = this.accept(values, stampMs, context);
        if (fault) this.faults.add(fault, index);
        index++;
      },
      unreadable: (reason, detail) => this.faults.add({ reason, detail }, index++),
    };
    for (let message = 0; message < messages.count; message++) {
      stampMs = messages.timestampMs(message);
      if (this.readsKey) this.decoder.device = messages.key(message)?.toString() ?? '';
      index = 0;
      messages.decode(message, sink);
      this.readingsSeen += index;
      this.faults.flush(messages, message, index, context);
    }
    this.drain();
    this.saveClock();
  }

  private accept(values: readonly unknown[], stampMs: number, context: StageContext): Fault | undefined {
    const { windows, pipeline } = this.job;
    const { decoder, buffer } = this;
    if (this.buffered === buffer.timesMs.length) this.drain();
    const row = this.buffered;
    const fault = decoder.decode(values, buffer.coordinates, row);
    if (fault) return fault;
    if (this.readsKey && decoder.device === '') return KEYLESS;
    this.advisor.offer(decoder.features);

    const arrivalMs = Number.isNaN(stampMs) ? context.nowMs : stampMs;
    const timeMs = pipeline.time ? decoder.timeMs : arrivalMs;
    if (timeMs > context.nowMs + windows.maxAheadMs) {
      return {
        reason: 'future-time',
        detail: `its time is more than window.maxAhead (${formatDuration(windows.maxAheadMs)}) from now`,
      };
    }
    const startMs = windows.paneOf(timeMs);
    if (startMs + windows.everyMs <= this.watermarkMs) return LATE;

    if (this.current?.startMs !== startMs || this.current.group !== decoder.group) {
      this.drain();
      const open = this.panes.find(startMs, decoder.group);
      const refusal = open ? undefined : this.panes.refusal(startMs);
      if (refusal) return refusal;
      this.current = open ?? this.panes.open(startMs, decoder.group);
      if (row > 0) buffer.coordinates.copyWithin(0, row * buffer.dims, (row + 1) * buffer.dims);
    }
    if (buffer.devices) buffer.devices[this.buffered] = decoder.device;
    if (buffer.attributes) buffer.attributes[this.buffered] = decoder.attribute;
    buffer.timesMs[this.buffered++] = timeMs;
    // A clock that was never set is no sign of life: alone on a partition, it would hold every window open.
    if (!(timeMs >= 0 && timeMs < END_OF_1970_MS && stampMs >= END_OF_1970_MS)) {
      this.heardAtMs = context.nowMs;
      this.isIdle = false;
    }
    if (windows.usesWatermarks)
      this.advanceTo(Math.min(timeMs, arrivalMs, context.nowMs) - windows.graceMs, context);
    return undefined;
  }

  private drain(): void {
    if (this.current) this.panes.add(this.current, this.buffer, this.buffered);
    this.buffered = 0;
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
    this.drain();
    this.current = undefined;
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
