// Finds a field in plain data by its dotted path, which may go on into a string that holds JSON.
import { brokenLimit, parseMessage } from './json-text.js';
import { isOpaque } from './opaque.js';
import { columnOf, type DecodeLimits, type FieldRef, type RowSink } from './rows.js';

export type Container = Record<string, unknown>;

export const isContainer = (value: unknown): value is Container =>
  typeof value === 'object' && value !== null;

/** An array, or a typed one. */
export const isList = (value: unknown): value is readonly unknown[] =>
  Array.isArray(value) || ArrayBuffer.isView(value);

const owns = (record: Container, key: string): boolean =>
  Object.hasOwn(record, key) && !(key === 'length' && Array.isArray(record));

export const STARTS_LIKE_JSON = /^\s*[[{]/;
/** A record's fields lie in a few strings at most, and each is parsed once. */
const STRINGS_KEPT = 4;

export class PathFinder {
  /** The limit that some string broke, which made its fields absent. Whoever reports it clears it. */
  brokenLimit: string | undefined;
  private readonly parsed: [text: string, inner: unknown, broken?: string][] = [];

  constructor(private readonly limits: DecodeLimits) {}

  /** What a string holds if that is a JSON object or list, and otherwise the value itself. */
  opened(value: unknown): unknown {
    if (typeof value !== 'string') return value;
    let entry = this.parsed.find(([text]) => text === value);
    if (!entry) {
      if (!STARTS_LIKE_JSON.test(value)) return value;
      const broken = brokenLimit(value, this.limits);
      entry = [value, broken ? undefined : parseMessage(value), broken];
      if (this.parsed.unshift(entry) > STRINGS_KEPT) this.parsed.pop();
    }
    this.brokenLimit ??= entry[2];
    return entry[1] ?? value;
  }

  /** Gives the sink a row that was picked with this finder, unless a string in it broke a limit. */
  handOver(values: readonly unknown[], sink: RowSink): void {
    if (this.brokenLimit)
      sink.unreadable('too-large', `the JSON in a string is too large: ${this.brokenLimit}`);
    else sink.row(values);
    this.brokenLimit = undefined;
  }

  /** A key as it is written wins over a dotted path, so that "PM2.5" works. */
  find(outer: unknown, path: string): unknown {
    const record = this.opened(outer);
    if (!isContainer(record)) return undefined;
    if (owns(record, path)) return record[path];
    for (let dot = path.indexOf('.'); dot > 0; dot = path.indexOf('.', dot + 1)) {
      const value = this.find(this.find(record, path.slice(0, dot)), path.slice(dot + 1));
      if (value !== undefined) return value;
    }
    if (Array.isArray(record) || ArrayBuffer.isView(record)) return undefined;
    const keys = Object.keys(record);
    const column = columnOf(path, keys);
    return column < 0 ? undefined : record[keys[column]];
  }

  pick(record: Container, field: FieldRef, columns: readonly string[] = []): unknown {
    if (Array.isArray(record)) {
      const { column, rest } = cellOf(field, columns);
      return rest === undefined ? (record[column] as unknown) : this.find(record[column], rest);
    }
    if (typeof field === 'string') return this.find(record, field);
    return Object.hasOwn(record, field) ? record[field] : Object.values(record)[field - 1];
  }

  /** A short way for a path that is spelled as the record spells it. Where it finds a value, `pick` finds the same. */
  shortcut(field: FieldRef): (record: Container) => unknown {
    if (typeof field === 'number') return () => undefined;
    const dot = field.indexOf('.');
    if (dot <= 0) return (record) => (Object.hasOwn(record, field) ? record[field] : undefined);
    const [head, rest] = [field.slice(0, dot), field.slice(dot + 1)];
    const within = this.shortcut(rest);
    return (record) => {
      if (Object.hasOwn(record, field)) return record[field];
      const inner = Object.hasOwn(record, head) ? this.opened(record[head]) : undefined;
      return isContainer(inner) && !Array.isArray(inner) ? within(inner) : undefined;
    };
  }
}

/** Where a field is in a table: its column, or -1, and the rest of its path if that goes on into JSON in the cell. */
export function cellOf(field: FieldRef, names: readonly string[]): { column: number; rest?: string } {
  const whole = columnOf(field, names);
  if (whole >= 0 || typeof field === 'number') return { column: whole };
  for (let dot = field.lastIndexOf('.'); dot > 0; dot = field.lastIndexOf('.', dot - 1)) {
    const column = columnOf(field.slice(0, dot), names);
    if (column >= 0) return { column, rest: field.slice(dot + 1) };
  }
  return { column: -1 };
}

/** Takes, for each field, the text of its cell, and follows the paths that go on. Free if none does. */
export function cellOpener(
  cells: readonly { rest?: string }[],
  limits: DecodeLimits,
): (values: unknown[], sink: RowSink) => void {
  const paths = cells.flatMap(({ rest }, at) => (rest === undefined ? [] : { rest, at }));
  if (paths.length === 0) return (values, sink) => sink.row(values);
  const finder = new PathFinder(limits);
  return (values, sink) => {
    for (const { rest, at } of paths) values[at] = finder.find(values[at], rest);
    finder.handOver(values, sink);
  };
}

/** A record's values under their dotted paths, for a format that has no nesting. Those that are null are left out. */
export function flatEntries(record: Container, prefix = ''): [path: string, value: unknown][] {
  return Object.entries(record).flatMap(([key, value]): [string, unknown][] => {
    if (value === null || value === undefined) return [];
    const isNested =
      isContainer(value) && !(Array.isArray(value) || value instanceof Date || isOpaque(value));
    return isNested ? flatEntries(value, `${prefix}${key}.`) : [[prefix + key, value]];
  });
}

export const NO_LIMITS: DecodeLimits = { messageBytes: Infinity, depth: 1000, arrayLength: Infinity };

const finder = new PathFinder(NO_LIMITS);

/** For a record that a program has handed over, to which no limit applies. */
export const pickField = (record: Container, field: FieldRef, columns?: readonly string[]): unknown =>
  finder.pick(record, field, columns);
