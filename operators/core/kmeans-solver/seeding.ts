import { selectRows, sumOf } from '../geometry/points.js';
import { drawIndex, type Random } from '../random.js';
import type { PointSet } from './point-set.js';

/** `draws` points, each with chance proportional to what it costs now. `cost` is the positive total. */
export function drawByCost(set: PointSet, draws: number, cost: number, random: Random): number[] {
  const { weights } = set.points;
  const distances = set.distances();
  const targets = Float64Array.from({ length: draws }, () => random() * cost).sort();
  const drawn: number[] = [];
  let reached = 0;
  let last = 0;
  for (let index = 0; index < set.count && drawn.length < draws; index++) {
    const share = weights[index] * distances[index];
    if (share <= 0) continue;
    last = index;
    reached += share;
    while (targets[drawn.length] < reached) drawn.push(index);
  }
  return drawn.length > 0 ? drawn : [last];
}

/**
 * Greedy k-means++ (Arthur and Vassilvitskii, "k-means++: The Advantages of Careful Seeding", 2007): each
 * centre is the best of `trials` draws. Gives fewer than k centres when there are fewer distinct points.
 */
export function seedPlusPlus(
  set: PointSet,
  k: number,
  random: Random,
  trials = 2 + Math.floor(Math.log(k)),
): Float64Array {
  const { coordinates, weights } = set.points;
  set.forgetCentres();
  let added = set.addBestCentre([drawIndex(set.count, (index) => weights[index], sumOf(weights), random)]);
  const chosen = [added.index];
  while (chosen.length < k && added.cost > 0) {
    added = set.addBestCentre(drawByCost(set, trials, added.cost, random));
    chosen.push(added.index);
  }
  return selectRows(coordinates, set.dims, chosen);
}
