// Where Lloyd starts when a window arrives: the paper's four initialisations.
import { rowOf, squaredDistance, type WeightedPoints } from '../../core/geometry/points.js';
import { kMeans, type KMeansOptions } from '../../core/kmeans-solver/k-means.js';
import { withPointSet } from '../../core/kmeans-solver/point-set.js';
import { assignAtLeastCost } from '../../core/tracking/assignment.js';
import { joinPoints } from './join.js';

export const INITS = ['hungarian', 'weighted', 'current', 'previous'] as const;
export type Init = (typeof INITS)[number];

/** The centres, each with the weight of the points that are nearest to it. */
export function weighCentres(centres: Float64Array, points: WeightedPoints): Promise<WeightedPoints> {
  return withPointSet(points, (set) => ({
    dims: points.dims,
    coordinates: centres,
    weights: set.assign(centres).weights,
  }));
}

/** At most k centres of `points` alone. One run is enough for a start. */
export async function quickCentres(points: WeightedPoints, options: KMeansOptions): Promise<WeightedPoints> {
  const { centres, weights } = (await kMeans(points, { ...options, runs: 1 })).clusters;
  return { dims: points.dims, coordinates: centres, weights };
}

/** k centres, from the k `previous` ones with their decayed weights and up to k of the `current` window. */
export async function startFrom(
  init: Init,
  previous: WeightedPoints,
  current: WeightedPoints,
  options: KMeansOptions,
): Promise<Float64Array> {
  if (init === 'hungarian') return meansOfPairs(previous, current);
  const start = previous.coordinates.slice();
  // A window with under k distinct readings leaves some previous centres in place.
  if (init === 'current') start.set(current.coordinates);
  if (init === 'weighted')
    start.set((await quickCentres(joinPoints([previous, current]), options)).coordinates);
  return start;
}

/** Pairs each current centre with a previous one so that joining the pairs costs least, and joins them. */
function meansOfPairs(previous: WeightedPoints, current: WeightedPoints): Float64Array {
  const { dims } = previous;
  const pull = (now: number, old: number): number =>
    current.weights[now] > 0 ? current.weights[now] / (current.weights[now] + previous.weights[old]) : 0;
  const partners = assignAtLeastCost(
    current.weights.length,
    previous.weights.length,
    (now, old) =>
      previous.weights[old] *
      pull(now, old) *
      squaredDistance(current.coordinates, now, previous.coordinates, old, dims),
  );
  const means = previous.coordinates.slice();
  partners.forEach((old, now) => {
    const mean = rowOf(means, dims, old);
    rowOf(current.coordinates, dims, now).forEach(
      (value, axis) => (mean[axis] += pull(now, old) * (value - mean[axis])),
    );
  });
  return means;
}
