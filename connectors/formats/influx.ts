// InfluxDB line protocol, which Telegraf writes unless it is told otherwise. Each line is a record.
import type { Format, LineFormat, OutgoingRow } from './format.js';
import { InfluxScanner, nameOf, UNCLOSED } from './influx-scanner.js';
import { type Container, flatEntries, PathFinder } from './paths.js';
import { type DecodeLimits, type FieldRef, foldName, type RowSink, textOf } from './rows.js';
import { textDecoder } from './text-decoder.js';
import { timeParser } from './time.js';
import { treeReader, type TreeOptions } from './tree.js';

const SAMPLE_LINES = 20;
const KEYS_KEPT = 2000;

/** The line's own measurement and timestamp win over a tag or field of that name. */
function recordOf(line: InfluxScanner, stampMs = NaN): Container {
  const entries: [string, unknown][] = [];
  for (let pair = 0; pair < line.pairs; pair++)
    entries.push([nameOf(line.writtenKey(pair)), line.value(pair)]);
  const record: Container = { measurement: '', ...Object.fromEntries(entries) };
  record.measurement = line.measurement();
  const time = line.time() ?? record.time ?? dateOf(stampMs);
  if (time !== undefined) record.time = time;
  return record;
}

const dateOf = (ms = NaN): Date | undefined => (Number.isNaN(ms) ? undefined : new Date(ms));

/** A wanted field that a key supplies, with the rest of its path. The nearer the spelling, the higher the rank. */
interface Target {
  readonly at: number;
  readonly rest: string;
  readonly rank: number;
}

function targetsOf(name: string, fields: readonly string[]): Target[] {
  return fields.flatMap((field, at): Target[] => {
    if (field === name) return [{ at, rest: '', rank: 3 }];
    if (foldName(field) === foldName(name)) return [{ at, rest: '', rank: 1 }];
    for (let dot = field.indexOf('.'); dot > 0; dot = field.indexOf('.', dot + 1))
      if (foldName(field.slice(0, dot)) === foldName(name))
        return [{ at, rest: field.slice(dot + 1), rank: 2 }];
    return [];
  });
}

type LineReader = (line: InfluxScanner, sink: RowSink) => void;

/** Reads fields by name, and copies nothing else out of the line. */
function namedReader(fields: readonly string[], limits: DecodeLimits): LineReader {
  const values = new Array<unknown>(fields.length);
  const ranks = new Uint8Array(fields.length);
  const finder = new PathFinder(limits);
  const [measurements, times] = ['measurement', 'time'].map((name) =>
    targetsOf(name, fields).filter(({ rest }) => rest === ''),
  );
  type Key = { readonly written: string; readonly targets: Target[] };
  const known = new Map<string, Key>();
  /** Lines mostly repeat the keys of the line before, in the same order. */
  const recent: Key[] = [];

  function keyAt(line: InfluxScanner, pair: number): Key {
    if (pair < recent.length && line.hasKey(pair, recent[pair].written)) return recent[pair];
    let key = known.get(line.writtenKey(pair));
    if (!key) {
      const written = Buffer.from(line.writtenKey(pair)).toString();
      key = { written, targets: targetsOf(nameOf(written), fields) };
      if (written.length > 200) return key;
      if (known.size >= KEYS_KEPT) known.clear();
      known.set(written, key);
    }
    if (pair <= recent.length && pair < KEYS_KEPT) recent[pair] = key;
    return key;
  }

  function give(targets: readonly Target[], given: unknown): void {
    for (const { at, rest, rank } of targets) {
      if (rank < ranks[at]) continue;
      const value = rest === '' ? given : finder.find(given, rest);
      if (value === undefined) continue;
      values[at] = value;
      ranks[at] = rank;
    }
  }

  return (line, sink) => {
    for (let at = 0; at < fields.length; at++) {
      values[at] = undefined;
      ranks[at] = 0;
    }
    finder.brokenLimit = undefined;
    const time = times.length > 0 ? line.time() : undefined;
    if (times.length > 0 && !time) give(times, dateOf(sink.message?.timestampMs()));
    for (let pair = 0; pair < line.pairs; pair++) {
      const { targets } = keyAt(line, pair);
      if (targets.length > 0) give(targets, line.value(pair));
    }
    if (measurements.length > 0) give(measurements, line.measurement());
    if (time) give(times, time);
    finder.handOver(values, sink);
  };
}

function lineReader(fields: readonly FieldRef[], limits: DecodeLimits, options?: TreeOptions): LineReader {
  if (options?.each === undefined && fields.every((field) => typeof field === 'string'))
    return namedReader(fields, limits);
  const readTree = treeReader(fields, limits, options);
  return (line, sink) => readTree(recordOf(line, sink.message?.timestampMs()), sink);
}

