// From the points of one export to wide records: one for each set of attributes and each round of collection.
import { entryIn } from '../../../common/maps.js';
import { tooManyItems } from '../json-text.js';
import type { Container } from '../paths.js';
import { mostFields, ProtobufFault, tooManyFields } from '../protobuf/reader.js';
import type { DecodeLimits } from '../rows.js';
import { type Attributes, attributesOf, numberIn, objectOf, objectsIn } from './attributes.js';

/** An SDK stamps each instrument as it gets to it, so the points of one round lie a little apart. */
const ROUND_MS = 1000;
/** The flag of a point that only says that its series has ended. */
const NO_RECORDED_VALUE = 1;
/** The specification allows 255. */
const MAX_NAME_LENGTH = 1000;
const DISTRIBUTIONS = ['histogram', 'exponentialHistogram', 'summary'];

type Entry = [name: string, value: unknown];

interface Point {
  readonly metric: string;
  /** Of its resource, its scope and itself. */
  readonly attributes: readonly Attributes[];
  readonly series: string;
  /** 0 if it has none. */
  readonly timeMs: number;
  readonly values: Entry[];
}

function timeOf(nanos: unknown): number {
  const digits = typeof nanos === 'number' && Number.isInteger(nanos) ? BigInt(nanos) : nanos;
  const text = typeof digits === 'string' || typeof digits === 'bigint' ? String(digits) : '';
  return /^\d{1,20}$/.test(text) ? Number(text.slice(0, -6)) : 0;
}

/** Its values, by what follows the metric's name in theirs. */
function partsOf(point: Container, kind: string): Entry[] {
  if (!DISTRIBUTIONS.includes(kind)) return [['', numberIn(point.asDouble ?? point.asInt)]];
  // JSON leaves out a zero, unless the field is optional.
  const [count, sum] = [
    numberIn(point.count) ?? 0,
    numberIn(point.sum) ?? (kind === 'summary' ? 0 : undefined),
  ];
  const buckets = Array.isArray(point.bucketCounts) ? point.bucketCounts.map(numberIn) : [];
  return [
    ['.count', count],
    ['.sum', sum],
    ['.mean', sum === undefined || count === 0 ? undefined : Number(sum) / Number(count)],
    ['.min', numberIn(point.min)],
    ['.max', numberIn(point.max)],
    ['.buckets', buckets.length > 0 ? buckets : undefined],
    ...objectsIn(point.quantileValues).map(({ quantile, value }): Entry => {
      const percent = Number((100 * Number(numberIn(quantile) ?? 0)).toPrecision(10));
      return [`.p${String(percent).replace('.', '_')}`, numberIn(value) ?? 0];
    }),
  ];
}

/** The points with a wanted value, by their resource. One resource may be listed several times. */
function pointsOf(request: Container, isWanted: (name: string) => boolean): Map<string, Point[]> {
  const byResource = new Map<string, Point[]>();
  function add(metric: Container, outer: Attributes[], points: Point[]): void {
    const { name } = metric;
    // A wanted field's beginnings are wanted too, so this passes a histogram of which some part is wanted.
    if (typeof name !== 'string' || name === '' || name.length > MAX_NAME_LENGTH || !isWanted(name)) return;
    for (const kind of ['gauge', 'sum', ...DISTRIBUTIONS]) {
      for (const point of objectsIn(objectOf(metric[kind]).dataPoints)) {
        if (Number(numberIn(point.flags)) & NO_RECORDED_VALUE) continue;
        const values = partsOf(point, kind)
          .map(([part, value]): Entry => [name + part, value])
          .filter(([field, value]) => value !== undefined && isWanted(field));
        if (values.length === 0) continue;
        const attributes = [...outer, attributesOf(point, isWanted)];
        const series = `{${attributes.flatMap(({ label }) => label || []).join()}}`;
        points.push({ metric: name, attributes, series, timeMs: timeOf(point.timeUnixNano), values });
      }
    }
  }
  for (const { resource, scopeMetrics } of objectsIn(request.resourceMetrics)) {
    const ofResource = attributesOf(resource, isWanted);
    const points = entryIn(byResource, ofResource.label, () => []);
    for (const { scope, metrics } of objectsIn(scopeMetrics)) {
      const outer = [ofResource, attributesOf(scope, isWanted)];
      for (const metric of objectsIn(metrics)) add(metric, outer, points);
    }
  }
  return byResource;
}

/** All series of a round get the time of its first point, so that `device` can join them. */
function* roundsOf(points: Point[]): Generator<[timeMs: number, points: Point[]]> {
  let [startMs, bySeries] = [0, new Map<string, Map<string, Point>>()];
  const ended = (): [number, Point[]][] =>
    [...bySeries.values()].map((metrics) => [startMs, [...metrics.values()]]);
  for (const point of points.sort((a, b) => a.timeMs - b.timeMs)) {
    const isRepeated = bySeries.get(point.series)?.has(point.metric);
    if (bySeries.size === 0 || isRepeated || point.timeMs - startMs >= ROUND_MS) {
      yield* ended();
      [startMs, bySeries] = [point.timeMs, new Map<string, Map<string, Point>>()];
    }
    entryIn(bySeries, point.series, () => new Map()).set(point.metric, point);
  }
  yield* ended();
}

/** Throws a ProtobufFault. */
export function recordsOf(
  request: Container,
  isWanted: (name: string) => boolean,
  limits: DecodeLimits,
): object[] {
  const records: object[] = [];
  let fieldsLeft = mostFields(limits);
  for (const points of pointsOf(request, isWanted).values()) {
    for (const [timeMs, together] of roundsOf(points)) {
      const [{ attributes, series }] = together;
      const entries = [
        ...attributes.flatMap((one) => one.entries),
        ...together.flatMap(({ values }) => values),
      ];
      if ((fieldsLeft -= entries.length) < 0) throw tooManyFields(limits);
      if (records.length >= limits.arrayLength) throw new ProtobufFault('too-large', tooManyItems(limits));
      records.push({
        ...Object.fromEntries(entries),
        time: timeMs === 0 ? undefined : new Date(timeMs),
        series,
      });
    }
  }
  return records;
}
