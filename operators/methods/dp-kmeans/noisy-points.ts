// Clustering what noise has already hidden. All of it is post-processing, and costs no privacy.
import { selectRows, sumOf, type WeightedPoints } from '../../core/geometry/points.js';
import { Space } from '../../core/geometry/space.js';
import { kMeans } from '../../core/kmeans-solver/k-means.js';
import { type PointSet, withPointSet } from '../../core/kmeans-solver/point-set.js';
import { seedPlusPlus } from '../../core/kmeans-solver/seeding.js';
import type { Random } from '../../core/random.js';
import type { NoisyClusters } from './algorithm-contract.js';
import { uniformInBox } from './packing.js';
import { clampToBox } from './population.js';

const RESTARTS = 10;
const SIGNED_PASSES = 20;

export function heavierThan({ dims, coordinates, weights }: WeightedPoints, least: number): WeightedPoints {
  const kept = [...weights.keys()].filter((row) => weights[row] > least);
  return { dims, coordinates: selectRows(coordinates, dims, kept), weights: selectRows(weights, 1, kept) };
}

/** Every release has k centres. Those that are lacking are random points of the unit ball, of weight 0. */
export function padded(found: NoisyClusters, k: number, dims: number, random: Random): NoisyClusters {
  const [centres, weights] = [uniformInBox(k * dims, 1 / Math.sqrt(dims), random), new Float64Array(k)];
  centres.set(found.centres);
  weights.set(found.weights);
  return { centres, weights };
}

/** For positive weights. */
export async function clusterPoints(
  points: WeightedPoints,
  k: number,
  random: Random,
  runs = RESTARTS,
): Promise<NoisyClusters> {
  const { clusters } = await kMeans(points, { k, space: Space.plain(points.dims), random, runs, threads: 1 });
  return padded(clusters, k, points.dims, random);
}

/** Lloyd on signed weights, in which the noise of empty regions cancels. Clamping them at 0 would add mass there. */
export function signedLloyd(set: PointSet, start: Float64Array): NoisyClusters & { cost: number } {
  for (let pass = 0, centres = start; ; pass++) {
    const { changed, weights, costs, means } = set.assign(centres);
    if (pass === SIGNED_PASSES || (pass > 0 && changed === 0))
      return { centres, weights, cost: sumOf(costs) };
    centres = centres.map((old, at) =>
      weights[Math.floor(at / set.dims)] < 1 ? old : clampToBox(means[at]),
    );
  }
}

/** The best of several signed runs, each seeded from the points that stand out above `noiseLevel`. */
export function clusterSigned(
  points: WeightedPoints,
  k: number,
  noiseLevel: number,
  random: Random,
): Promise<NoisyClusters> {
  const sure = heavierThan(points, noiseLevel);
  return withPointSet(sure.weights.length >= k ? sure : heavierThan(points, 0), (seeds) =>
    withPointSet(points, (set) => {
      const none = new Float64Array(0);
      const fits = Array.from({ length: RESTARTS }, () => {
        const centres = seeds.count > 0 ? seedPlusPlus(seeds, k, random) : none;
        return signedLloyd(set, padded({ centres, weights: none }, k, points.dims, random).centres);
      });
      return fits.reduce((best, fit) => (fit.cost < best.cost ? fit : best));
    }),
  );
}
