import { parse } from 'csv-parse/sync';
import { BarycastError } from '../../common/errors.js';
import { suggestion } from '../../common/suggest.js';
import {
  columnOf,
  type DecodeLimits,
  type FieldRef,
  foldName,
  type RowSink,
  unboxedValues,
} from '../formats/rows.js';
import { cellOf, cellOpener, NO_LIMITS } from '../formats/paths.js';
import { isBlankOrComment, type TableLayout, parserOptions, tidyCells, withDecimalPoint } from './layout.js';
import { type Line, readBlocks } from './lines.js';
import { Block, type CellUse, PlainRow, plainRowReader } from './plain-row.js';

export interface TableRow {
  readonly line: number;
  readonly cells: string[];
}

/** Splits a line whose only quotes stand around whole cells. Undefined for anything harder. */
function splitPlainly(text: string, delimiter: string): string[] | undefined {
  const cells = text.split(delimiter);
  if (!text.includes('"')) return cells;
  for (let at = 0; at < cells.length; at++) {
    const cell = cells[at];
    const isWrapped = cell.length > 1 && cell[0] === '"' && cell.indexOf('"', 1) === cell.length - 1;
    if (isWrapped) cells[at] = cell.slice(1, -1);
    else if (cell.includes('"')) return undefined;
  }
  return cells;
}

/** The rows of data. Most lines are simply split, at several times the speed of csv-parse, which gets the rest. */
export async function* readRows(
  text: AsyncIterable<string>,
  layout: TableLayout,
  limits: DecodeLimits,
  file: string,
): AsyncGenerator<TableRow[]> {
  const { delimiter, skippedLines } = layout;
  /** A row with a line end inside quotes. */
  let open: Line | undefined;
  const unclosed = (): BarycastError =>
    new BarycastError('INPUT', `${file}: line ${open!.line} has a quote that is never closed.`);

  function cellsOf(row: Line): string[] | undefined {
    try {
      return splitPlainly(row.text, delimiter) ?? parse(row.text, parserOptions(delimiter))[0] ?? [];
    } catch (error) {
      return (error as { code?: string }).code === 'CSV_QUOTE_NOT_CLOSED'
        ? undefined
        : row.text.split(delimiter);
    }
  }

  for await (const lines of readBlocks(text, limits.messageBytes, file)) {
    const block = new Block(lines.text, delimiter);
    const rows: TableRow[] = [];
    for (let line = lines.line, start = 0, end: number; start < lines.text.length; line++, start = end + 1) {
      end = lines.text.indexOf('\n', start);
      if (line <= skippedLines) continue;
      const plain = open ? undefined : block.plainRow(line, start, end);
      if (plain) {
        rows.push(plain);
        continue;
      }
      const next = { line, text: lines.text.slice(start, end) };
      if (next.text.trim() === '') continue;
      const row = open ? { line: open.line, text: `${open.text}\n${next.text}` } : next;
      const split = open && !next.text.includes('"') ? undefined : cellsOf(row);
      open = split ? undefined : row;
      if (open && open.text.length > limits.messageBytes) throw unclosed();
      const cells = split && tidyCells(split, delimiter);
      if (cells && !isBlankOrComment(cells)) rows.push({ line: row.line, cells });
    }
    yield rows;
  }
  if (open) throw unclosed();
}

/** A row with too few or too many values may have them in the wrong columns. */
export function fitsLayout(cells: readonly string[], { names }: TableLayout): boolean {
  return (
    cells.length === names.length ||
    (cells.length > names.length && cells.slice(names.length).every((cell) => !cell.trim()))
  );
}

/** Throws a CONFIG error for a field that the table lacks, or has twice. */
export function findColumn(field: FieldRef, { names }: TableLayout, file: string): number {
  const column = columnOf(field, names);
  if (column < 0 || column >= names.length) {
    const known = names
      .slice(0, 30)
      .map((name) => JSON.stringify(name))
      .join(', ');
    const hint = typeof field === 'string' ? suggestion(field, names) : '';
    throw new BarycastError(
      'CONFIG',
      `${file} has no column ${JSON.stringify(field)}.${hint} Its columns are ${known}.`,
    );
  }
  const isTwin = (name: string): boolean =>
    names.includes(String(field)) ? name === field : foldName(name) === foldName(names[column]);
  if (typeof field === 'string' && names.filter(isTwin).length > 1) {
    throw new BarycastError(
      'CONFIG',
      `${file} has several columns named "${field}". Use a column number, such as ${column + 1}.`,
    );
  }
  return column;
}

/** As `findColumn`, but a field that is no column may be a path into the JSON in one. */
export function findCell(field: FieldRef, layout: TableLayout, file: string): ReturnType<typeof cellOf> {
  const { column, rest } = cellOf(field, layout.names);
  return rest === undefined || layout.plainColumns?.includes(column)
    ? { column: findColumn(field, layout, file) }
    : { column: findColumn(layout.names[column], layout, file), rest };
}

/** A field that `isNumber` may come as a number. All others come as text. */
export function tableReader(
  layout: TableLayout,
  fields: readonly FieldRef[],
  file: string,
  isNumber: readonly boolean[] = [],
  limits: DecodeLimits = NO_LIMITS,
): (row: TableRow, sink: RowSink) => void {
  const places = fields.map((field) => findCell(field, layout, file));
  const columns = places.map(({ column }) => column);
  const handOver = cellOpener(places, limits);
  const uses = layout.names.map((): CellUse => 'skip');
  columns.forEach(
    (column, at) => (uses[column] = isNumber[at] && uses[column] !== 'text' ? 'number' : 'text'),
  );
  const tidy = (cell: string): string =>
    layout.decimal === ',' ? withDecimalPoint(cell.trim()) : cell.trim();
  const cells = unboxedValues(uses.length);
  const readPlain = plainRowReader(layout, uses, tidy, cells);
  const values = unboxedValues(fields.length);
  return (row, sink) => {
    if (!(row instanceof PlainRow && readPlain(row))) {
      if (!fitsLayout(row.cells, layout)) {
        return sink.unreadable(
          'unparsable',
          `${row.cells.length} values where the table has ${layout.names.length} columns`,
        );
      }
      for (const column of columns) cells[column] = tidy(row.cells[column]);
    }
    for (let at = 0; at < columns.length; at++) values[at] = cells[columns[at]];
    handOver(values, sink);
  };
}
