import type { Origin } from '../../connectors/formats/rows.js';
import type { State } from '../change-log.js';
import type { Job } from '../pipeline/compile.js';
import { readingFields } from '../pipeline/fields.js';
import type { DecodedReading } from '../readings/reading-decoder.js';
import type { Model } from '../updates/model.js';
import { FollowerStage } from './follower.js';
import type { StageContext } from './stage.js';

/** The label fields are null while the reading's group has no model, or the model no centroid. */
export interface Scored {
  readonly reading: Record<string, unknown>;
  /** If the pipeline names one. */
  readonly device?: string;
  readonly cluster: number | null;
  readonly distance: number | null;
  readonly score: number | null;
  /** Only with a fair plan: see `Assignment.balance`. */
  readonly balance?: [number, number];
  /** Of the update that labelled it. */
  readonly generation: number | null;
  readonly sequence: number | null;
  readonly origin: Origin;
}

export type ModelFinder = (group: string | null, timeMs: number) => Model | undefined;

/** Labels each reading. */
export class ScoreStage extends FollowerStage {
  private readonly fields: string[];

  constructor(
    job: Job,
    private readonly modelOf: ModelFinder,
    restored: State = new Map(),
  ) {
    super(job, restored);
    this.fields = readingFields(job.pipeline).map(String);
  }

  protected take(reading: DecodedReading, values: readonly unknown[], context: StageContext): void {
    const [{ waited }, { messages, message }] = [reading, this];
    context.emit({
      type: 'scored',
      scored: this.label(reading, values, waited?.origin ?? messages.origin(message)),
      key: waited ? Buffer.from(waited.device) : messages.key(message),
    });
  }

  private label(
    { features, coordinates, group, timeMs, attribute, device }: DecodedReading,
    values: readonly unknown[],
    origin: Origin,
  ): Scored {
    const model = this.modelOf(group, timeMs);
    const {
      id = null,
      distance = null,
      score = null,
      balance,
    } = model?.assignPoint(coordinates, attribute) ?? {};
    const { generation = null, sequence = null } = model?.update ?? {};
    const valueAt = (at: number): unknown =>
      at < features.length ? features[at] : typeof values[at] === 'bigint' ? String(values[at]) : values[at];
    const reading = Object.fromEntries(this.fields.map((field, at) => [field, valueAt(at)]));
    return {
      reading,
      ...(device !== '' && { device }),
      cluster: id,
      distance,
      score,
      ...(balance && { balance }),
      generation,
      sequence,
      origin,
    };
  }
}
