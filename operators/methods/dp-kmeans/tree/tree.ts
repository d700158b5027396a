// A quadtree finds anchors, rings around them give weighted points, and the clusters of those are lifted back
// from a projection. After Cohen-Addad, Epasto, Mirrokni, Narayanan and Zhong, "Near-Optimal Private and
// Scalable k-Clustering", 2022. The stages share one budget, cells must pass a threshold, a noisy mean stands
// in for the solver inside each ring, and nothing is sampled. The paper's approximation bound does not carry over.
import type { WeightedPoints } from '../../../core/geometry/points.js';
import { Space } from '../../../core/geometry/space.js';
import { withPointSet } from '../../../core/kmeans-solver/point-set.js';
import { kMedian } from '../../../core/kmedian-solver/k-median.js';
import type { Random } from '../../../core/random.js';
import { deviationFor } from '../../../privacy/central/curator.js';
import type { Brief, PrivateAlgorithm, NoisyClusters } from '../algorithm-contract.js';
import { liftMeans, projected } from '../ball.js';
import { clusterPoints, clusterSigned, heavierThan, padded } from '../noisy-points.js';
import { uniformInBox } from '../packing.js';
import { labelsOf } from '../population.js';
import { heavyCells } from './heavy-cells.js';
import { coordinateMedians, geometricMedians } from './medians.js';
import { COUNT_SHARE, ringCover, ringMeans } from './rings.js';

export interface TreeOptions {
  readonly centre?: 'mean' | 'median' | 'geometric-median';
  readonly cover?: boolean;
}

const LIFT_COUNT_SHARE = 0.2;
/** A count of fewer deviations may be noise alone. */
const SURE_DEVIATIONS = 3;

/** In the unit ball. */
export function treeMechanism(
  { dims: allDims, k, budget }: Brief,
  { centre = 'mean', cover }: TreeOptions = {},
): PrivateAlgorithm {
  const dims = Math.min(allDims, Math.max(4, Math.ceil(Math.log2(k)) + 2));
  const quarter = budget.rho / 4;
  const noiseLevel = SURE_DEVIATIONS * deviationFor(1, cover ? quarter : COUNT_SHARE * quarter);
  const cluster = async (all: WeightedPoints, least: number, random: Random): Promise<NoisyClusters> => {
    const points = heavierThan(all, least);
    if (centre === 'mean') return clusterPoints(points, k, random);
    return padded(kMedian(points, { k, space: Space.plain(dims), random }).clusters, k, dims, random);
  };

  return {
    details: { projectedDims: dims },
    run: (population, curator, random) =>
      withPointSet(projected(population, dims, random), async (set) => {
        const shift = uniformInBox(dims, 1, random);
        const cells = heavyCells(set.points, [k, shift], { rho: 2 * quarter, delta: budget.delta }, curator);
        const points = cover
          ? ringCover(set, (await cluster(cells, 0, random)).centres, quarter, curator)
          : ringMeans(set, cells.coordinates, quarter, curator);
        const { centres, weights } = await (cover && centre === 'mean'
          ? clusterSigned(points, k, noiseLevel, random)
          : cluster(points, noiseLevel, random));

        const labels = labelsOf(set, centres);
        if (centre === 'median')
          return { centres: coordinateMedians(population, [labels, k], quarter, curator), weights };
        if (centre === 'geometric-median')
          return { centres: geometricMedians(population, [labels, weights], quarter, curator), weights };
        const price = { countRho: LIFT_COUNT_SHARE * quarter, sumRho: (1 - LIFT_COUNT_SHARE) * quarter };
        return liftMeans(population, [labels, k], price, curator);
      }),
  };
}
