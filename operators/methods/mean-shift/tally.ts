import { squaredDistance } from '../../core/geometry/points.js';

/** The readings that a kernel matched. */
export interface Tally {
  readonly weight: number;
  readonly mean: Float64Array;
  /** The sum of squared distances from the mean. */
  readonly scatter: number;
  /** Its kernel passed the density test. */
  readonly isAccepted: boolean;
}

export const heaviestFirst = (a: Tally, b: Tally): number => b.weight - a.weight;

export const totalWeight = (tallies: readonly Tally[]): number =>
  tallies.reduce((sum, { weight }) => sum + weight, 0);

export const squaredGap = (a: Float64Array, b: Float64Array): number => squaredDistance(a, 0, b, 0, a.length);

export function costAround(centre: Float64Array, tallies: readonly Tally[]): number {
  return tallies.reduce(
    (sum, { weight, mean, scatter }) => sum + scatter + weight * squaredGap(mean, centre),
    0,
  );
}

export function joinTallies(a: Tally, b: Tally): Tally {
  const weight = a.weight + b.weight;
  const pull = b.weight / weight;
  return {
    weight,
    mean: a.mean.map((value, axis) => value + pull * (b.mean[axis] - value)),
    scatter: a.scatter + b.scatter + a.weight * pull * squaredGap(a.mean, b.mean),
    isAccepted: a.isAccepted || b.isAccepted,
  };
}

/** The index of the tally whose mean is nearest to `point` and within `reach`, or -1. */
export function nearestWithin(tallies: readonly Tally[], point: Float64Array, reach: number): number {
  let nearest = -1;
  let least = reach * reach;
  for (let index = 0; index < tallies.length; index++) {
    const { mean } = tallies[index];
    let distance = 0;
    for (let axis = 0; axis < point.length && distance <= least; axis++) {
      const gap = mean[axis] - point[axis];
      distance += gap * gap;
    }
    if (distance <= least) [nearest, least] = [index, distance];
  }
  return nearest;
}
