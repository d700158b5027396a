// The weighted k-median that every method shares. It finds a local optimum, and claims no factor.
import { rowOf, selectRows, sumOf, type WeightedPoints } from '../geometry/points.js';
import type { Space } from '../geometry/space.js';
import { isClearlyBetter } from '../kmeans-solver/clearly-better.js';
import type { Fit } from '../kmeans-solver/lloyd.js';
import type { Random } from '../random.js';
import type { Distance, Solution } from '../solution.js';
import { type MeasuredSet, withMeasuredSet } from './measured-set.js';
import { medianStep, type MedianStep } from './medians.js';
import { improveMedoids } from './medoids.js';

/** Swapping medoids takes so much longer than a run that more runs are worth it. */
const MAX_RUNS = { medians: 10, medoids: 30 };
/** Runs times points times centres times (dims + 8). */
const MAX_WORK = 2e8;
/** Runs are compared after a rough descent, and only the winner is taken to the end. */
const ROUGH = { rounds: 50, tolerance: 1e-4 };
const FINE = { rounds: 200, tolerance: 1e-7 };
const STEPS_PER_ROUND = 2;
const POLISHING_STEPS = 20;

export interface KMedianOptions {
  readonly k: number;
  readonly space: Space;
  readonly random: Random;
  /** Default: euclidean. `manhattan` needs a flat space, and `great-circle` one that is a single position. */
  readonly metric?: Distance;
  /** Centres are points of the input. */
  readonly medoids?: boolean;
  /** Earlier centres. The descent from them wins a near tie, so that centroids do not jump on steady data. */
  readonly warmStart?: Float64Array;
  /** Seeded runs. Default: 10, or 30 for medoids, falling to 1 as the problem grows. */
  readonly runs?: number;
}

/** At most k clusters, none empty. The cost sums weight times distance. No weight may be negative. */
export function kMedian(points: WeightedPoints, options: KMedianOptions): Solution {
  const { k, space, random, warmStart, metric = 'euclidean' } = options;
  const { dims, coordinates, weights } = points;
  if (!(sumOf(weights) > 0)) {
    const none = new Float64Array(0);
    return { cost: 0, distance: metric, clusters: { centres: none, weights: none, radii: none } };
  }
  const work = weights.length * k * (dims + 8);
  const { runs = Math.min(MAX_RUNS[options.medoids ? 'medoids' : 'medians'], Math.floor(MAX_WORK / work)) } =
    options;

  return withMeasuredSet(points, metric, (set) => {
    const step = medianStep(points, metric, space);
    const seededRun = (): Fit => {
      const { centres } = set.seed(k, random, 2 + Math.floor(Math.log(k)));
      return descend(set, step, centres, ROUGH);
    };
    let best = seededRun();
    for (let run = 1; run < runs && best.cost > 0; run++) {
      const fit = seededRun();
      if (fit.cost < best.cost) best = fit;
    }
    if (warmStart?.length === best.centres.length) {
      const warm = descend(set, step, warmStart, ROUGH);
      if (!isClearlyBetter(set, best, warm)) best = warm;
    }
    const { centres } = descend(set, step, best.centres, FINE);
    if (!options.medoids) return describe(set, polish(set, step, centres));
    const start = nearestMembers(set, centres).filter((row) => row >= 0);
    return describe(set, selectRows(coordinates, dims, improveMedoids(set, start)));
  });
}

/** Assigns and moves in turn. The cost never rises. */
export function descend(
  set: MeasuredSet,
  step: MedianStep,
  start: Float64Array,
  { rounds, tolerance }: typeof ROUGH,
): Fit {
  let fit = { centres: start, cost: set.assign(start) };
  for (let round = 0; round < rounds; round++) {
    const centres = repeat(set, step, fit.centres, STEPS_PER_ROUND);
    const cost = set.assign(centres);
    const gain = fit.cost - cost;
    if (gain > 0) fit = { centres, cost };
    if (!(gain > tolerance * cost)) break;
  }
  return fit;
}

function repeat(set: MeasuredSet, step: MedianStep, centres: Float64Array, times: number): Float64Array {
  // Medians along the axes are exact at once.
  for (let left = set.metric === 'manhattan' ? 1 : times; left > 0; left--)
    centres = step(centres, set.labels());
  return centres;
}

/** A median often is one of the points, which Weiszfeld's steps only ever approach: so try the nearest. */
function polish(set: MeasuredSet, step: MedianStep, start: Float64Array): Float64Array {
  const { dims, coordinates, weights } = set.points;
  const cost = set.assign(start);
  const stepped = repeat(set, step, start, POLISHING_STEPS);
  const centres = set.assign(stepped) <= cost * (1 + 1e-12) ? stepped : start.slice();
  const members = nearestMembers(set, centres);
  const [labels, distances] = [set.labels().slice(), set.distances().slice()];
  members.forEach((member, centre) => {
    if (member < 0) return;
    const others = set.distancesTo(member);
    let change = 0;
    for (let row = 0; row < labels.length; row++)
      if (labels[row] === centre) change += weights[row] * (others[row] - distances[row]);
    if (change <= 0) centres.set(rowOf(coordinates, dims, member), centre * dims);
  });
  return centres;
}

/** Assigns the points, and gives for each centre the nearest of its own, or -1. */
function nearestMembers(set: MeasuredSet, centres: Float64Array): number[] {
  set.assign(centres);
  const members = new Array<number>(centres.length / set.dims).fill(-1);
  const distances = set.distances();
  set.labels().forEach((centre, row) => {
    if (members[centre] < 0 || distances[row] < distances[members[centre]]) members[centre] = row;
  });
  return members;
}

function describe(set: MeasuredSet, centres: Float64Array): Solution {
  const cost = set.assign(centres);
  const weights = new Float64Array(centres.length / set.dims);
  const squares = weights.slice();
  const distances = set.distances();
  set.labels().forEach((centre, row) => {
    weights[centre] += set.points.weights[row];
    squares[centre] += set.points.weights[row] * distances[row] ** 2;
  });
  const kept = [...weights.keys()].filter((centre) => weights[centre] > 0);
  return {
    cost,
    distance: set.metric,
    clusters: {
      centres: selectRows(centres, set.dims, kept),
      weights: selectRows(weights, 1, kept),
      radii: Float64Array.from(kept, (centre) => Math.sqrt(squares[centre] / weights[centre])),
    },
  };
}
