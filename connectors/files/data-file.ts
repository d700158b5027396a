import { BarycastError, refuse } from '../../common/errors.js';
import type { Format, FormatOptions, LineFormat } from '../formats/format.js';
import { type FormatName, formatOf } from '../formats/formats.js';
import { looksLikeInflux } from '../formats/influx.js';
import type { DecodeFunction } from '../formats/own-format.js';
import type { DecodeLimits, FieldRef, Messages, RowSink } from '../formats/rows.js';
import { sniffLayout, type TableLayout, type TableOptions } from './layout.js';
import { type Line, readJsonItems, readLines, readSplitLines } from './lines.js';
import { readRows, tableReader, type TableRow } from './table.js';
import { displayName, peek, readText, type TextSource } from './text.js';

export interface DataFileOptions extends TextSource, TableOptions {
  readonly format?: FormatName;
  /** The file only stands for a topic in that format, so it may be in that or in any that is known by its content. */
  readonly isSample?: boolean;
  readonly each?: string;
  readonly decode?: DecodeFunction;
  readonly limits: DecodeLimits;
}

/** An open file. Its batches can be read once. */
export type DataFile = { readonly name: string; readonly limits: DecodeLimits } & (
  | { readonly kind: 'table'; readonly layout: TableLayout; readonly batches: AsyncIterable<TableRow[]> }
  | {
      readonly kind: 'lines';
      readonly format: LineFormat;
      /** Set if its content showed a format other than JSON. */
      readonly recognised?: FormatName;
      readonly options: FormatOptions;
      readonly batches: AsyncIterable<Line[]>;
    }
);

