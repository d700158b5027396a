import { ByteReader, ByteWriter } from '../../common/bytes.js';
import type { Messages, Origin } from '../../connectors/formats/rows.js';
import { ChangeLog, entryKey, type State, type StateChanges } from '../change-log.js';
import type { Job } from '../pipeline/compile.js';
import { isRouted, readingFields, remembersDevices } from '../pipeline/fields.js';
import { MessageReader } from '../readings/message-reader.js';
import type { Piece } from '../readings/piece.js';
import type { DecodedReading } from '../readings/reading-decoder.js';
import { areRouted, type ReadingSink } from '../readings/reading-sink.js';
import { LabelQueue } from './label-queue.js';
import type { ModelFinder, Unlabelled } from './labelling.js';
import { PartitionTime, savedPartitionTime } from './partition-time.js';
import type { Stage, StageContext } from './stage.js';

export type { Scored } from './labelling.js';

const CLOCK_KEY = entryKey('clock');

/**
 * Labels each reading, and skips bad ones, which the summarize stage accounts for. Beside those of LabelQueue, it has state only where shaping
 * does: the entries of DeviceStore, and  ["clock"]  JSON text, by which readings that wait are closed as they are there.
 */
export class ScoreStage implements Stage<Messages> {
  readonly queue: LabelQueue;
  private readonly reader: MessageReader;
  private readonly log: ChangeLog;
  private readonly fields: string[];
  private readonly time: PartitionTime | undefined;
  private readonly keepsTime: boolean;

  constructor(
    private readonly job: Job,
    modelOf: ModelFinder,
    restored: State = new Map(),
  ) {
    const { pipeline, windows } = job;
    const clock = restored.get(CLOCK_KEY);
    const saved = clock && new ByteReader(clock, "A task's clock").json(savedPartitionTime);
    this.log = new ChangeLog(restored);
    this.reader = new MessageReader(job, this.log, restored);
    this.queue = new LabelQueue(windows, modelOf, this.log, restored);
    this.fields = readingFields(pipeline).map(String);
    this.time =
      remembersDevices(pipeline) && windows.usesWatermarks ? new PartitionTime(windows, saved) : undefined;
    this.keepsTime = !isRouted(pipeline);
  }

  process(messages: Messages, context: StageContext): void {
    this.reader.read(messages, this.sinkFor(context, messages));
  }

  private sinkFor(context: StageContext, messages?: Messages): ReadingSink {
    const { time } = this;
    const { nowMs } = context;
    let message = 0;
    const hear = (source: DecodedReading | Piece, timeMs: number): void => {
      const isSet = time!.hear(timeMs, context);
      if (this.keepsTime) this.advanceTo(time!.reachOf(source, timeMs, nowMs, isSet), context, sink);
    };
    const sink: ReadingSink = {
      nowMs,
      begin: (next) => {
        time?.begin(messages!, next);
        message = next;
        if (areRouted(messages!)) this.advanceTo(messages.notBeforeMs(next), context, sink);
      },
      take: (reading, values) => {
        const { waited, timeMs } = reading;
        const origin = waited?.origin ?? messages!.origin(message);
        const key = waited ? Buffer.from(waited.device) : messages!.key(message);
        const ownMs = waited || this.job.pipeline.time ? timeMs : messages!.timestampMs(message);
        const unlabelled = this.unlabelled(reading, values, origin, key);
        this.queue.offer(unlabelled, reading.group, Number.isNaN(ownMs) ? nowMs : ownMs, context);
        if (time && !waited) hear(reading, this.job.pipeline.time ? timeMs : time.arrivalMs(nowMs));
      },
      admit: (piece) => time?.refusal(piece, piece.timeMs, nowMs),
      admitted: (piece) => time && hear(piece, piece.timeMs),
    };
    return sink;
  }

  private unlabelled(
    { features, coordinates, attribute }: DecodedReading,
    values: readonly unknown[],
    origin: Origin,
    key: Buffer | null,
  ): Unlabelled {
    const valueAt = (at: number): unknown =>
      at < features.length ? features[at] : typeof values[at] === 'bigint' ? String(values[at]) : values[at];
    const reading = Object.fromEntries(this.fields.map((field, at) => [field, valueAt(at)]));
    return { shown: { reading, origin }, coordinates, attribute, key };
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

  /** The input has ended: labels what waits in every pane that is over at `timeMs`. */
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
    return this.queue.release(context);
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
