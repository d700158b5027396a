import type { Table, Update } from '../../../updates/update.js';
import { brief, colourOf, html, svg, swatch } from './drawing.js';

const SHOWN_ROWS = 200;
const SHOWN_COLUMNS = 40;
/** Not the colours of the first clusters. */
const FIRST_SHARE_COLOUR = 5;

type Cell = Node | string | number | null;

/** A scrolling table, which says how much of it is left out. */
export function drawTable(
  columns: readonly string[],
  rows: readonly Cell[][],
  total = rows.length,
): HTMLElement {
  const cellOf = (tag: string, cell: Cell, column: number): HTMLElement => {
    const text = typeof cell === 'number' && (Number.isInteger(cell) ? String(cell) : brief(cell, 6));
    const node = html(tag, text || ((cell as Node | string | null) ?? '–'));
    node.classList.toggle('text', typeof rows.at(0)?.[column] === 'string');
    return node;
  };
  const rowOf = (tag: string, cells: readonly Cell[]): HTMLElement =>
    html('tr', ...cells.slice(0, SHOWN_COLUMNS).map((cell, column) => cellOf(tag, cell, column)));
  const shown = rows.slice(0, SHOWN_ROWS).map((row) => rowOf('td', row));
  const leftOut = [
    total > shown.length && `${brief(total - shown.length, 7)} more rows`,
    columns.length > SHOWN_COLUMNS && `${columns.length - SHOWN_COLUMNS} more columns`,
  ].filter(Boolean);
  const box = html(
    'div',
    html('table', html('thead', rowOf('th', columns)), html('tbody', ...shown)),
    ...(leftOut.length > 0 ? [html('p', `The update has ${leftOut.join(' and ')}.`)] : []),
  );
  box.className = 'scrolls';
  return box;
}

export function drawTables(tables: readonly [string, Table][]): HTMLElement[] {
  return tables.map(([name, { columns, rows }]) => {
    const card = html('section', html('h2', name), drawTable(columns, rows));
    card.className = 'card';
    return card;
  });
}

/** For each cluster, a bar that is divided by the values of the protected attribute. */
export function drawShares({ centroids }: Update): HTMLElement[] {
  const values = [...new Set(centroids.flatMap(({ shares }) => Object.keys(shares ?? {})))].sort();
  if (values.length === 0) return [];
  const rows = centroids.slice(0, SHOWN_ROWS).map(({ id, shares }) => {
    let left = 0;
    const parts = Object.entries(shares ?? {})
      .sort(([a], [b]) => values.indexOf(a) - values.indexOf(b))
      .map(([value, share]) => {
        const box = {
          x: left,
          width: 100 * share,
          height: 1,
          fill: colourOf(FIRST_SHARE_COLOUR + values.indexOf(value)),
        };
        left += box.width;
        return svg('rect', box, svg('title', {}, `${value}: ${brief(100 * share)}%`));
      });
    return [
      `Cluster ${id}`,
      svg('svg', { class: 'bar', viewBox: '0 0 100 1', preserveAspectRatio: 'none' }, ...parts),
    ];
  });
  const legend = html('ul', ...values.map((value, at) => html('li', swatch(FIRST_SHARE_COLOUR + at), value)));
  return [legend, drawTable([], rows, centroids.length)];
}
