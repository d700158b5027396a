// Local search among the points themselves. With each point's two nearest centres at hand, one pass prices
// all k swaps of a candidate (Schubert and Rousseeuw, "Fast and eager k-medoids clustering", 2021).
import type { MeasuredSet } from './measured-set.js';

/** A swap must gain this share of the cost, over k. */
const LEAST_GAIN = 1e-4;
/** Candidates times points times (dims + 8). Beyond this, candidates are an even sample of the points. */
const MAX_WORK = 2e9;

interface Standing {
  readonly labels: Int32Array;
  readonly nearest: Float64Array;
  readonly second: Float64Array;
  readonly cost: number;
}

/** Swaps medoids, which are indexes of points, for other points until no swap gains. */
export function improveMedoids(set: MeasuredSet, start: readonly number[]): number[] {
  const { count, dims } = set;
  const medoids = [...start];
  const candidates = Math.min(count, Math.ceil(MAX_WORK / (count * (dims + 8))));
  let standing = standingOf(set, medoids);
  for (let turn = 0, fruitless = 0; fruitless < candidates && standing.cost > 0; turn++, fruitless++) {
    const candidate = Math.floor(((turn % candidates) * count) / candidates);
    const changes = swapChanges(set, standing, candidate, medoids.length);
    const least = changes.reduce((a, b) => Math.min(a, b));
    if (!(-least > (LEAST_GAIN / medoids.length) * standing.cost)) continue;
    medoids[changes.indexOf(least)] = candidate;
    standing = standingOf(set, medoids);
    fruitless = 0;
  }
  return medoids;
}

/** For each medoid, what the cost would change by if `candidate` took its place. */
function swapChanges(
  set: MeasuredSet,
  { labels, nearest, second }: Standing,
  candidate: number,
  k: number,
): Float64Array {
  const { weights } = set.points;
  const distances = set.distancesTo(candidate);
  const changes = new Float64Array(k);
  let shared = 0;
  for (let row = 0; row < distances.length; row++) {
    const distance = distances[row];
    if (distance < nearest[row]) shared += weights[row] * (distance - nearest[row]);
    else changes[labels[row]] += weights[row] * (Math.min(distance, second[row]) - nearest[row]);
  }
  return changes.map((change) => change + shared);
}

function standingOf(set: MeasuredSet, medoids: readonly number[]): Standing {
  const labels = new Int32Array(set.count);
  const nearest = new Float64Array(set.count).fill(Infinity);
  const second = nearest.slice();
  medoids.forEach((medoid, label) => {
    const distances = set.distancesTo(medoid);
    for (let row = 0; row < distances.length; row++) {
      if (distances[row] >= second[row]) continue;
      second[row] = Math.max(distances[row], nearest[row]);
      if (distances[row] < nearest[row]) [nearest[row], labels[row]] = [distances[row], label];
    }
  });
  const cost = set.points.weights.reduce((sum, weight, row) => sum + weight * nearest[row], 0);
  return { labels, nearest, second, cost };
}
