// What is known of an edge node or a device since its birth: the wanted metrics, their aliases, and their last values.
import { entryIn } from '../../../common/maps.js';
import { nameTest, namesWithin } from '../metric-names.js';
import { type DecodeLimits, type FieldRef, foldName } from '../rows.js';
import { type Metric, type Payload, timeOf } from './payload.js';
import { DATA_TYPES, valueOf } from './values.js';

export interface KnownMetric {
  readonly name: string;
  readonly alias: string | null;
  readonly type: number;
  /** A template's instance has no value. Its members are named  instance/member. */
  readonly isTemplate: boolean;
  /** Null if it has none. */
  value: unknown;
  sinceMs: number;
  /** The last historical value, which held until a live one that came later. */
  past?: { readonly value: unknown; readonly sinceMs: number; untilMs: number | null };
}

/** A value that a message reports. */
export interface Report {
  readonly metric: KnownMetric;
  readonly value: unknown;
  readonly timeMs: number;
  readonly isHistorical: boolean;
}

/** The values of all known metrics at one time. */
export interface Snapshot {
  readonly timeMs: number;
  readonly values: [name: string, value: unknown][];
}

/** Which names a birth keeps. */
export interface Interest {
  isMetric(name: string): boolean;
  isTemplate(name: string): boolean;
  /** False if another name that is matched as loosely would do as well. */
  isExact(name: string): boolean;
}

const MAX_NAME_LENGTH = 1000;

export const EVERYTHING: Interest = { isMetric: () => true, isTemplate: () => true, isExact: () => true };

export function interestIn(fields: readonly FieldRef[]): Interest {
  const names = namesWithin(fields);
  const templates = names.flatMap((name) =>
    [...name.matchAll(/\//g)].map(({ index }) => name.slice(0, index)),
  );
  const exact = new Set([...names, ...templates]);
  // A metric of one of these names could otherwise take the place of the message's own.
  const isOwn = (name: string): boolean => name === 'time' || name === 'device';
  return {
    isMetric: nameTest(names.filter((name) => !isOwn(name))),
    isTemplate: nameTest(templates),
    isExact: (name) => exact.has(name),
  };
}

const aliasOf = ({ alias }: Metric): string | null => (alias === undefined ? null : String(alias));

/** The wanted metrics of a birth at `bornMs`. Throws a ProtobufFault. */
export function metricsOfBirth(
  birth: Payload,
  bornMs: number,
  interest: Interest,
  limits: DecodeLimits,
): KnownMetric[] {
  const known = new Map<string, KnownMetric>();
  const folded = new Set<string>();
  function add(metrics: readonly Metric[], prefix: string): void {
    for (const metric of metrics) {
      const { template, datatype: type = 0 } = metric;
      const name = prefix + metric.name;
      if (!metric.name || name.length > MAX_NAME_LENGTH || template?.isDefinition) continue;
      if (!(template ? interest.isTemplate(name) : interest.isMetric(name))) continue;
      if (folded.has(foldName(name)) && !interest.isExact(name)) continue;
      if (metric.isHistorical && known.has(name)) continue;
      folded.add(foldName(name));
      const value = template || metric.isHistorical ? null : valueOf(metric, type, limits);
      const sinceMs = Math.min(timeOf(metric) || bornMs, bornMs) || 0;
      known.set(name, { name, alias: aliasOf(metric), type, isTemplate: Boolean(template), value, sinceMs });
      if (template) add(template.metrics, `${name}/`);
    }
  }
  add(birth.metrics, '');
  return [...known.values()];
}

/** Finds a metric by its name, or by its alias after a NUL. It is made again after a restart. */
const indexes = new WeakMap<readonly KnownMetric[], Map<string, KnownMetric>>();

function indexOf(known: readonly KnownMetric[]): Map<string, KnownMetric> {
  let index = indexes.get(known);
  if (index) return index;
  indexes.set(known, (index = new Map()));
  for (const metric of known) {
    index.set(metric.name, metric);
    if (metric.alias !== null) index.set(`\0${metric.alias}`, metric);
  }
  return index;
}

/** What a data message says of the known metrics. It changes nothing. Throws a ProtobufFault. */
export function reportsOf(
  data: Payload,
  sentMs: number,
  known: readonly KnownMetric[],
  limits: DecodeLimits,
): Report[] {
  const [index, reports] = [indexOf(known), [] as Report[]];
  function add(
    metrics: readonly Metric[],
    prefix: string,
    outerMs: number,
    isOuterHistorical: boolean,
  ): void {
    for (const given of metrics) {
      const metric = index.get(given.name ? prefix + given.name : `\0${given.alias}`);
      if (!metric) continue;
      const [timeMs, isHistorical] = [
        timeOf(given) || outerMs,
        isOuterHistorical || Boolean(given.isHistorical),
      ];
      if (metric.isTemplate) add(given.template?.metrics ?? [], `${metric.name}/`, timeMs, isHistorical);
      else reports.push({ metric, value: valueOf(given, metric.type, limits), timeMs, isHistorical });
    }
  }
  add(data.metrics, '', sentMs, false);
  return reports;
}

/** A live value says nothing of the time before it was taken. */
function valueAt({ value, sinceMs, past }: KnownMetric, timeMs: number): unknown {
  const holds = past && past.sinceMs <= timeMs && timeMs < (past.untilMs ?? Infinity);
  return holds ? past.value : sinceMs <= timeMs ? value : null;
}

export function snapshotOf(known: readonly KnownMetric[], timeMs: number, isHistorical = false): Snapshot {
  const values = known
    .filter(({ isTemplate }) => !isTemplate)
    .map((metric): [string, unknown] => {
      const value = isHistorical ? valueAt(metric, timeMs) : metric.value;
      return [
        metric.name,
        metric.type === DATA_TYPES.dateTime && typeof value === 'number' ? new Date(value) : value,
      ];
    });
  return { timeMs, values };
}

function apply({ metric, value, timeMs, isHistorical }: Report): void {
  const sinceMs = timeMs || 0;
  if (isHistorical) {
    metric.past = { value, sinceMs, untilMs: metric.sinceMs > sinceMs ? metric.sinceMs : null };
    return;
  }
  if (metric.past) metric.past.untilMs ??= sinceMs;
  [metric.value, metric.sinceMs] = [value, sinceMs];
}

/** Takes the reports in, and gives a snapshot for each of their times: first the historical ones, and each kind in order. */
export function* applyReports(
  known: readonly KnownMetric[],
  reports: readonly Report[],
): Generator<Snapshot> {
  for (const isHistorical of [true, false]) {
    const byTime = new Map<number, Report[]>();
    for (const report of reports)
      if (report.isHistorical === isHistorical) entryIn(byTime, report.timeMs, () => []).push(report);
    for (const [timeMs, together] of [...byTime].sort(([a], [b]) => a - b)) {
      together.forEach(apply);
      yield snapshotOf(known, timeMs, isHistorical);
    }
  }
}

export function forgetValues(known: readonly KnownMetric[]): void {
  for (const metric of known) [metric.value, metric.past] = [null, undefined];
}
