import { z } from 'zod';
import { ByteReader, ByteWriter } from '../../common/bytes.js';
import { appendTimeOf, type Messages } from '../../connectors/formats/rows.js';
import { ChangeLog, entryKey, type StateChanges } from '../change-log.js';
import type { Job } from '../pipeline/compile.js';
import { deviceSourceOf } from '../pipeline/fields.js';
import { closesByClock, declaredGroups } from '../pipeline/privacy-settings.js';
import { MessageReader } from '../readings/message-reader.js';
import { ReadingBuffer } from '../readings/reading-buffer.js';
import type { DecodedReading } from '../readings/reading-decoder.js';
import { type Fault, KEYLESS } from '../readings/rejection.js';
import { type Standing, summaryRecords } from './handoff.js';
import { type OpenPane, OpenPanes } from './open-panes.js';
import type { SourceStage, SourceStageOptions } from './source-stage.js';
import { reportsTo, type StageContext } from './stage.js';

const CLOCK_KEY = entryKey('clock');
const savedClock = z.object({ watermarkMs: z.number().nullable() });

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
  /** Empty windows are published too. */
  readonly horizonMs = Infinity;

  private endedAtMs: number | null = null;

  private readonly log: ChangeLog;
  private readonly panes: OpenPanes;
  private readonly reader: MessageReader;
  private readonly buffer: ReadingBuffer<OpenPane>;
  private readonly places: Map<string | null, number>;
  private readonly isClocked: boolean;
  private readonly maxAheadMs: number;

  constructor(
    private readonly job: Job,
    private readonly options: SourceStageOptions,
  ) {
    const { restored = new Map<string, Uint8Array>(), fromMs = -Infinity } = options;
    const { pipeline, windows } = job;
    this.reader = new MessageReader(job);
    this.buffer = new ReadingBuffer(job, (pane, readings, count) => this.panes.add(pane, readings, count));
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

  get readingsSeen(): number {
    return this.reader.readingsSeen;
  }

  process(messages: Messages, context: StageContext): void {
    const { pipeline, windows } = this.job;
    const readsKey = deviceSourceOf(pipeline) === 'key';
    let arrivalMs = NaN;
    let key: string | undefined;
    this.reader.read(messages, {
      ...reportsTo(context),
      begin: (message) => {
        arrivalMs = pipeline.source.topic ? appendTimeOf(messages, message) : context.nowMs;
        if (this.isClocked) this.advanceTo(arrivalMs - windows.graceMs, context);
        if (readsKey) key = messages.key(message)?.toString('latin1') ?? '';
      },
      take: (reading) => this.accept(reading, arrivalMs, key),
    });
    this.buffer.flush();
  }

  private accept(reading: DecodedReading, arrivalMs: number, key: string | undefined): Fault | undefined {
    const { windows, pipeline } = this.job;
    const { buffer } = this;
    const [device, place] = [key ?? reading.device, this.places.get(reading.group)];
    const timeMs = pipeline.time ? reading.timeMs : arrivalMs;
    const startMs = windows.paneOf(timeMs);
    if (Number.isNaN(arrivalMs)) return FAULTS.unstamped;
    if (key === '') return KEYLESS;
    if (device.length > MAX_DEVICE_LENGTH) return FAULTS.longDevice;
    if (place === undefined) return FAULTS.undeclared;
    if (timeMs > arrivalMs + this.maxAheadMs) return FAULTS.ahead;
    if (startMs + windows.everyMs <= this.watermarkMs) return FAULTS.late;

    if (buffer.target?.startMs !== startMs)
      buffer.aimAt(this.panes.find(startMs, null) ?? this.panes.open(startMs, null));
    buffer.add(reading, timeMs, device, place);
    return undefined;
  }

  /** No reading before `timeMs` will count any more. */
  advanceTo(timeMs: number, context: StageContext): void {
    if (!(timeMs > this.watermarkMs)) return;
    this.watermarkMs = timeMs;
    if (!this.panes.holdsDue(timeMs)) return;
    this.buffer.aimAt(undefined);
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

  tick(): boolean {
    return false;
  }

  standing(): Standing {
    const watermarkMs = Number.isFinite(this.watermarkMs) ? this.watermarkMs : null;
    return { watermarkMs, silentMs: null, endedAtMs: this.endedAtMs };
  }

  takeChanges(): StateChanges {
    this.log.set(CLOCK_KEY, () => new ByteWriter().json({ watermarkMs: this.watermarkMs }).finish());
    return this.log.take();
  }

  dispose(): void {
    this.panes.dispose();
  }
}
