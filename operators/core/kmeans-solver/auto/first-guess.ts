// The k-means cells that would be right if clusters were round. Cutting by planes alone slices through clusters
// that lie close together, and this does not.
import { squaredDistance } from '../../geometry/points.js';
import type { Random } from '../../random.js';
import type { Assignment } from '../assignment.js';
import type { PointSet } from '../point-set.js';
import { seedPlusPlus } from '../seeding.js';
import { type Group, meansOf } from './group.js';

const PASSES = 3;
const LEAST_READINGS_PER_CELL = 4;

interface Cell {
  readonly weight: number;
  readonly cost: number;
  readonly mean: Float64Array;
}

/** Joins `cellCount` fine cells two at a time, and keeps the likeliest stage, or else the `previous` centres. */
export function firstGuess(
  sample: Group,
  cellCount: number,
  previous: Float64Array | undefined,
  random: Random,
): Group[] {
  const centres = sample.inKernel((set) => {
    const seeds = seedPlusPlus(set, Math.min(cellCount, sample.size / LEAST_READINGS_PER_CELL), random, 1);
    let cells = cellsOf(settle(set, seeds));
    const usualCost = cells.reduce((sum, { cost }) => sum + cost, 0) / sample.size;
    const likeliest = (stages: Cell[][]): Float64Array => {
      const scores = stages.map((stage) => scoreOf(stage, usualCost));
      return meansOf(stages[scores.lastIndexOf(Math.max(...scores))]);
    };
    const stages = [cells];
    while (cells.length > 1) stages.push((cells = joinCheapest(cells)));
    const starts = previous ? [likeliest(stages), previous] : [likeliest(stages)];
    return likeliest(starts.map((start) => cellsOf(settle(set, start))));
  });
  return sample.partedBy(centres);
}

/** A few passes of Lloyd: enough to show where the clusters are. */
function settle(set: PointSet, start: Float64Array): Assignment {
  let pass = set.assign(start);
  for (let left = PASSES; left > 0; left--) {
    pass = set.assign(pass.means);
    if (pass.changed === 0) break;
  }
  return pass;
}

function cellsOf({ weights, costs, means }: Assignment): Cell[] {
  const dims = means.length / weights.length;
  return [...weights]
    .map((weight, at) => ({ weight, cost: costs[at], mean: means.subarray(at * dims, (at + 1) * dims) }))
    .filter(({ weight }) => weight > 0);
}

/** Ward's rule. */
function joinCheapest(cells: readonly Cell[]): Cell[] {
  let [a, b, least] = [cells[0], cells[1], Infinity];
  for (let first = 1; first < cells.length; first++) {
    const { weight, mean } = cells[first];
    for (let second = 0; second < first; second++) {
      const other = cells[second];
      const rise = squaredDistance(mean, 0, other.mean, 0, mean.length) / (1 / weight + 1 / other.weight);
      if (rise < least) [a, b, least] = [cells[first], other, rise];
    }
  }
  const weight = a.weight + b.weight;
  const mean = a.mean.map((value, axis) => value + ((b.mean[axis] - value) * b.weight) / weight);
  return [
    ...cells.filter((cell) => cell !== a && cell !== b),
    { weight, mean, cost: a.cost + b.cost + least },
  ];
}

/** The log likelihood of readings and labels under a round Gaussian for each cell, less a half for each parameter. */
function scoreOf(cells: readonly Cell[], usualCost: number): number {
  let score = 0;
  for (const { weight, cost, mean } of cells) {
    // Two usual readings keep a tiny cell from seeming infinitely tight.
    const variance = (cost + 2 * usualCost) / (weight + 1) + Number.MIN_VALUE;
    score += weight * (Math.log(weight) - (mean.length / 2) * Math.log(variance)) - (mean.length + 2) / 2;
  }
  return score;
}
