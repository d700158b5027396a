// Reads a table with an edge in each row. Node names may be any text, so unlike a table of readings it has no
// numbers by which to tell a header from data: names are judged instead, and a doubt is an error.
import { BarycastError } from '../../common/errors.js';
import { isBlankOrComment, type TableLayout } from '../../connectors/files/layout.js';
import { findColumn, readRows, type TableRow } from '../../connectors/files/table.js';
import { peek, readText } from '../../connectors/files/text.js';
import { columnOf, type DecodeLimits, type FieldRef } from '../../connectors/formats/rows.js';
import { EdgeList, type EdgesFile } from '../../operators/core/edge-list.js';

const DELIMITERS = ['\t', ';', '|', ',', ' '];
const SAMPLE_LINES = 50;
const USUAL_NAMES = [
  ['from', 'to'],
  ['source', 'target'],
  ['source', 'destination'],
  ['origin', 'destination'],
  ['src', 'dst'],
  ['start', 'end'],
  ['node1', 'node2'],
];

function delimiterOf(text: string, file: string): string {
  const lines = text
    .split('\n', 20 * SAMPLE_LINES)
    .filter((line) => !isBlankOrComment([line]))
    .slice(0, SAMPLE_LINES)
    .map((line) => line.replace(/"[^"]*"/g, 'x').trim());
  if (/^[[{]/.test(lines.at(0) ?? '')) {
    throw new BarycastError('INPUT', `${file} is JSON or Avro. Save it as CSV, with two nodes in each row.`);
  }
  return (
    DELIMITERS.find((mark) => 2 * lines.filter((line) => line.includes(mark)).length > lines.length) ?? ','
  );
}

interface Columns {
  readonly ends: number[];
  /** The row that names the columns or, if `isNamed` is false, may. Rows above it are a title. */
  readonly top: TableRow;
  readonly isNamed: boolean;
}

function columnsOf(head: TableRow[], given: EdgesFile, layout: TableLayout, key: string): Columns {
  const { file, from, to, header } = given;
  const wanted: FieldRef[][] = from && to ? [[from, to]] : header === false ? [] : USUAL_NAMES;
  const isNamed = wanted.flat().some((field) => typeof field === 'string');
  for (const top of isNamed ? head.slice(0, SAMPLE_LINES) : []) {
    const pair = wanted.find((fields) => fields.every((field) => columnOf(field, top.cells) >= 0));
    const names = top.cells;
    if (pair)
      return { top, isNamed, ends: pair.map((field) => findColumn(field, { ...layout, names }, file)) };
  }
  const [top] = head;
  if (from && to)
    return {
      top,
      isNamed,
      ends: [from, to].map((field) => findColumn(field, { ...layout, names: top.cells }, file)),
    };
  if (top.cells.slice(2).some((cell) => cell.trim() !== '')) {
    throw new BarycastError(
      'CONFIG',
      `${file} has more than two columns. Say which hold the nodes, by name or number: ${key}: { file: ..., from: 1, to: 2 }`,
    );
  }
  return { top, isNamed: false, ends: [0, 1] };
}

const patternOf = (name: string): string => name.replace(/\d+/g, '0');

/** Whether the top row is an edge after all, going by the nodes below it. */
function isEdge(pair: string[], below: EdgeList, isNamed: boolean): boolean {
  const patterns = new Set(below.names.slice(0, 1000).map(patternOf));
  const isNode = (name: string): boolean =>
    below.has(name) || (/\d/.test(name) && patterns.has(patternOf(name)));
  return isNamed ? pair.every(isNode) : pair.some(isNode);
}

/** `key` names the option in errors. */
export async function readEdges(given: EdgesFile, key: string, limits: DecodeLimits): Promise<EdgeList> {
  // Names must be exact, so no code page is guessed.
  const { file, header, encoding = 'utf-8' } = given;
  const encodingAdvice = `Name its code page, as in ${key}: { file: ..., encoding: windows-1252 }.`;
  const text = await peek(
    readText({ path: file, encoding, encodingAdvice }),
    (chunks) => chunks.join('').length > 16_000,
  );
  const delimiter = given.delimiter ?? delimiterOf(text.head.join(''), file);
  const layout: TableLayout = { delimiter, decimal: '.', names: [], skippedLines: 0 };
  const rows = await peek(
    readRows(text.whole, layout, limits, file),
    (some) => some.flat().length >= SAMPLE_LINES,
  );
  const edges = new EdgeList();
  if (rows.head.flat().length === 0) return edges;
  const { ends, top, isNamed } = columnsOf(rows.head.flat(), given, layout, key);
  const width = Math.max(top.cells.length, 2);
  const pairOf = ({ line, cells }: TableRow): [string, string] => {
    const pair = ends.map((column) => cells.at(column)?.trim() ?? '');
    const problem = pair.includes('')
      ? 'lacks a node. Each row needs two; a node without links is its own neighbour, as in "J7,J7"'
      : cells.slice(width).some((cell) => cell.trim() !== '') && `has more values than line ${top.line}`;
    if (problem) throw new BarycastError('INPUT', `${file}: line ${line} ${problem}.`);
    return [pair[0], pair[1]];
  };

  const [first, second] = pairOf(top);
  for await (const batch of rows.whole) {
    for (const row of batch) {
      if (row.line <= top.line) continue;
      const [from, to] = pairOf(row);
      // Joined files repeat their header.
      if (from !== first || to !== second) edges.add(from, to);
    }
  }
  const isHeader = header ?? (typeof given.from === 'string' || !isEdge([first, second], edges, isNamed));
  if (isHeader && header === undefined && !isNamed) {
    throw new BarycastError(
      'CONFIG',
      `${file}: line ${top.line} could be a header or an edge. Say which: ${key}: { file: ..., header: true } or false.`,
    );
  }
  if (isHeader) return edges;
  // What looked like a title is then edges too.
  for (const row of rows.head.flat().filter(({ line }) => line <= top.line)) edges.add(...pairOf(row));
  return edges;
}