function countLines(line: InfluxScanner, most: number): number {
  let count = 0;
  while (count < most && line.next()) count++;
  return count;
}

export const influxLines: LineFormat = {
  reader(fields, limits, options) {
    const [line, read] = [new InfluxScanner(), lineReader(fields, limits, options)];
    const { arrayLength } = limits;
    return (text, sink) => {
      const mayBeTooMany =
        text.length > 2 * arrayLength && text.split('\n', arrayLength + 1).length > arrayLength;
      if (mayBeTooMany && countLines(line.reset(text), arrayLength + 1) > arrayLength)
        return sink.unreadable('too-large', `more lines than limits.arrayLength (${arrayLength})`);
      if (!line.reset(text).next())
        return text.includes('#') ? sink.leaveOut?.() : sink.unreadable('unparsable', 'the message is blank');
      do {
        if (line.problem) sink.unreadable('unparsable', `not line protocol: ${line.problem}`);
        else read(line, sink);
      } while (line.next());
    };
  },

  /** One record, or a list of them for several lines. Bad lines are passed over. */
  parse(text) {
    const records: Container[] = [];
    for (const line = new InfluxScanner().reset(text); line.next();)
      if (!line.problem) records.push(recordOf(line));
    return records.length > 1 ? records : records[0];
  },

  *split(text) {
    for (const line = new InfluxScanner().reset(text); line.next();)
      yield { start: line.start, end: line.end, isOpen: line.problem === UNCLOSED };
  },

  recognises: looksLikeInflux,
};

/** Whether most of the first lines are line protocol. The text may be cut off anywhere after its first line. */
export function looksLikeInflux(text: string): boolean {
  let [good, bad] = [0, 0];
  for (const line = new InfluxScanner().reset(text); good + bad < SAMPLE_LINES && line.next();) {
    const written = text.slice(line.start, line.end);
    // InfluxDB's exports begin with this statement.
    if (written.startsWith('CREATE DATABASE ')) continue;
    // A table's row may pass for a line, but it starts with a number or comes under a header.
    if (!line.problem && !/^([[{"]|[-+\d.:TZ]+[ ,])/.test(written)) good++;
    else if (good === 0 && !written.includes('=')) return false;
    else if (line.problem !== UNCLOSED && line.end < text.length) bad++;
  }
  return good > bad;
}

function writtenValue(value: unknown): string {
  if (typeof value === 'number' || typeof value === 'boolean') return String(value);
  if (typeof value === 'bigint') return `${value}i`;
  const text = Array.isArray(value) ? JSON.stringify(value) : (textOf(value) ?? '');
  return `"${text.replace(/["\\]/g, '\\$&')}"`;
}

const parseTime = timeParser({});

/** Only what reads back as the same time. Any other `time` stays a field, for `time.format` to read. */
function writtenTime(time: unknown): string | undefined {
  const text = textOf(time) ?? '';
  if (/^-?\d{1,19}$/.test(text)) return text;
  const ms = /^\d{4}-\d\d-\d\dT.*(Z|[-+]\d\d:\d\d)$/.test(text) ? parseTime(text) : NaN;
  // Outside these years, nanoseconds have too few or too many digits to be known by their size.
  return ms >= 1e11 && ms < 9e12 ? `${ms}000000` : undefined;
}

/** Text is written as string fields, which unlike tags can hold anything. */
function encode({ fields: { measurement, ...fields } }: OutgoingRow): string | { misfit: string } {
  const name = textOf(measurement) ?? 'readings';
  const time = writtenTime(fields.time);
  const entries = flatEntries(fields).filter(([key]) => key !== 'time' || time === undefined);
  const isUnwritable = (text: string): boolean => /^$|^[\t\r]|\n|\\$/.test(text);
  if (isUnwritable(name) || name.startsWith('#') || entries.length === 0) return { misfit: 'measurement' };
  const misfit = entries.find(([key]) => isUnwritable(key));
  if (misfit) return { misfit: misfit[0] };
  const pairs = entries.map(([key, value]) => `${key.replace(/[ ,=]/g, '\\$&')}=${writtenValue(value)}`);
  return `${name.replace(/[ ,]/g, '\\$&')} ${pairs.join(',')}${time === undefined ? '' : ` ${time}`}`;
}

export const influxFormat: Format = {
  title: 'InfluxDB line protocol',
  file: influxLines,
  supplies: { time: 'time' },
  open: (options) => ({
    decoder: (fields, limits) => textDecoder(influxLines.reader(fields, limits, options)),
    parse: (bytes) => influxLines.parse(bytes.toString()),
    encode,
  }),
};