/** A live stream may pause at any time, so the layout is judged as soon as there is a line of numbers. */
function isEnoughToSniff(chunks: string[], maxLength: number): boolean {
  const text = chunks.join('');
  const lines = text
    .split('\n')
    .slice(0, -1)
    .filter((line) => line.trim() !== '');
  return (
    text.length > maxLength ||
    lines.length > 200 ||
    /^\s*[[{]/.test(lines[0] ?? '') ||
    lines.slice(1).some((line) => /\d/.test(line))
  );
}

/** How a file starts whose JSON is not one message on each line. */
const SPANS_LINES = {
  items: /^\s*(\[\s*[[{]|[[{] *\n|\[\s*\])/,
  whole: /^\s*(\[|\[.*[{},]|\{)[ \t]*\n(?!\[)/,
};

function readMessages(
  format: LineFormat,
  start: string,
  text: AsyncIterable<string>,
  maxLength: number,
  name: string,
): AsyncIterable<Line[]> {
  const { json, split } = format;
  if (split) return readSplitLines(text, maxLength, name, split);
  return json && SPANS_LINES[json].test(start)
    ? readJsonItems(text, maxLength, name, json === 'whole')
    : readLines(text, maxLength, name);
}

/** How the file is read, if its options leave no doubt. */
function statedFormat({ format = 'auto', decode, path, isSample }: DataFileOptions): Format['file'] {
  const { file, title } = formatOf({ format: isSample ? 'auto' : format, decode });
  // An Avro container holds its own schema, and is known by its first bytes.
  if (file || isSample || format === 'auto' || format === 'avro') return file;
  return refuse(
    `${displayName(path)} cannot be read with  format: ${format}, since nothing in a file marks where a message of ` +
      `${title} ends. Read the messages from a topic, or save the readings as CSV or JSON Lines and leave source.format out.`,
  );
}

const looksLikeJson = (start: string): boolean =>
  /^\s*(\{|\[\s*([{["\d-]|$))/.test(start) ||
  start.split('\n', 20).some((line) => /^\s*\{".*\}\s*$/.test(line));

/** The format other than JSON or a table that a file's start shows. SenML is JSON too, so it is never guessed. */
function recognise(
  start: string,
  options: DataFileOptions,
  wanted: readonly FieldRef[],
): FormatName | undefined {
  const { format = 'auto', isSample, delimiter, decimal, header, columns } = options;
  const expected: Format['file'] = isSample ? formatOf({ format }).file : undefined;
  if (typeof expected === 'object' && expected.recognises?.(start)) return format;
  const isMeantAsTable =
    (delimiter ?? decimal ?? header ?? columns) !== undefined ||
    wanted.some((field) => typeof field === 'number');
  return !isMeantAsTable && !looksLikeJson(start) && looksLikeInflux(start) ? 'influx' : undefined;
}

/** The format that `openDataFile` would find in a file whose options name none, unless that is JSON or a table. */
export async function recognisedFormat(
  options: DataFileOptions,
  wanted: readonly FieldRef[],
): Promise<FormatName | undefined> {
  if (statedFormat(options)) return undefined;
  const head: string[] = [];
  for await (const chunk of readText(options)) {
    head.push(chunk);
    if (isEnoughToSniff(head, options.limits.messageBytes)) break;
  }
  return recognise(head.join(''), options, wanted);
}

export async function openDataFile(options: DataFileOptions, wanted: readonly FieldRef[]): Promise<DataFile> {
  const { limits } = options;
  const name = displayName(options.path);
  const stated = statedFormat(options);
  const { head, whole } = await peek(readText(options), (chunks) =>
    typeof stated === 'object' && !stated.json
      ? chunks.some((chunk) => chunk.trim() !== '')
      : isEnoughToSniff(chunks, limits.messageBytes),
  );
  const start = head.join('');
  if (start.trim() === '') throw new BarycastError('INPUT', `${name} is empty.`);

  const recognised = stated ? undefined : recognise(start, options, wanted);
  const format = stated ?? formatOf({ format: recognised ?? (looksLikeJson(start) ? 'json' : 'csv') }).file!;
  if (format !== 'table') {
    const batches = readMessages(format, start, whole, limits.messageBytes, name);
    return { kind: 'lines', format, recognised, name, limits, options, batches };
  }
  if (options.each !== undefined) {
    refuse(
      `${name} is a table, whose rows source.each cannot unpack. Save it as JSON Lines, or leave source.each out ` +
        'and name a value within a cell by its path, such as payload.temp.',
    );
  }
  const lines = start.split('\n');
  // The last line of a long sample is probably cut off.
  const layout = sniffLayout(
    start.length > 16_000 && lines.length > 2 ? lines.slice(0, -1) : lines,
    options,
    wanted,
    name,
  );
  return {
    kind: 'table',
    name,
    limits,
    layout,
    batches: readRows(whole, layout, limits, name),
  };
}

function asMessages<Row extends { line: number }>(
  rows: Row[],
  decode: (row: Row, sink: RowSink) => void,
  textOf: (row: Row) => string,
): Messages {
  return {
    count: rows.length,
    timestampMs: () => NaN,
    decode: (index, sink) => decode(rows[index], sink),
    origin: (index) => ({ line: rows[index].line }),
    key: () => null,
    value: (index) => Buffer.from(textOf(rows[index])),
  };
}

/** The file's rows as messages that decode to `fields`. Those marked in `isNumber` are read faster. */
export async function* messagesOf(
  file: DataFile,
  fields: readonly FieldRef[],
  isNumber?: readonly boolean[],
): AsyncGenerator<Messages> {
  if (file.kind === 'table') {
    const read = tableReader(file.layout, fields, file.name, isNumber, file.limits);
    for await (const rows of file.batches) {
      yield asMessages(rows, read, (row) => row.cells.join(file.layout.delimiter));
    }
  } else {
    const read = file.format.reader(fields, file.limits, file.options);
    for await (const lines of file.batches)
      yield asMessages(
        lines,
        (line, sink) =>
          read(file.format.json && line.text.endsWith(',') ? line.text.slice(0, -1) : line.text, sink),
        (line) => line.text,
      );
  }
}
