import { dot } from '../../../core/geometry/points.js';
import { type Anchor, clampToUnit, lengthOf } from '../vectors.js';
import type { Decoded } from './decoded.js';

export interface CellSum extends Anchor {
  readonly share: number;
  /** An unbiased estimate of the share times the cell's mean offset from its origin, in radii. */
  readonly sum: Float64Array;
  /** Of each coordinate of `sum`. */
  readonly variance: number;
}

/** Each cell's mean, shrunk towards its origin as far as noise explains the offset (empirical Bayes). */
export function locateCells(cells: readonly CellSum[], dims: number): Decoded {
  const total = (of: (cell: CellSum) => number): number => cells.reduce((sum, cell) => sum + of(cell), 0);
  const energy = total(({ sum, variance }) => dot(sum, sum) - dims * variance);
  const spread = Math.max(1e-9, energy / (dims * total(({ share }) => share ** 2)));
  const trustIn = ({ share, variance }: CellSum): number => spread / (spread + variance / share ** 2);
  const places = cells.map((cell) => {
    const { origin, radius, share, sum } = cell;
    const scale = Math.min(trustIn(cell) / share, 1 / Math.max(lengthOf(sum), 1e-300));
    return {
      position: origin.map((value, axis) => clampToUnit(value + radius * scale * sum[axis])),
      share,
      blur: radius ** 2 * Math.min(1, dims * spread * (1 - trustIn(cell))),
    };
  });
  if (places.length === 0) return { places };
  return { places, signalShare: total((cell) => cell.share * trustIn(cell)) / total(({ share }) => share) };
}
