import { ByteReader, ByteWriter } from '../../common/bytes.js';
import type { Messages } from '../../connectors/formats/rows.js';
import { ChangeLog, entryKey, type State, type StateChanges } from '../change-log.js';
import type { Job } from '../pipeline/compile.js';
import { isRouted, remembersDevices } from '../pipeline/fields.js';
import { MessageReader } from '../readings/message-reader.js';
import type { Piece } from '../readings/piece.js';
import type { DecodedReading } from '../readings/reading-decoder.js';
import { areRouted, type ReadingSink } from '../readings/reading-sink.js';
import type { Fault } from '../readings/rejection.js';
import { PartitionTime, savedPartitionTime } from './partition-time.js';
import { reportsTo, type Stage, type StageContext } from './stage.js';

const CLOCK_KEY = entryKey('clock');

/**
 * A stage that takes the readings one by one, and keeps no windows. Where shaping has state, it has the entries of
 * DeviceStore and  ["clock"]  JSON text, by which readings that wait are closed as the summarize stage closes them.
 */
export abstract class FollowerStage implements Stage<Messages> {
  protected readonly log: ChangeLog;
  /** The message in hand. A reading that has waited is not from it. */
  protected messages!: Messages;
  protected message = 0;
  private readonly reader: MessageReader;
  private readonly time: PartitionTime | undefined;
  private readonly keepsTime: boolean;

  /** Unless it `reports`, it skips bad readings, which the summarize stage accounts for. */
  constructor(
    protected readonly job: Job,
    restored: State,
    protected readonly reports = false,
  ) {
    const { pipeline, windows } = job;
    const clock = restored.get(CLOCK_KEY);
    const saved = clock && new ByteReader(clock, "A task's clock").json(savedPartitionTime);
    this.log = new ChangeLog(restored);
    this.reader = new MessageReader(job, this.log, restored);
    this.time =
      remembersDevices(pipeline) && windows.usesWatermarks ? new PartitionTime(windows, saved) : undefined;
    this.keepsTime = !isRouted(pipeline);
  }

  /** Returns why it refuses the reading, if it does. */
  protected abstract take(
    reading: DecodedReading,
    values: readonly unknown[],
    context: StageContext,
  ): Fault | undefined | void;

  /** Of those that it reports on. */
  get readingsSeen(): number {
    return this.reports ? this.reader.readingsSeen : 0;
  }

  process(messages: Messages, context: StageContext): void {
    this.messages = messages;
    this.reader.read(messages, this.sinkFor(context));
  }

  private sinkFor(context: StageContext): ReadingSink {
    const { time, messages } = this;
    const { nowMs } = context;
    const routed = this.keepsTime || !messages || !areRouted(messages) ? undefined : messages;
    const hear = (source: DecodedReading | Piece, timeMs: number): void => {
      const isSet = time!.hear(timeMs, context);
      if (this.keepsTime) this.advanceTo(time!.reachOf(source, timeMs, nowMs, isSet), context, sink);
    };
    const sink: ReadingSink = {
      ...(this.reports ? reportsTo(context) : { nowMs }),
      begin: (next) => {
        time?.begin(messages, next);
        this.message = next;
        if (routed) this.advanceTo(routed.notBeforeMs(next), context, sink);
      },
      take: (reading, values) => {
        const fault = this.take(reading, values, context);
        if (time && !fault && !reading.waited)
          hear(reading, this.job.pipeline.time ? reading.timeMs : time.arrivalMs(nowMs));
        return fault;
      },
      admit: (piece) => time?.refusal(piece, piece.timeMs, nowMs),
      admitted: (piece) => time && hear(piece, piece.timeMs),
    };
    return sink;
  }

  advanceTo(timeMs: number, context: StageContext, sink?: ReadingSink): void {
    const {
      time,
      job: { windows },
    } = this;
    if (!time || timeMs <= time.watermarkMs) return;
    const [fromMs, toMs] = [windows.paneOf(time.watermarkMs), windows.paneOf(timeMs)];
    time.watermarkMs = timeMs;
    if (toMs > fromMs) this.reader.passPanes(fromMs, toMs, sink ?? this.sinkFor(context));
  }

  /** The input has ended: takes what waits in every pane that is over at `timeMs`. */
  finish(timeMs: number, context: StageContext): void {
    const { windows } = this.job;
    this.reader.closeThrough(windows.isWindowed ? windows.paneOf(timeMs) : Infinity, this.sinkFor(context));
  }

  tick(context: StageContext): boolean {
    const found = this.keepsTime
      ? this.time?.look(context, this.job.pipeline.source.pivot?.every)
      : undefined;
    if (found) this.advanceTo(found.reachMs, context);
    if (found?.isSilent) this.reader.closeThrough(Infinity, this.sinkFor(context));
    return false;
  }

  takeChanges(): StateChanges {
    const { time } = this;
    if (time && !Number.isNaN(time.heardAtMs))
      this.log.set(CLOCK_KEY, () => new ByteWriter().json(time).finish());
    return this.log.take();
  }

  dispose(): void {
    // Nothing here lives in the kernel.
  }
}
