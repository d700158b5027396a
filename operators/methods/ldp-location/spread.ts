// The map comes from an iteration and the hot spots from the map, so neither has a formula for its error.
import type { Space } from '../../core/geometry/space.js';
import { lloyd } from '../../core/kmeans-solver/lloyd.js';
import { PointSet } from '../../core/kmeans-solver/point-set.js';
import type { Random } from '../../core/random.js';
import { bootstrapSpread } from '../../privacy/estimators/resample.js';
import { densityMap } from './density.js';
import type { LocationSummary } from './summary.js';

export interface Spread {
  /** Of each cell's share. */
  readonly cells: Float64Array;
  /** Of each hot spot, as a distance in the pipeline's metric. */
  readonly hotSpots: number[];
}

/** `cells` has the coordinates of every cell of the map. Each resample moves `centres` by Lloyd, which keeps their order. */
export function spreadOf(
  summary: LocationSummary,
  { cells, centres, space }: { cells: Float64Array; centres: Float64Array; space: Space },
  resamples: number,
  random: Random,
): Spread {
  const { dims } = space;
  const spread = bootstrapSpread(summary.binCounts(), resamples, random, (counts) => {
    const weights = densityMap(summary.parameters, counts);
    if (centres.length === 0) return weights;
    const set = new PointSet({ dims, coordinates: cells, weights });
    try {
      return Float64Array.of(...weights, ...lloyd(set, centres, space).centres);
    } finally {
      set.dispose();
    }
  });
  const first = cells.length / dims;
  return {
    cells: spread.subarray(0, first),
    hotSpots: Array.from({ length: centres.length / dims }, (_, row) =>
      Math.hypot(...spread.subarray(first + row * dims, first + (row + 1) * dims)),
    ),
  };
}
