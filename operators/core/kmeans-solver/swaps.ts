import { rowOf } from '../geometry/points.js';
import type { Space } from '../geometry/space.js';
import type { Random } from '../random.js';
import { type Fit, lloyd } from './lloyd.js';
import type { PointSet } from './point-set.js';
import { drawByCost } from './seeding.js';

const CANDIDATES = 8;
const MAX_FAILURES = 4;
export const MAX_SWAPS = 40;

/**
 * Lloyd cannot carry a centre from where there are too many to where there are too few. This does: add a
 * centre where it gains most, drop the one that is then missed least, and keep the result if it is better.
 */
export function improveBySwaps(
  set: PointSet,
  start: Fit,
  space: Space,
  random: Random,
  maxSwaps = MAX_SWAPS,
): Fit {
  const { dims } = set;
  let best = start;
  for (let swap = 0, failures = 0; swap < maxSwaps && failures < MAX_FAILURES && best.cost > 0; swap++) {
    set.assign(best.centres);
    const { index } = set.addBestCentre(drawByCost(set, CANDIDATES, best.cost, random));
    const widened = new Float64Array(best.centres.length + dims);
    widened.set(best.centres);
    widened.set(rowOf(set.points.coordinates, dims, index), best.centres.length);

    const { centres } = lloyd(set, widened, space);
    centres.copyWithin(leastMissed(set, centres) * dims, best.centres.length);
    const swapped = lloyd(set, centres.subarray(0, best.centres.length), space);
    if (swapped.cost > best.cost * (1 - 1e-4)) failures++;
    if (swapped.cost < best.cost) best = swapped;
  }
  return best;
}

function leastMissed(set: PointSet, centres: Float64Array): number {
  const loss = set.assign(centres, false).costs.map((cost) => -cost);
  const [labels, clearances] = [set.labels(), set.clearances()];
  for (let index = 0; index < set.count; index++) {
    loss[labels[index]] += set.points.weights[index] * clearances[index] ** 2;
  }
  return loss.reduce((least, value, centre) => (value < loss[least] ? centre : least), 0);
}
