import { isMissingWord, isNotFiniteWord, parseNumber } from '../../connectors/formats/numbers.js';
import { type FieldRef, textOf } from '../../connectors/formats/rows.js';
import { timeParser } from '../../connectors/formats/time.js';
import { MAX_COORDINATE } from '../../operators/core/geometry/points.js';
import type { Job } from '../pipeline/compile.js';
import { attributeField, deviceSourceOf, wantedFields } from '../pipeline/fields.js';
import { attributeValue, MAX_ATTRIBUTE_LENGTH } from '../updates/attribute.js';
import { categoryFinder } from './categories.js';
import type { Fault, Reason } from './rejection.js';

const MAX_GROUP_LENGTH = 1000;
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
  /** Empty unless the method reads it from a field. */
  readonly device: string;
  readonly attribute: string;
}

/** Turns the values of the wanted fields into a reading, or says why they are none. */
export class ReadingDecoder implements DecodedReading {
  timeMs = NaN;
  group: string | null = null;
  device = '';
  attribute = '';

  readonly features: Float64Array;
  readonly coordinates: Float64Array;

  private readonly fields: FieldRef[];
  private readonly lowest: Float64Array;
  private readonly highest: Float64Array;
  private readonly finders: (((value: unknown) => number) | undefined)[];
  private readonly missing: Set<unknown>;
  /** 0 if any number could mean something other than itself. */
  private readonly plainFeatures: number;
  private readonly timeParts: number;
  private readonly readsDevice: boolean;
  /** Among the fields, or -1. */
  private readonly attributeAt: number;
  private readonly parseTime: (value: unknown) => number;

  constructor(private readonly job: Job) {
    const { pipeline, space } = job;
    this.fields = wantedFields(pipeline);
    this.features = new Float64Array(space.measures.length);
    this.coordinates = new Float64Array(space.dims);
    this.lowest = Float64Array.from(space.measures, ({ type }) => DEGREES[type][0]);
    this.highest = Float64Array.from(space.measures, ({ type }) => DEGREES[type][1]);
    this.finders = space.labels.map(
      ({ categories, other }) => categories && categoryFinder({ categories, other }),
    );
    this.missing = new Set(pipeline.source.missing.flatMap((value) => [value, parseNumber(String(value))]));
    this.missing.delete(NaN);
    this.plainFeatures = this.missing.size > 0 || this.finders.some(Boolean) ? 0 : this.features.length;
    this.timeParts = pipeline.time?.field.length ?? 0;
    this.readsDevice = deviceSourceOf(pipeline) === 'field';
    this.attributeAt =
      attributeField(pipeline) === undefined
        ? -1
        : this.fields.length - (pipeline.groupBy === undefined ? 1 : 2);
    this.parseTime = timeParser(pipeline.time ?? {});
  }

  /** Makes this the reading that `values` hold. */
  decode(values: readonly unknown[]): Fault | undefined {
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
      const number = typeof value === 'number' ? value : numberOf(value);
      if (!Number.isFinite(number) || (missing.size > 0 && missing.has(number)))
        return this.featureFault(at, value, number);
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

    if (this.timeParts > 0 && Number.isNaN((this.timeMs = this.timeOf(values)))) {
      const format = pipeline.time?.format;
      return this.fault(
        'bad-time',
        features.length,
        format
          ? `does not match time.format (${format})`
          : 'is not an ISO 8601 or epoch time; set time.format',
      );
    }
    if (this.readsDevice) {
      const at = features.length + this.timeParts;
      this.device = textOf(values[at]) ?? '';
      if (this.device === '') return this.fault('missing-device', at, 'is missing, or is not a single value');
    }
    if (this.attributeAt >= 0) {
      const value = (this.attribute = attributeValue(values[this.attributeAt]));
      if (value === '' || (missing.size > 0 && (missing.has(value) || missing.has(parseNumber(value)))))
        return this.fault('missing-attribute', this.attributeAt, 'is missing, or is not a single value');
      if (value.length > MAX_ATTRIBUTE_LENGTH)
        return this.fault('too-large', this.attributeAt, `is longer than ${MAX_ATTRIBUTE_LENGTH} characters`);
    }
    if (pipeline.groupBy === undefined) return undefined;
    const at = this.fields.length - 1;
    const group = textOf(values[at]);
    if (group === undefined) return this.fault('missing-group', at, 'is missing, or is not a single value');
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

  private timeOf(values: readonly unknown[]): number {
    const first = this.features.length;
    if (this.timeParts === 1) return this.parseTime(values[first]);
    const parts = values.slice(first, first + this.timeParts).map(textOf);
    return parts.includes(undefined) ? NaN : this.parseTime(parts.join(' '));
  }

  private isMissing(value: unknown, number: number): boolean {
    return (
      value === undefined ||
      value === null ||
      this.missing.has(number) ||
      this.missing.has(value) ||
      (typeof value === 'string' && isMissingWord(value))
    );
  }

  private categoryFault(at: number, value: unknown): Fault {
    return this.isMissing(value, numberOf(value))
      ? this.fault('missing-feature', at, 'is missing')
      : this.fault(
          'unknown-category',
          at,
          'is none of its categories; list it, or name one of them as "other"',
        );
  }

  private featureFault(at: number, value: unknown, number: number): Fault {
    const text = typeof value === 'string' ? value : undefined;
    if (this.isMissing(value, number)) return this.fault('missing-feature', at, 'is missing');
    const isNotFinite =
      typeof value === 'number' || !Number.isNaN(number) || (text !== undefined && isNotFiniteWord(text));
    return isNotFinite
      ? this.fault('not-finite', at, 'is NaN or infinite')
      : this.fault('not-a-number', at, 'is not a number');
  }

  private fault(reason: Reason, at: number, problem: string): Fault {
    const field = this.fields[at];
    return {
      reason,
      detail: `${typeof field === 'number' ? `column ${field}` : JSON.stringify(field)} ${problem}`,
    };
  }
}

function numberOf(value: unknown): number {
  return typeof value === 'string' ? parseNumber(value) : typeof value === 'bigint' ? Number(value) : NaN;
}
