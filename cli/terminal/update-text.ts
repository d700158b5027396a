import { digitsOf, intervalOf } from '../../topology/tooling/view/browser/interval.js';
import type { Estimate, Privacy, Table, Update } from '../../topology/updates/update.js';
import { VECTORS_TABLE, vectorsOf } from '../../topology/updates/vectors.js';
import { counted, formatNumber, formatTable, printable } from './text.js';

const SHOWN_ESTIMATES = 200;
const SHOWN_ROWS = 12;
const SHOWN_OF_A_VECTOR = 4;
const SHOWN_CHARACTERS = 80;

export function formatUpdate(update: Update): string {
  const { pipeline, group, window, count, cost, changes, estimates, tables, notes, privacy } = update;
  const brief = (time: string): string => time.replace('.000Z', 'Z').replace('T00:00:00Z', '');
  const heading = [
    group ?? pipeline,
    window && `${brief(window.start)} to ${brief(window.end)}`,
    count !== null && counted(count, privacy?.unit === 'device' ? 'device' : 'reading'),
    cost !== null && `cost ${formatNumber(cost)}`,
    privacy && formatPrivacy(privacy),
  ];
  const vanished = changes.filter(({ type }) => type === 'vanished').map(({ id }) => id);
  return [
    printable(heading.filter(Boolean).join('   ')),
    ...centroidLines(update),
    ...(vanished.length > 0 ? [`vanished: ${vanished.join(', ')}`] : []),
    ...estimateLines(estimates),
    ...Object.entries(tables).flatMap(([name, table]) =>
      name === VECTORS_TABLE && vectorsOf(update).length > 0 ? [] : tableLines(name, table),
    ),
    ...notes.map(printable),
    '',
  ].join('\n');
}

function formatPrivacy({ epsilon, delta, localEpsilon, unit, spent, simulated }: Privacy): string {
  const figures = [
    `epsilon ${formatNumber(epsilon, 3)}`,
    typeof localEpsilon === 'number' ? `local ${formatNumber(localEpsilon, 3)}` : `for each ${unit}`,
    `spent ${formatNumber(spent, 3)}`,
    ...(delta > 0 ? [`delta ${Number(delta.toPrecision(2)).toExponential()}`] : []),
  ];
  return `${figures.join(', ')}${simulated ? ' (simulated)' : ''}`;
}

function centroidLines(update: Update): string[] {
  const { window, features, metric, centroids, changes } = update;
  if (centroids.length === 0) return [];
  const long = vectorsOf(update).filter(({ length }) => length > 2 * SHOWN_OF_A_VECTOR);
  const shown = [...features.keys()].filter(
    (at) => !long.some(({ first, length }) => at >= first + SHOWN_OF_A_VECTOR && at < first + length),
  );
  const changeOf = new Map(changes.map(({ id, type }) => [id, type]));
  const values = [...new Set(centroids.flatMap(({ shares }) => Object.keys(shares ?? {})))].sort();
  const rows = centroids.map(({ id, position, weight, radius, shares }) => {
    const shareOf = new Map(Object.entries(shares ?? {}));
    return [
      String(id),
      ...shown.map((at) => formatNumber(position[at], /lat|lon/.test(metric[at].type) ? 7 : 5)),
      formatNumber(weight),
      radius === null ? '-' : formatNumber(radius, 3),
      ...values.map((value) => `${(100 * (shareOf.get(value) ?? 0)).toFixed(1)}%`),
      (window && changeOf.get(id)) || '',
    ];
  });
  const header = ['id', ...shown.map((at) => features[at]), 'weight', 'radius', ...values, ''];
  return [
    formatTable([header, ...rows], [header.length - 1]),
    ...long.map(({ name, length }) => printable(`${name} has ${length} values, which --output json gives`)),
  ];
}

const leftOut = (count: number): string[] =>
  count > 0 ? [`and ${formatNumber(count)} more, which --output json gives`] : [];

function estimateLines(estimates: Estimate[]): string[] {
  if (estimates.length === 0) return [];
  const rows = estimates.slice(0, SHOWN_ESTIMATES).map((estimate) => {
    const format = (value: number): string => formatNumber(value, digitsOf(estimate));
    return [estimate.name, format(estimate.value), intervalOf(estimate)?.map(format).join(' to ') ?? '-'];
  });
  return [
    formatTable([['estimate', 'value', '95% interval'], ...rows], [0]),
    ...leftOut(estimates.length - rows.length),
  ];
}

const shortened = (text: string): string =>
  text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}...` : text;

function tableLines(name: string, { columns, rows }: Table): string[] {
  const share = columns.lastIndexOf('share');
  // A map's first rows are a corner of it, which says nothing.
  const isMap = name === 'density' && share >= 0 && rows.length > SHOWN_ROWS;
  const ordered = isMap ? rows.toSorted((a, b) => Number(b[share]) - Number(a[share])) : rows;
  const textOf = (cell: number | string | null): string =>
    typeof cell === 'number'
      ? Number.isInteger(cell)
        ? String(cell)
        : formatNumber(cell, 6)
      : (cell ?? '-');
  const shown = ordered.slice(0, SHOWN_ROWS).map((row) => row.map(textOf).map(shortened));
  const texts = [...columns.keys()].filter((column) => typeof rows.at(0)?.[column] === 'string');
  return [
    '',
    `${printable(name)}${isMap ? ', densest first' : ''}:`,
    formatTable([columns, ...shown], texts),
    ...leftOut(rows.length - shown.length),
  ];
}
