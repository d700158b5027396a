import { sumOf, type WeightedPoints } from '../geometry/points.js';
import type { Fit } from './lloyd.js';

/** To replace the previous arrangement, another must gain this many standard errors, within these shares of the cost. */
const STANDARD_ERRORS = 3;
const [LEAST_GAIN, SURE_GAIN] = [0.005, 1 / 3];

/** `distances` are what a unit of each point's weight costs after `assign`. */
interface Priced {
  readonly points: WeightedPoints;
  assign(centres: Float64Array, prune: boolean): unknown;
  distances(): Float64Array;
}

/** Two arrangements that are equally good take turns to win by chance, and the centroids would jump with them. */
export function isClearlyBetter(set: Priced, rival: Fit, kept: Fit): boolean {
  const gain = kept.cost - rival.cost;
  if (gain <= LEAST_GAIN * kept.cost) return false;
  if (gain > SURE_GAIN * kept.cost) return true;
  const [before, after] = [kept, rival].map(({ centres }) => {
    set.assign(centres, false);
    return set.distances().slice();
  });
  const variance = sumOf(set.points.weights.map((weight, at) => weight * (before[at] - after[at]) ** 2));
  return gain > STANDARD_ERRORS * Math.sqrt(variance);
}
