import { BarycastError } from '../../common/errors.js';
import type { FormatOptions, LineFormat } from '../formats/format.js';
import { type FormatName, formatOf } from '../formats/formats.js';
import type { DecodeFunction } from '../formats/own-format.js';
import type { DecodeLimits, FieldRef, Messages, RowSink } from '../formats/rows.js';
import { jsonLines } from '../formats/text-formats.js';
import { sniffLayout, type TableLayout, type TableOptions } from './layout.js';
import { type Line, readJsonItems, readLines, readSplitLines } from './lines.js';
import { readRows, tableReader, type TableRow } from './table.js';
import { displayName, peek, readText, type TextSource } from './text.js';

export interface DataFileOptions extends TextSource, TableOptions {
  readonly format?: FormatName;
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

export async function openDataFile(options: DataFileOptions, wanted: readonly FieldRef[]): Promise<DataFile> {
  const { limits } = options;
  const name = displayName(options.path);
  const { head, whole } = await peek(readText(options), (chunks) =>
    isEnoughToSniff(chunks, limits.messageBytes),
  );
  const start = head.join('');
  if (start.trim() === '') throw new BarycastError('INPUT', `${name} is empty.`);

  const lines = start.split('\n');
  const looksLikeJson =
    /^\s*(\{|\[\s*([{["\d-]|$))/.test(start) ||
    lines.slice(0, 20).some((line) => /^\s*\{".*\}\s*$/.test(line));
  const format =
    formatOf({ format: options.format ?? 'auto', decode: options.decode }).file ??
    (looksLikeJson ? jsonLines : 'table');
  if (format !== 'table') {
    return {
      kind: 'lines',
      format,
      name,
      limits,
      options,
      batches: readMessages(format, start, whole, limits.messageBytes, name),
    };
  }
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
    const read = tableReader(file.layout, fields, file.name, isNumber);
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
