// k-means on rows whose columns are spread over a team. A squared distance is a sum over the parties, so the
// leader can label every row from one masked sum, and each party then moves its own slice of the centres.
// Several starts share each message.
import { BarycastError } from '../../../common/errors.js';
import { rowOf, selectRows, sumOf, type WeightedPoints } from '../../core/geometry/points.js';
import { drawIndex, type Random } from '../../core/random.js';
import { coreLabels, distancesTo, meansOf, nearestLabels } from './labels.js';
import { type Projection, transposed, unprojected } from './projection.js';
import type { Team } from './team.js';

/** Few rows get more starts, since those cost little and a poor one is hard to leave. */
const [LEAST_STARTS, MOST_STARTS] = [10, 40];
const CHEAP_VALUES = 2 ** 15;
const MAX_PASSES = 20;
/** In one sum, at 8 bytes each. */
const MAX_VALUES = 2 ** 24;

function joined<Part extends Float64Array | Int32Array>(
  runs: Part[],
  Type: new (length: number) => Part,
): Part {
  const all = new Type(runs.reduce((length, run) => length + run.length, 0));
  let at = 0;
  for (const run of runs) {
    all.set(run, at);
    at += run.length;
  }
  return all;
}

/** Each row's label in the cheapest start. Only the leader draws from `random`. */
export async function clusterJointly(
  team: Team,
  points: WeightedPoints,
  k: number,
  random: Random,
  projection: Projection = unprojected(points),
): Promise<Int32Array> {
  const rows = points.weights.length;
  const startCount = Math.max(LEAST_STARTS, Math.min(MOST_STARTS, Math.floor(CHEAP_VALUES / (rows * k))));
  if (rows * k * startCount > MAX_VALUES) {
    throw new BarycastError(
      'LIMIT',
      `Each round would sum ${rows * k * startCount} values between parties, and the limit is ${MAX_VALUES}. ` +
        'Use operator.protocol optimised or tree, or lower operator.localClusters.',
    );
  }
  const seeds = await seedJointly(team, projection.points, { k, startCount }, random);
  const { dims, coordinates } = projection.points;
  const cores = await team.announce(() =>
    joined(
      seeds.map(({ chosen, distances }) =>
        coreLabels(transposed(joined(distances, Float64Array), rows), chosen.length),
      ),
      Int32Array,
    ),
  );
  const starts = seeds.map(({ chosen }, start) => {
    const core = cores.subarray(start * rows, (start + 1) * rows);
    return meansOf(points, core, projection.lift(selectRows(coordinates, dims, chosen))).coordinates;
  });
  return lloydJointly(team, points, starts);
}

interface Seeds {
  readonly chosen: number[];
  /** Known to the leader: the distance of every row to each seed, and to the nearest. */
  readonly distances: Float64Array[];
  nearest?: Float64Array;
}

/**
 * The leader names a row, and each party takes its own slice of it. Half the starts draw as k-means++ does.
 * That favours small, far components of a graph, so the others draw by weight among the rows not yet taken.
 */
async function seedJointly(
  team: Team,
  points: WeightedPoints,
  { k, startCount }: Record<'k' | 'startCount', number>,
  random: Random,
): Promise<Seeds[]> {
  const { weights, coordinates, dims } = points;
  const starts = Array.from({ length: startCount }, (): Seeds => ({ chosen: [], distances: [] }));
  for (let seed = 0; seed < k; seed++) {
    const drawn = await team.announce(() => {
      const chances = starts.map(({ nearest }, start) =>
        weights.map((weight, row) => {
          const distance = nearest?.[row] ?? 1;
          return weight * (start % 2 === 0 ? distance : Math.sign(distance));
        }),
      );
      // With fewer than k distinct rows, all have been drawn.
      if (chances.some((each) => sumOf(each) === 0)) return new Int32Array(0);
      return Int32Array.from(chances, (each) =>
        drawIndex(each.length, (row) => each[row], sumOf(each), random),
      );
    });
    if (drawn.length === 0) break;
    const own = [...drawn].map((row) => distancesTo(points, rowOf(coordinates, dims, row)));
    const summed = await team.sum(joined(own, Float64Array));
    starts.forEach((start, at) => {
      const distances = rowOf(summed, weights.length, at);
      start.chosen.push(drawn[at]);
      start.distances.push(distances);
      start.nearest = start.nearest?.map((least, row) => Math.min(least, distances[row])) ?? distances;
    });
  }
  return starts;
}

interface Run {
  centres: Float64Array;
  labels: Int32Array;
  /** Known to the leader. */
  cost: number;
}

/** Lloyd from each of `starts`, this party's slices of as many centres each. An empty cluster keeps its centre. */
export async function lloydJointly(
  team: Team,
  points: WeightedPoints,
  starts: readonly Float64Array[],
): Promise<Int32Array> {
  const { weights, dims } = points;
  const [rows, k] = [weights.length, starts[0].length / dims];
  const runs = starts.map((centres): Run => ({
    centres,
    labels: new Int32Array(0),
    cost: Infinity,
  }));
  let moving = runs;
  for (let pass = 0; pass < MAX_PASSES && moving.length > 0; pass++) {
    const own = moving.map(({ centres }) => distancesTo(points, centres));
    const summed = await team.sum(joined(own, Float64Array));
    const announced = await team.announce(() => {
      const labellings = moving.map((run, at) => {
        const distances = rowOf(summed, rows * k, at);
        const labels = nearestLabels(distances, k);
        run.cost = labels.reduce((cost, label, row) => cost + weights[row] * distances[row * k + label], 0);
        return labels;
      });
      return joined(labellings, Int32Array);
    });
    moving = moving.filter((run, at) => {
      const labels = announced.subarray(at * rows, (at + 1) * rows);
      if (labels.every((label, row) => label === run.labels[row])) return false;
      run.labels = labels;
      run.centres = meansOf(points, labels, run.centres).coordinates;
      return true;
    });
  }
  return team.announce(() => runs.reduce((best, run) => (run.cost < best.cost ? run : best)).labels);
}
