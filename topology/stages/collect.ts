import { z } from 'zod';
import { ByteReader, ByteWriter } from '../../common/bytes.js';
import { appendTimeOf, type Messages, type RowSink } from '../../connectors/formats/rows.js';
import type { GroupedReadings } from '../../operators/privacy/central/central-contract.js';
import type { Job } from '../pipeline/compile.js';
import { deviceSourceOf } from '../pipeline/fields.js';
import { closesByClock, declaredGroups } from '../pipeline/privacy-settings.js';
import { ReadingDecoder } from '../readings/reading-decoder.js';
import { type Fault, KEYLESS } from '../readings/rejection.js';
import { encodeHandoff, summaryRecords } from './handoff.js';
import { MessageFaults } from './message-faults.js';
import { type OpenPane, OpenPanes } from './open-panes.js';
import type { SourceStage, SourceStageOptions } from './source-stage.js';
import { ChangeLog, entryKey, type StageContext, type StateChanges } from './stage.js';

const CLOCK_KEY = entryKey('clock');
const savedClock = z.object({ watermarkMs: z.number().nullable() });

const BUFFERED_ROWS = 256;
const MAX_DEVICE_LENGTH = 256;
/** Allows for the broker's clock being behind ours, and for records that are stamped but not yet replicated. */
const SETTLING_MS = 500;

const FAULTS = {
  unstamped: {
    reason: 'bad-time',
    detail: 'it has no append time; its topic needs message.timestamp.type=LogAppendTime',
  },
  longDevice: { reason: 'too-large', detail: `its device is longer than ${MAX_DEVICE_LENGTH} characters` },
  undeclared: { reason: 'missing-group', detail: 'its group is not in privacy.groups' },
  ahead: {
    reason: 'future-time',
    detail: 'its time is more than window.maxAhead, or limits.openPanes panes, after its arrival',
  },
  late: {
    reason: 'late',
    detail:
      'its time is before source.start, or it arrived more than window.grace after its window had ended',
  },
} satisfies Record<string, Fault>;

/**
 * The summarize stage under central privacy. Whether a reading counts depends on that reading alone, or one
 * device could push others out: so time is the broker's or the clock's, never a reading's, no limit is shared,
 * and a file or a timed stream has no watermark. A pane has one summary for all groups. Beside the entries
 * of OpenPanes, its state is  ["clock"]  JSON text.
 */
export class CollectStage implements SourceStage {
  watermarkMs: number;
  /** An empty input vouches for the clock, so it never has to be left behind. */
  readonly isIdle = false;
  readingsSeen = 0;

  private endedAtMs: number | null = null;
  private lastReport = '';
  private readonly log: ChangeLog;
  private readonly panes: OpenPanes;
  private readonly decoder: ReadingDecoder;
  private readonly faults = new MessageFaults();
  private readonly places: Map<string | null, number>;
  private readonly isClocked: boolean;
  private readonly maxAheadMs: number;
  private readonly buffer: GroupedReadings & { readonly groups: Uint16Array };
  private buffered = 0;
  private current: OpenPane | undefined;

  constructor(
    private readonly job: Job,
    private readonly options: SourceStageOptions,
  ) {
    const { restored = new Map<string, Uint8Array>(), fromMs = -Infinity } = options;
    const { pipeline, space, windows } = job;
    this.buffer = {
      dims: space.dims,
      coordinates: new Float64Array(BUFFERED_ROWS * space.dims),
      timesMs: new Float64Array(BUFFERED_ROWS),
      groups: new Uint16Array(BUFFERED_ROWS),
      devices: deviceSourceOf(pipeline) ? [] : undefined,
    };
    this.decoder = new ReadingDecoder(job);
    this.log = new ChangeLog(restored);
    this.panes = new OpenPanes(job, options.sender.input, this.log, restored);
    this.places = new Map([...new Set(declaredGroups(pipeline))].map((group, place) => [group, place]));
    this.isClocked = closesByClock(pipeline);
    this.maxAheadMs = Math.min(
      windows.maxAheadMs,
      this.isClocked ? pipeline.limits.openPanes * windows.everyMs : Infinity,
    );
    const clock = restored.get(CLOCK_KEY);
    this.watermarkMs =
      (clock && new ByteReader(clock, "A task's clock").json(savedClock).watermarkMs) ?? fromMs;
  }

