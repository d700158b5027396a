import { numberOf, parseNumber } from '../../connectors/formats/numbers.js';
import { type FieldRef, type Origin, textOf } from '../../connectors/formats/rows.js';
import { MAX_COORDINATE } from '../../operators/core/geometry/points.js';
import type { Job } from '../pipeline/compile.js';
import { attributeField, deviceSourceOf, readingFields, readsDevice } from '../pipeline/fields.js';
import { shapingOf } from '../pipeline/shaping.js';
import { attributeValue, MAX_ATTRIBUTE_LENGTH } from '../updates/attribute.js';
import { categoryFinder } from './categories.js';
import { fieldFault, MissingValues, NO_SINGLE_VALUE } from './missing-values.js';
import { timeFault, type TimeReader, timeReader } from './reading-time.js';
import type { Fault, Reason } from './rejection.js';

export const MAX_GROUP_LENGTH = 1000;
const DEGREES = {
  linear: [-Infinity, Infinity],
  angle: [-Infinity, Infinity],
  lat: [-90, 90],
  lon: [-180, 360],
};

/** The reading in hand. The next one overwrites it. */
export interface DecodedReading {
  /** In the sensor's units. */
  readonly features: Float64Array;
  /** As the pipeline's space embeds the features. */
  readonly coordinates: Float64Array;
  /** NaN if the pipeline names no time. */
  readonly timeMs: number;
  readonly group: string | null;
  /** Empty unless it is read from a field. */
  readonly device: string;
  readonly attribute: string;
  /** For a reading that has waited for others: its device, and where its first record was. */
  readonly waited?: { readonly device: string; readonly origin: Origin };
}

/** Turns the values of the wanted fields into a reading, or says why they are none. */
export class ReadingDecoder implements DecodedReading {
  timeMs = NaN;
  group: string | null = null;
  device = '';
  attribute = '';
  waited: DecodedReading['waited'];

  readonly features: Float64Array;
  readonly coordinates: Float64Array;

  private readonly fields: FieldRef[];
  private readonly lowest: Float64Array;
  private readonly highest: Float64Array;
  private readonly finders: (((value: unknown) => number) | undefined)[];
  private readonly missing: MissingValues;
  /** A value that was computed is no code for "no reading". */
  private readonly isComputed: boolean[];
  /** 0 if any number could mean something other than itself. */
  private readonly plainFeatures: number;
  private readonly timeParts: number;
  private readonly readsDevice: boolean;
  private readonly needsDevice: boolean;
  /** Among the fields, or -1. */
  private readonly attributeAt: number;
  private readonly timeOf: TimeReader;

  constructor(private readonly job: Job) {
    const { pipeline, space } = job;
    this.fields = readingFields(pipeline);
    this.features = new Float64Array(space.measures.length);
    this.coordinates = new Float64Array(space.dims);
    this.lowest = Float64Array.from(space.measures, ({ type }) => DEGREES[type][0]);
    this.highest = Float64Array.from(space.measures, ({ type }) => DEGREES[type][1]);
    this.finders = space.labels.map(
      ({ categories, other }) => categories && categoryFinder({ categories, other }),
    );
    this.missing = new MissingValues(pipeline.source.missing);
    this.isComputed = (shapingOf(pipeline)?.features ?? []).flatMap(({ isDerived, vector }) =>
      Array<boolean>(vector?.length ?? 1).fill(isDerived || vector !== undefined),
    );
    this.plainFeatures =
      this.missing.listed.size > 0 || this.finders.some(Boolean) ? 0 : this.features.length;
    this.timeParts = pipeline.time?.field.length ?? 0;
    this.readsDevice = readsDevice(pipeline);
    this.needsDevice = deviceSourceOf(pipeline) === 'field';
    this.attributeAt =
      attributeField(pipeline) === undefined
        ? -1
        : this.fields.length - (pipeline.groupBy === undefined ? 1 : 2);
    this.timeOf = timeReader(pipeline);
  }

  /** Makes this the reading that `values` hold. `timeMs` is its time, if shaping has read that already. */
  decode(values: readonly unknown[], timeMs?: number): Fault | undefined {
    const { features, coordinates, finders, missing } = this;
    const { space, pipeline } = this.job;
    for (let at = this.takeNumbers(values); at < features.length; at++) {
      const value = values[at];
      const find = finders[at];
      if (find) {
        const place = find(value);
        if (place < 0) return this.categoryFault(at, value);
        features[at] = place + 0.5;
        continue;
      }
      const number = numberOf(value);
      if (!Number.isFinite(number) || (missing.listed.size > 0 && !this.isComputed[at] && missing.has(value)))
        return missing.faultOf(this.fields[at], value);
      if (number < this.lowest[at] || number > this.highest[at]) {
        return this.fault(
          'out-of-range',
          at,
          `is not between ${this.lowest[at]} and ${this.highest[at]} degrees`,
        );
      }
      features[at] = number;
    }
    space.embed(features, coordinates, 0);
    for (let at = 0; at < coordinates.length; at++) {
      if (!(Math.abs(coordinates[at]) <= MAX_COORDINATE))
        return this.fault('out-of-range', space.valueOfAxis(at), `is beyond ${MAX_COORDINATE}`);
    }

    if (timeMs !== undefined) this.timeMs = timeMs;
    else if (
      this.timeParts > 0 &&
      Number.isNaN((this.timeMs = this.timeOf(values, features.length, this.timeParts)))
    )
      return timeFault(pipeline, this.fields[features.length]);
    if (this.readsDevice) {
      const at = features.length + this.timeParts;
      this.device = textOf(values[at]) ?? '';
      if (this.device === '' && this.needsDevice) return this.fault('missing-device', at, NO_SINGLE_VALUE);
    }
    if (this.attributeAt >= 0) {
      const value = (this.attribute = attributeValue(values[this.attributeAt]));
      if (
        value === '' ||
        (missing.listed.size > 0 && (missing.listed.has(value) || missing.listed.has(parseNumber(value))))
      )
        return this.fault('missing-attribute', this.attributeAt, NO_SINGLE_VALUE);
      if (value.length > MAX_ATTRIBUTE_LENGTH)
        return this.fault('too-large', this.attributeAt, `is longer than ${MAX_ATTRIBUTE_LENGTH} characters`);
    }
    if (pipeline.groupBy === undefined) return undefined;
    const at = this.fields.length - 1;
    const group = textOf(values[at]);
    if (group === undefined) return this.fault('missing-group', at, NO_SINGLE_VALUE);
    if (group.length > MAX_GROUP_LENGTH)
      return this.fault('too-large', at, `is longer than ${MAX_GROUP_LENGTH} characters`);
    this.group = group;
    return undefined;
  }

  /** The usual case, in a loop that boxes no number. Returns how many leading features it has taken. */
  private takeNumbers(values: readonly unknown[]): number {
    const { features, lowest, highest, plainFeatures } = this;
    let at = 0;
    for (; at < plainFeatures; at++) {
      const value = values[at];
      if (typeof value !== 'number' || !(value > lowest[at] && value < highest[at])) break;
      features[at] = value;
    }
    return at;
  }

  private categoryFault(at: number, value: unknown): Fault {
    return this.missing.has(value)
      ? this.fault('missing-feature', at, 'is missing')
      : this.fault(
          'unknown-category',
          at,
          'is none of its categories; list it, or name one of them as "other"',
        );
  }

  private fault(reason: Reason, at: number, problem: string): Fault {
    return fieldFault(reason, this.fields[at], problem);
  }
}
