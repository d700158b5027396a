// Works out how a table is written from its first lines.
import type { Options } from 'csv-parse';
import { parse } from 'csv-parse/sync';
import { BarycastError } from '../../common/errors.js';
import { isMissingWord, parseNumber } from '../formats/numbers.js';
import { cellOf, STARTS_LIKE_JSON } from '../formats/paths.js';
import { columnOf, type FieldRef } from '../formats/rows.js';

export interface TableOptions {
  /** A space stands for runs of spaces. */
  readonly delimiter?: string;
  readonly decimal?: '.' | ',';
  readonly header?: boolean;
  readonly columns?: readonly string[];
}

export interface TableLayout {
  readonly delimiter: string;
  readonly decimal: '.' | ',';
  /** One for each column; its number where the file gives no name. */
  readonly names: string[];
  /** The lines above the first row of data. */
  readonly skippedLines: number;
  /** The columns whose first rows have values, and no JSON among them for a path to go on into. */
  readonly plainColumns?: readonly number[];
}

/** In order of preference: a comma may be a decimal mark, and a space part of a time. */
const DELIMITERS = ['\t', ';', '|', ',', ' '];
const SAMPLE_LINES = 200;
const COMMA_NUMBER = /^[-+]?\d*,\d+(e[-+]?\d+)?$/i;
const THOUSANDS = /^[-+]?[1-9]\d{0,2},\d{3}$/;

export function parserOptions(delimiter: string): Options {
  return {
    delimiter,
    record_delimiter: '\n',
    relax_quotes: true,
    relax_column_count: true,
    ltrim: delimiter !== ' ',
  };
}

export function tidyCells(cells: string[], delimiter: string): string[] {
  return delimiter === ' ' ? cells.filter((cell) => cell !== '') : cells;
}

export function isBlankOrComment(cells: readonly string[]): boolean {
  return cells.every((cell) => cell.trim() === '') || /^(#(?!N\/A)|\/\/)/.test(cells[0]);
}

export function withDecimalPoint(cell: string): string {
  return COMMA_NUMBER.test(cell.trim()) ? cell.replace(',', '.') : cell;
}

function splitLine(line: string, delimiter: string): string[] {
  try {
    return tidyCells(parse(line, parserOptions(delimiter))[0] ?? [], delimiter).map((cell) => cell.trim());
  } catch {
    return [line];
  }
}

const isNumber = (cell: string): boolean => !Number.isNaN(parseNumber(withDecimalPoint(cell)));
const hasValues = (cells: string[]): boolean => !isBlankOrComment(cells) && cells.some(isNumber);

function commonest(values: number[]): number {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0]?.[0] ?? 0;
}

function chooseDelimiter(lines: string[]): string {
  const tail = lines.filter((line) => /\d/.test(line) && !isBlankOrComment([line])).slice(-20);
  const splits = (delimiter: string): boolean => {
    const rows = tail.map((line) => splitLine(line, delimiter));
    return (
      rows.filter((cells) => cells.length > 1 && (delimiter !== ' ' || cells.some(isNumber))).length >
      tail.length / 2
    );
  };
  return DELIMITERS.find(splits) ?? ',';
}

function chooseDecimal(rows: string[][], file: string): '.' | ',' {
  const cells = rows.flat();
  const commas = cells.filter((cell) => COMMA_NUMBER.test(cell));
  if (commas.length === 0) return '.';
  if (!commas.every((cell) => THOUSANDS.test(cell))) return ',';
  if (cells.some((cell) => cell.includes('.') && isNumber(cell))) return '.';
  throw new BarycastError(
    'CONFIG',
    `In ${file}, a number such as 1,234 could have a decimal comma or a thousands separator. ` +
      'Set source.decimal (--decimal) to "," or save the file without separators.',
  );
}

