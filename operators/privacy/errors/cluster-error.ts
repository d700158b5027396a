import { BarycastError } from '../../../common/errors.js';
import { rowOf, squaredDistance, sumOf, type WeightedPoints } from '../../core/geometry/points.js';
import type { Space } from '../../core/geometry/space.js';
import { kMeans } from '../../core/kmeans-solver/k-means.js';
import { PointSet, withPointSet } from '../../core/kmeans-solver/point-set.js';
import type { Random } from '../../core/random.js';
import { boundsOfAll, valueAt } from '../randomisers/unit-box.js';
import type { ErrorCase, ExactClusters, ErrorModel } from './error-model.js';

const SCORED_ROWS = 50_000;

const evenly = (coordinates: Float64Array, dims: number): WeightedPoints => ({
  dims,
  coordinates,
  weights: new Float64Array(coordinates.length / dims).fill(1),
});

function costErrorOf(points: WeightedPoints, centres: Float64Array, cost: number): Promise<number> {
  const { dims, coordinates, weights } = points;
  return withPointSet(points, (set) => {
    set.assign(centres);
    const gapOf = (label: number, row: number): number =>
      squaredDistance(coordinates, row, centres, label, dims) - cost / weights.length;
    return Math.sqrt(set.labels().reduce((sum, label, row) => sum + gapOf(label, row) ** 2, 0)) / cost;
  });
}

export async function exactClusters(
  space: Space,
  points: Float64Array,
  k: number,
  random: Random,
): Promise<ExactClusters> {
  const bounds = boundsOfAll(space, 'A plan');
  const count = Math.min(SCORED_ROWS, points.length / bounds.length);
  const coordinates = new Float64Array(count * space.dims);
  for (let row = 0; row < count; row++) {
    const values = rowOf(points, bounds.length, row).map((fraction, at) => valueAt(bounds[at], fraction));
    space.embed(values, coordinates, row);
  }
  const { clusters, cost } = await kMeans(evenly(coordinates, space.dims), { k, space, random, runs: 10 });
  const { centres } = clusters;
  if (cost > 1e-18 * count)
    return {
      coordinates,
      centres,
      cost,
      costError: await costErrorOf(evenly(coordinates, space.dims), centres, cost),
    };
  throw new BarycastError(
    'INPUT',
    `Within the ranges, the sample has no more distinct readings than operator.k (${k}). Use a larger sample, or check the ranges.`,
  );
}

/** How much more the published centroids cost than the best, as a share of the best. */
export function clusterErrorModel({ space, exact }: ErrorCase): ErrorModel {
  return {
    measure: 'excess-cost',
    lossesOf({ clusters: { centres } }) {
      if (centres.length === 0) return [NaN];
      const set = new PointSet(evenly(exact!.coordinates, space.dims));
      try {
        return [sumOf(set.assign(centres).costs) / exact!.cost - 1];
      } finally {
        set.dispose();
      }
    },
  };
}
