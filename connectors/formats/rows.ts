import { isOpaque } from './opaque.js';

/** A field name, a dotted path, or a column number from 1. */
export type FieldRef = string | number;

export type Unreadable = 'unparsable' | 'null-value' | 'too-large';

/** What is known of a message beside its value. A file's line has none of it. */
export interface MessageFacts {
  key(): Buffer | null;
  topic(): string | undefined;
  headers(): Headers;
  /** NaN if it has none. */
  timestampMs(): number;
}

/** By name. Of two with one name, the last. */
export type Headers = ReadonlyMap<string, Buffer | null>;
export const NO_HEADERS: Headers = new Map();

/** What a format keeps between one partition's messages. It is checkpointed as JSON, bounded, and expires when unused. */
export interface FormatMemory {
  get(name: string): unknown;
  /** Call it again after changing the value. False if `limits.devices` leaves no room for a new name. */
  set(name: string, value: unknown): boolean;
  delete(name: string): void;
}

/** Takes the rows of one message. */
export interface RowSink {
  /** One value for each wanted field, undefined where it is absent. The array is reused. */
  row(values: readonly unknown[]): void;
  /** In place of a row. `detail` never quotes the data. */
  unreadable(reason: Unreadable, detail: string): void;
  /** In place of a row, for a sound message that is not meant to hold a reading, such as a command. It is counted. */
  leaveOut?(): void;
  readonly message?: MessageFacts;
  /** Set for a format that `remembers`. */
  readonly memory?: FormatMemory;
}

/** An array for a row's values. While it only ever holds numbers, it keeps them unboxed. */
export function unboxedValues(length: number): unknown[] {
  return Array.from({ length }, () => NaN);
}

/** Calls the sink at least once, unless the message is an empty list. Never throws on bad bytes. */
export type Decoder = (bytes: Buffer, start: number, end: number, sink: RowSink) => void;

export const refusing =
  (detail: string): Decoder =>
  (_bytes, _start, _end, sink) =>
    sink.unreadable('unparsable', detail);

export type Origin =
  { readonly topic: string; readonly partition: number; readonly offset: number } | { readonly line: number };

/** A batch of Kafka records or of a file's rows. Valid until the source is asked for the next. */
export interface Messages {
  readonly count: number;
  /** The record's own timestamp, or NaN. */
  timestampMs(index: number): number;
  /** The broker set the timestamps, and not the senders. */
  readonly hasAppendTime?: boolean;
  decode(index: number, sink: RowSink): void;
  origin(index: number): Origin;
  key(index: number): Buffer | null;
  /** A quicker way to a key, which gives undefined unless that is short and in printable ASCII. */
  plainKey?(index: number): string | undefined;
  value(index: number): Buffer | null;
  headers?(index: number): Headers;
  /** Set where the source was read once before: no later batch holds a time before this. */
  readonly completeThroughMs?: number;
}

/** NaN for a time that the sender chose, which could close a private window early. */
export function appendTimeOf(messages: Messages, index: number): number {
  return messages.hasAppendTime ? messages.timestampMs(index) : NaN;
}

export interface DecodeLimits {
  readonly messageBytes: number;
  readonly depth: number;
  readonly arrayLength: number;
}

/** Every field that a record lacks folds all the names that it has. */
const foldedNames = new Map<string, string>();

/** Names match whatever their letter case, their surrounding space, and spaces for underscores. */
export function foldName(name: string): string {
  let folded = foldedNames.get(name);
  if (folded !== undefined) return folded;
  folded = name.normalize().trim().toLowerCase().replace(/\s+/g, '_');
  if (foldedNames.size >= 10_000) foldedNames.clear();
  if (name.length <= 200) foldedNames.set(name, folded);
  return folded;
}

/** The index of a field among `names`, or -1. */
export function columnOf(field: FieldRef, names: readonly string[]): number {
  if (typeof field === 'number') return field - 1;
  const exact = names.indexOf(field);
  return exact >= 0 ? exact : names.map(foldName).indexOf(foldName(field));
}

/** A field's value as a name, if it is a single value. */
export function textOf(value: unknown): string | undefined {
  if (typeof value === 'string') return value === '' ? undefined : value;
  if (value instanceof Date) return value.toJSON() ?? undefined;
  if (isOpaque(value)) return textOf(value.$bytes);
  return typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean'
    ? String(value)
    : undefined;
}

/** One message of a batch, as a batch of its own. */
export const singleMessage = (messages: Messages, index: number): Messages =>
  someMessages(messages, index, 1);

export function someMessages(messages: Messages, first: number, count: number): Messages {
  return {
    count,
    hasAppendTime: messages.hasAppendTime,
    timestampMs: (index) => messages.timestampMs(first + index),
    decode: (index, sink) => messages.decode(first + index, sink),
    origin: (index) => messages.origin(first + index),
    key: (index) => messages.key(first + index),
    plainKey: (index) => messages.plainKey?.(first + index),
    value: (index) => messages.value(first + index),
    headers: (index) => messages.headers?.(first + index) ?? NO_HEADERS,
  };
}
