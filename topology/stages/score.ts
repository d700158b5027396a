import type { State } from '../change-log.js';
import type { Job } from '../pipeline/compile.js';
import { readingFields } from '../pipeline/fields.js';
import type { DecodedReading } from '../readings/reading-decoder.js';
import { FollowerStage } from './follower.js';
import { LabelQueue } from './label-queue.js';
import type { ModelFinder } from './labelling.js';
import type { StageContext } from './stage.js';

export type { Scored } from './labelling.js';

/** Labels each reading. Its own entries are those of LabelQueue. */
export class ScoreStage extends FollowerStage {
  readonly queue: LabelQueue;
  private readonly fields: string[];

  constructor(job: Job, modelOf: ModelFinder, restored: State = new Map()) {
    super(job, restored);
    this.queue = new LabelQueue(job.windows, modelOf, this.log, restored);
    this.fields = readingFields(job.pipeline).map(String);
  }

  protected take(taken: DecodedReading, values: readonly unknown[], context: StageContext): void {
    const { features, coordinates, attribute, device, group, timeMs, waited } = taken;
    const { messages, message } = this;
    const valueAt = (at: number): unknown =>
      at < features.length ? features[at] : typeof values[at] === 'bigint' ? String(values[at]) : values[at];
    const shown = {
      reading: Object.fromEntries(this.fields.map((field, at) => [field, valueAt(at)])),
      ...(device !== '' && { device }),
      origin: waited?.origin ?? messages.origin(message),
    };
    const key = waited ? Buffer.from(waited.device) : messages.key(message);
    const ownMs = waited || this.job.pipeline.time ? timeMs : messages.timestampMs(message);
    this.queue.offer(
      { shown, coordinates, attribute, key },
      group,
      Number.isNaN(ownMs) ? context.nowMs : ownMs,
      context,
    );
  }

  override tick(context: StageContext): boolean {
    super.tick(context);
    return this.queue.release(context);
  }
}
