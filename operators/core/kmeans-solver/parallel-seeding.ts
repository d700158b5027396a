// k-means||: a few passes draw many candidates at once, and the candidates, weighted by the points nearest
// to them, are clustered into k seeds. After Bahmani, Moseley, Vattani, Kumar and Vassilvitskii, "Scalable
// K-Means++", 2012. Departures: points have weights; rounds go on until there are k distinct candidates;
// and the candidates are clustered by greedy k-means++, Lloyd and swaps, which cost little on so few.
import { selectRows, sumOf, type WeightedPoints } from '../geometry/points.js';
import type { Space } from '../geometry/space.js';
import { drawIndex, type Random } from '../random.js';
import { lloyd } from './lloyd.js';
import { withPointSet } from './point-set.js';
import type { PointTeam } from './point-team.js';
import { seedPlusPlus } from './seeding.js';
import { improveBySwaps, MAX_SWAPS } from './swaps.js';

export interface Oversampling {
  readonly rounds: number;
  /** How many candidates a round is expected to draw, for each cluster. */
  readonly drawsPerCluster: number;
}

export const OVERSAMPLING: Oversampling = { rounds: 5, drawsPerCluster: 2 };

/** Gives fewer than k centres when there are fewer distinct points. */
export async function seedInParallel(
  team: PointTeam,
  k: number,
  space: Space,
  random: Random,
  oversampling = OVERSAMPLING,
): Promise<Float64Array> {
  const candidates = await drawCandidates(team, k, random, oversampling);
  // Swaps run in one thread, so they get no more than a few passes over all the points would take.
  const swaps = Math.min(MAX_SWAPS, Math.floor(team.points.weights.length / candidates.weights.length));
  return withPointSet(candidates, (set) => {
    const fit = lloyd(set, seedPlusPlus(set, k, random), space);
    return improveBySwaps(set, fit, space, random, swaps).centres;
  });
}

/** Distinct points of the team, each with the weight of all that are nearest to it. */
export async function drawCandidates(
  team: PointTeam,
  k: number,
  random: Random,
  { rounds, drawsPerCluster } = OVERSAMPLING,
): Promise<WeightedPoints> {
  const { dims, coordinates, weights } = team.points;
  let chosen = [drawIndex(weights.length, (index) => weights[index], sumOf(weights), random)];
  await team.addCentres(selectRows(coordinates, dims, chosen), 0);
  for (let round = 0; ; round++) {
    if (round >= rounds) {
      const candidates = weigh(team.points, chosen, await team.labels());
      if (candidates.weights.length >= k) return candidates;
    }
    const drawn = drawRound(weights, await team.distances(), drawsPerCluster * k, random);
    if (!drawn) return weigh(team.points, chosen, await team.labels());
    if (drawn.length === 0) continue;
    chosen = chosen.concat(drawn);
    await team.addCentres(selectRows(coordinates, dims, chosen), chosen.length - drawn.length);
  }
}

/** Undefined when no cost is left to draw by. One thread tosses every coin, so threads change nothing. */
function drawRound(
  weights: Float64Array,
  distances: Float64Array,
  draws: number,
  random: Random,
): number[] | undefined {
  let cost = 0;
  for (let index = 0; index < weights.length; index++) cost += weights[index] * distances[index];
  if (!(cost > 0 && cost < Infinity)) return undefined;
  const drawn: number[] = [];
  // One draw decides how long the coins go on failing: until the chance that all have is below it.
  let threshold = random();
  let noneYet = 1;
  for (let index = 0; index < weights.length; index++) {
    noneYet *= 1 - draws * ((weights[index] * distances[index]) / cost);
    if (noneYet > threshold) continue;
    drawn.push(index);
    threshold = random();
    noneYet = 1;
  }
  return drawn;
}

function weigh(
  { dims, coordinates, weights }: WeightedPoints,
  chosen: number[],
  labels: Int32Array,
): WeightedPoints {
  const gathered = new Float64Array(chosen.length);
  for (let index = 0; index < labels.length; index++) gathered[labels[index]] += weights[index];
  // A round may draw equal points, and all their weight goes to the first.
  const distinct = chosen.filter((_, candidate) => gathered[candidate] > 0);
  return {
    dims,
    coordinates: selectRows(coordinates, dims, distinct),
    weights: gathered.filter((weight) => weight > 0),
  };
}
