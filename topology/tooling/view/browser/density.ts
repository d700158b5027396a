// A table named `density` has a column for each feature, with the middles of a grid's cells, and `share`.
import type { Update } from '../../../updates/update.js';
import { brief, type Scale, svg } from './drawing.js';

export interface Density {
  /** Across and up, with the other features added up. */
  readonly cells: { readonly middle: number[]; readonly share: number }[];
  readonly sides: number[];
}

/** Undefined if the update has no map of these two features. */
export function densityOf({ tables, features }: Update, axes: readonly number[]): Density | undefined {
  if (!Object.hasOwn(tables, 'density')) return undefined;
  const { columns, rows } = tables.density;
  const [across, up] = axes.map((axis) => columns.indexOf(features[axis]));
  const share = columns.lastIndexOf('share');
  const cells = new Map<string, Density['cells'][number]>();
  for (const row of rows) {
    const [x, y, own] = [row[across], row[up], row[share]];
    if (typeof x !== 'number' || typeof y !== 'number' || typeof own !== 'number') return undefined;
    cells.set(`${x} ${y}`, { middle: [x, y], share: own + (cells.get(`${x} ${y}`)?.share ?? 0) });
  }
  if (cells.size === 0) return undefined;
  // Empty cells may be left out, so a side is the least step between two middles.
  const steps = [0, 1].map((axis) => {
    const middles = [...new Set(Array.from(cells.values(), ({ middle }) => middle[axis]))].sort(
      (a, b) => a - b,
    );
    return middles.slice(1).reduce((least, middle, at) => Math.min(least, middle - middles[at]), Infinity);
  });
  const least = Math.min(...steps);
  const fallback = Number.isFinite(least) ? least : 0.01;
  return {
    cells: [...cells.values()],
    sides: steps.map((step) => (Number.isFinite(step) ? step : fallback)),
  };
}

/** Darker by the square root of the share, so that thin outskirts show beside a hot spot. */
export function drawDensity({ cells, sides: [width, height] }: Density, x: Scale, y: Scale): SVGElement[] {
  const densest = cells.reduce((most, { share }) => Math.max(most, share), 0);
  return cells
    .filter(({ share }) => share > 0)
    .map(({ middle: [across, up], share }) => {
      const [left, top] = [x(across - width / 2), y(up + height / 2)];
      const box = { x: left, y: top, width: x(across + width / 2) - left, height: y(up - height / 2) - top };
      return svg(
        'rect',
        { ...box, class: 'cell', 'fill-opacity': (0.75 * Math.sqrt(share / densest)).toFixed(3) },
        svg('title', {}, `${brief(100 * share)}% at ${brief(across, 6)}, ${brief(up, 6)}`),
      );
    });
}
