// The paper's approximation scheme. Some mean of 2/error points is nearly as good a centre for a cluster
// as its own mean, so trying every k such means comes within 1 + error of the optimum.
import { BarycastError } from '../../../common/errors.js';
import { rowOf, selectRows, sumOf } from '../../core/geometry/points.js';
import { withPointSet } from '../../core/kmeans-solver/point-set.js';
import type { Balance, ColouredPoints } from './coloured.js';
import { assignFairly, type FairAssignment } from './fair-assignment.js';

const MAX_CENTRE_SETS = 100_000;

/** The ways to choose `size` of `count` things, where a thing may be chosen again. */
function multisetCount(count: number, size: number): number {
  let ways = 1;
  for (let at = 1; at <= size && ways < Infinity; at++) ways = (ways * (count + at - 1)) / at;
  return ways;
}

function* multisets(count: number, size: number): Generator<number[]> {
  const chosen = new Array<number>(size).fill(0);
  for (let last = 0; last >= 0;) {
    yield chosen;
    last = chosen.findLastIndex((thing) => thing < count - 1);
    chosen.fill(chosen[last] + 1, last);
  }
}

/** A fair clustering within 1 + `error` of the best. Its time is a high power of the points: tiny inputs only. */
export async function fairKMeansWithin(
  points: ColouredPoints,
  { k, error, balance = [1, 1] }: { k: number; error: number; balance?: Balance },
): Promise<FairAssignment> {
  const { dims, coordinates, weights } = points;
  if (!(Number.isInteger(k) && k >= 1 && error >= 0.001 && error < Infinity && weights.length > 0))
    throw new BarycastError('CONFIG', 'Give at least one point, a whole k from 1, and an error from 0.001.');
  if (!(balance[0] >= 0 && balance[0] <= 1 && balance[1] >= 1))
    throw new BarycastError('CONFIG', 'No clustering meets a balance that does not include 1.');
  const size = Math.ceil(2 / error);
  if (multisetCount(multisetCount(weights.length, size), k) > MAX_CENTRE_SETS) {
    throw new BarycastError(
      'LIMIT',
      `That would try more than ${MAX_CENTRE_SETS} sets of centres. ` +
        'Allow a larger error, use fewer points or clusters, or use the method fair-kmeans.',
    );
  }
  const means = new Float64Array(Math.round(multisetCount(weights.length, size)) * dims);
  let count = 0;
  for (const members of multisets(weights.length, size)) {
    const mean = rowOf(means, dims, count++);
    for (const member of members)
      rowOf(coordinates, dims, member).forEach((value, axis) => (mean[axis] += value / size));
  }

  return withPointSet(points, async (set) => {
    let best: FairAssignment | undefined;
    for (const chosen of multisets(count, k)) {
      const centres = selectRows(means, dims, [...new Set(chosen)]);
      // No fair plan is cheaper than the nearest centres.
      if (best && sumOf(set.assign(centres, false).costs) >= best.cost) continue;
      const plan = await assignFairly(points, centres, { balance });
      if (!best || plan.cost < best.cost) best = plan;
    }
    return best!;
  });
}
