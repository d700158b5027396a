import { rowOf, squaredDistance, sumOf, type WeightedPoints } from '../geometry/points.js';
import type { Space } from '../geometry/space.js';
import type { Assignment } from './assignment.js';
import type { PointSet } from './point-set.js';
import type { PointTeam } from './point-team.js';

const MAX_PASSES = 300;
/** A pass that gains less than this share of the cost is the last. */
const TOLERANCE = 1e-5;

export interface Fit {
  readonly centres: Float64Array;
  /** Without the points' scatter, which no choice of centres changes. */
  readonly cost: number;
}

interface Pass extends Assignment {
  /** A copy of the points' distances, fetched only when a centre is empty. */
  readonly distances?: Float64Array;
}

/** Weighted Lloyd from `start`. Centres keep their order; one that empties moves to the costliest point. */
export function lloyd(set: PointSet, start: Float64Array, space: Space): Fit {
  const steps = lloydSteps(set.points, start, space);
  let step = steps.next();
  while (!step.done) {
    const pass = set.assign(step.value);
    step = steps.next(pass.weights.includes(0) ? { ...pass, distances: set.distances().slice() } : pass);
  }
  return step.value;
}

/** `lloyd`, with each pass shared between the team's threads. */
export async function lloydInTeam(team: PointTeam, start: Float64Array, space: Space): Promise<Fit> {
  const steps = lloydSteps(team.points, start, space);
  let step = steps.next();
  while (!step.done) {
    const pass = await team.assign(step.value);
    step = steps.next(pass.weights.includes(0) ? { ...pass, distances: await team.distances() } : pass);
  }
  return step.value;
}

/** Yields the centres of each pass, and is handed its outcome. */
function* lloydSteps(
  points: WeightedPoints,
  start: Float64Array,
  space: Space,
): Generator<Float64Array, Fit, Pass> {
  let centres: Float64Array = start.slice();
  space.project(centres);
  let lastCost = Infinity;
  for (let pass = 0; pass < MAX_PASSES; pass++) {
    const { changed, weights, costs, means, distances } = yield centres;
    const cost = sumOf(costs);
    const reseeded = distances !== undefined && reseedEmpty(points, distances, means, weights);
    if (!reseeded && pass > 0 && changed === 0) return { centres, cost };
    centres = means;
    space.project(centres);
    if (!reseeded && lastCost - cost <= TOLERANCE * cost) break;
    lastCost = cost;
  }
  return { centres, cost: sumOf((yield centres).costs) };
}

function reseedEmpty(
  { dims, coordinates, weights }: WeightedPoints,
  distances: Float64Array,
  centres: Float64Array,
  clusterWeights: Float64Array,
): boolean {
  let reseeded = false;
  for (let centre = 0; centre < clusterWeights.length; centre++) {
    if (clusterWeights[centre] > 0) continue;
    let costliest = 0;
    for (let index = 1; index < weights.length; index++) {
      if (weights[index] * distances[index] > weights[costliest] * distances[costliest]) costliest = index;
    }
    const point = rowOf(coordinates, dims, costliest);
    // Projection leaves a centre a rounding error from its only point: that is no reason for a second one.
    const noise = 1e-28 * point.reduce((sum, value) => sum + value * value, 0);
    if (weights[costliest] === 0 || distances[costliest] <= noise) break;
    centres.set(point, centre * dims);
    for (let index = 0; index < weights.length; index++)
      distances[index] = Math.min(distances[index], squaredDistance(coordinates, index, point, 0, dims));
    reseeded = true;
  }
  return reseeded;
}