/** `wanted` helps to find a header whose names look like data. */
export function sniffLayout(
  sample: string[],
  options: TableOptions,
  wanted: readonly FieldRef[],
  file: string,
): TableLayout {
  const lines = sample.slice(0, SAMPLE_LINES);
  const delimiter = options.delimiter ?? chooseDelimiter(lines);
  const rows = lines.map((line) => splitLine(line, delimiter));
  const filled = (cells: string[]): number => cells.findLastIndex((cell) => cell !== '') + 1;
  const width = commonest(rows.filter(hasValues).map((cells) => cells.length));
  const body = rows.filter((cells) => hasValues(cells) && cells.length === width).slice(-SAMPLE_LINES / 2);
  const usedWidth = Math.max(0, ...body.map(filled));

  const later = body.length > 1 ? body.slice(1) : body;
  const numericColumns = [...Array(width).keys()].filter((at) => later.some((cells) => isNumber(cells[at])));
  const isText = (cell = ''): boolean => !isNumber(cell) && !isMissingWord(cell) && !/^nan$/i.test(cell);
  const isData = (cells: string[]): boolean =>
    hasValues(cells) &&
    cells.length >= usedWidth &&
    2 * numericColumns.filter((at) => isText(cells[at])).length < numericColumns.length;
  const firstData = rows.findIndex(isData);

  const candidates = rows.slice(0, firstData < 0 ? undefined : firstData + 1).map(uncomment);
  const names = options.columns ? [] : wanted.filter((field) => typeof field === 'string');
  const matches = candidates.map((cells) => names.filter((name) => cellOf(name, cells).column >= 0).length);
  let header = Math.max(...matches) > 0 ? matches.lastIndexOf(Math.max(...matches)) : -1;
  if (header < 0) {
    const above = firstData < 0 ? candidates.slice(0, 1) : candidates.slice(0, -1);
    const widest = Math.max(...above.map((cells) => cells.filter(Boolean).length));
    const isHeader = (cells: string[]): boolean =>
      cells.filter(Boolean).length === widest && filled(cells) >= Math.max(1, usedWidth - 1);
    header = usedWidth > 1 ? above.findIndex(isHeader) : above.findLastIndex(isHeader);
    if (header < 0 && (options.header || looksLikeNumberedHeader(rows[firstData], later)))
      header = Math.max(firstData, 0);
  }
  if (options.header === false) header = -1;

  // A header with the very names of `columns` says better than they do in which order they stand.
  const isNamed = header >= 0 && options.columns?.every((name) => columnOf(name, candidates[header]) >= 0);
  let given =
    (isNamed ? undefined : options.columns) ??
    (header < 0 ? [] : candidates[header].slice(0, filled(candidates[header])));
  // R leaves the column of row numbers without a name.
  if (
    !options.columns &&
    header >= 0 &&
    candidates[header].length === usedWidth - 1 &&
    startsWithRowNames(body)
  ) {
    given = ['', ...given];
  }
  const columns = [...Array(given.length || usedWidth).keys()];
  const below = rows.slice(header + 1).filter((cells) => cells.length >= columns.length);
  return {
    delimiter,
    decimal: options.decimal ?? chooseDecimal(body, file),
    names: columns.map((at) => given[at] || String(at + 1)),
    plainColumns: columns.filter(
      (at) =>
        below.some((cells) => !isMissingWord(cells[at])) &&
        !below.some((cells) => STARTS_LIKE_JSON.test(cells[at])),
    ),
    skippedLines:
      header >= 0
        ? header + 1
        : Math.max(
            0,
            rows.findIndex((cells) => !isBlankOrComment(cells) && cells.length >= usedWidth),
          ),
  };
}

function uncomment(cells: string[]): string[] {
  if (!cells[0]?.startsWith('#') || cells[0] === '#') return cells;
  return [cells[0].replace(/^#+\s*/, ''), ...cells.slice(1)];
}

function startsWithRowNames(body: string[][]): boolean {
  return body.every(
    ([first], at) => /^\d+$/.test(first) && (at === 0 || Number(first) > Number(body[at - 1][0])),
  );
}

/** Such as "Letter,1,2,3" or "0,1,2,3". */
function looksLikeNumberedHeader(cells: string[] | undefined, later: string[][]): boolean {
  const counts = (row: string[]): boolean => {
    const numbers = row.filter(isNumber);
    return (
      numbers.length > 4 &&
      Number(numbers[0]) <= 1 &&
      numbers.every((cell, at) => cell === String(Number(numbers[0]) + at))
    );
  };
  return cells !== undefined && counts(cells) && !later.some(counts);
}
