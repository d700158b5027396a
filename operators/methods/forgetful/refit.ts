// Moves the centres on by one window.
import type { Solution } from '../../contract.js';
import type { WeightedPoints } from '../../core/geometry/points.js';
import { isClearlyBetter } from '../../core/kmeans-solver/clearly-better.js';
import { describe, kMeans, type KMeansOptions } from '../../core/kmeans-solver/k-means.js';
import { lloyd } from '../../core/kmeans-solver/lloyd.js';
import { withPointSet } from '../../core/kmeans-solver/point-set.js';
import { joinPoints } from './join.js';
import { type Init, quickCentres, startFrom, weighCentres } from './starts.js';

/** k-means on the window and the decayed past together. `options.warmStart` holds the previous centres. */
export async function refit(
  window: WeightedPoints,
  past: readonly WeightedPoints[],
  init: Init,
  options: KMeansOptions,
): Promise<Solution> {
  const { warmStart, ...fresh } = options;
  const { k, space } = options;
  const points = joinPoints([window, ...past]);
  const canContinue = past.length > 0 && window.weights.length > 0 && warmStart?.length === k * space.dims;
  if (!canContinue) return kMeans(points, options);

  let start = warmStart;
  if (init !== 'previous') {
    const previous = await weighCentres(warmStart, joinPoints(past));
    start = await startFrom(init, previous, await quickCentres(window, fresh), fresh);
  }
  return withPointSet(points, (set) => {
    const startCost = describe(set, start).cost;
    const kept = lloyd(set, warmStart, space);
    const rival = init === 'previous' ? kept : lloyd(set, start, space);
    const { centres } = isClearlyBetter(set, rival, kept) ? rival : kept;
    return { ...describe(set, centres), details: { startCost } };
  });
}