  process(messages: Messages, context: StageContext): void {
    const { pipeline, windows } = this.job;
    const readsKey = this.buffer.devices && pipeline.device === undefined;
    let [arrivalMs, index] = [NaN, 0];
    let key: string | undefined;
    const sink: RowSink = {
      row: (values) => {
        const fault = this.accept(values, arrivalMs, key);
        if (fault) this.faults.add(fault, index);
        index++;
      },
      unreadable: (reason, detail) => this.faults.add({ reason, detail }, index++),
    };
    for (let message = 0; message < messages.count; message++) {
      arrivalMs = pipeline.source.topic ? appendTimeOf(messages, message) : context.nowMs;
      if (this.isClocked) this.advanceTo(arrivalMs - windows.graceMs, context);
      if (readsKey) key = messages.key(message)?.toString('latin1') ?? '';
      index = 0;
      messages.decode(message, sink);
      this.readingsSeen += index;
      this.faults.flush(messages, message, index, context);
    }
    this.drain();
  }

  private accept(values: readonly unknown[], arrivalMs: number, key: string | undefined): Fault | undefined {
    const { windows, pipeline } = this.job;
    const { decoder, buffer } = this;
    if (this.buffered === BUFFERED_ROWS) this.drain();
    const row = this.buffered;
    const fault = decoder.decode(values, buffer.coordinates, row);
    if (fault) return fault;
    const [device, place] = [key ?? decoder.device, this.places.get(decoder.group)];
    const timeMs = pipeline.time ? decoder.timeMs : arrivalMs;
    const startMs = windows.paneOf(timeMs);
    if (Number.isNaN(arrivalMs)) return FAULTS.unstamped;
    if (key === '') return KEYLESS;
    if (device.length > MAX_DEVICE_LENGTH) return FAULTS.longDevice;
    if (place === undefined) return FAULTS.undeclared;
    if (timeMs > arrivalMs + this.maxAheadMs) return FAULTS.ahead;
    if (startMs + windows.everyMs <= this.watermarkMs) return FAULTS.late;

    if (this.current?.startMs !== startMs) {
      this.drain();
      this.current = this.panes.find(startMs, null) ?? this.panes.open(startMs, null);
      buffer.coordinates.copyWithin(0, row * buffer.dims, (row + 1) * buffer.dims);
    }
    if (buffer.devices) buffer.devices[this.buffered] = device;
    buffer.groups[this.buffered] = place;
    buffer.timesMs[this.buffered++] = timeMs;
    return undefined;
  }

  private drain(): void {
    if (this.current) this.panes.add(this.current, this.buffer, this.buffered);
    this.buffered = 0;
  }

  /** No reading before `timeMs` will count any more. */
  advanceTo(timeMs: number, context: StageContext): void {
    if (!(timeMs > this.watermarkMs)) return;
    this.watermarkMs = timeMs;
    if (this.panes.oldestMs + this.job.windows.everyMs > timeMs) return;
    this.drain();
    this.current = undefined;
    this.panes.closeThrough(timeMs, (pane) => {
      for (const record of summaryRecords(this.options.sender, pane))
        context.emit({ type: 'handoff', group: null, record });
    });
  }

  reachEnd(lookedAtMs: number, context: StageContext): void {
    if (this.isClocked) this.advanceTo(lookedAtMs - SETTLING_MS - this.job.windows.graceMs, context);
  }

  /** A private window is released once, so it waits out its grace. */
  conclude(timeMs: number): boolean {
    return this.watermarkMs >= this.job.windows.paneOf(timeMs);
  }

  finish(timeMs: number, context: StageContext): void {
    this.advanceTo(timeMs, context);
    this.endedAtMs = timeMs;
  }

  tick(context: StageContext): boolean {
    const { endedAtMs } = this;
    const partitions = this.options.partitions();
    const watermarkMs = Number.isFinite(this.watermarkMs) ? this.watermarkMs : null;
    const content = JSON.stringify([this.job.windows.paneOf(this.watermarkMs), endedAtMs, partitions]);
    if (content === this.lastReport) return false;
    this.lastReport = content;
    const progress = { ...this.options.sender, partitions, watermarkMs, silentMs: null, endedAtMs };
    context.emit({ type: 'handoff', record: encodeHandoff({ type: 'progress', ...progress }) });
    return false;
  }

  takeChanges(): StateChanges {
    this.log.set(CLOCK_KEY, () => new ByteWriter().json({ watermarkMs: this.watermarkMs }).finish());
    return this.log.take();
  }

  dispose(): void {
    this.panes.dispose();
  }
}
