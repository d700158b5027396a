// Seeded fedsel training for tests and benchmarks, with the real randomiser, summary and solver.
import type { Solution } from '../../operators/contract.js';
import { rowOf } from '../../operators/core/geometry/points.js';
import type { Space } from '../../operators/core/geometry/space.js';
import { seededRandom } from '../../operators/core/random.js';
import { fedselMechanism } from '../../operators/methods/fedsel/mechanism.js';
import { fedsel } from '../../operators/methods/fedsel/method.js';
import { asSolution } from '../../operators/privacy/local/release.js';
import { seededCoins } from '../../operators/privacy/noise/seeded-coins.js';
import { randomiseAs, type Residuals } from '../../operators/privacy/randomisers/residuals.js';
import { unitSpace } from './local-simulation.js';
import { plainCost } from './synthetic.js';

export interface Examples {
  readonly space: Space;
  /** A reading for each device, in the unit box. */
  readonly rows: Float64Array;
}

/** Each round takes the next `expectedCount` rows, from the top again when they run out. Plans lag as on Kafka. */
export async function train(
  { space, rows }: Examples,
  options: { expectedCount: number; [option: string]: unknown },
  rounds: number,
  seed: number,
): Promise<Solution> {
  const operator = fedsel.create(fedsel.options.parse({ method: 'fedsel', ...options }), { space });
  const [random, coins] = [seededRandom(`plans ${seed}`), seededCoins(`devices ${seed}`)];
  const residuals: Residuals = new Map();
  const plans = Array<unknown>(2).fill(operator.firstParameters(random));
  let [next, solution]: [number, Solution?] = [0];
  for (let round = 0; round < rounds; round++) {
    const [randomiser, summary] = [fedselMechanism(plans[round]), operator.open(plans[round])];
    for (let sent = 0; sent < options.expectedCount; sent++) {
      const device = next++ % (rows.length / space.dims);
      summary.add(randomiseAs(String(device), residuals, randomiser, rowOf(rows, space.dims, device), coins));
    }
    solution = asSolution(await operator.solve(summary, { random, memory: solution?.memory }));
    plans.push(operator.nextParameters(plans[round], solution, random));
  }
  return solution!;
}

/** Of a published classifier, used as a subscriber would. The label is the last feature. */
export function accuracyOf({ estimates }: Pick<Solution, 'estimates'>, { space, rows }: Examples): number {
  const weights = new Map(estimates!.map(({ name, value }) => [name, value]));
  const inputs = space.labels.slice(0, -1).map(({ name, categories }) => ({
    slope: weights.get(name),
    byCategory: categories?.map((category) => weights.get(`${name}=${category}`)!),
  }));
  const count = rows.length / space.dims;
  let correct = 0;
  for (let row = 0; row < count; row++) {
    const score = inputs.reduce((sum, { slope, byCategory }, at) => {
      const [low, high] = space.measures[at].range!;
      const value = low + (high - low) * rows[row * space.dims + at];
      return sum + (byCategory ? byCategory[Math.floor(value)] : slope! * value);
    }, weights.get('(intercept)')!);
    correct += Number(score > 0 === rows[(row + 1) * space.dims - 1] >= 0.5);
  }
  return correct / count;
}

const toUnit = (value: number): number => (Math.min(1, Math.max(-1, value)) + 1) / 2;

/** After the paper's syn-L: 100 inputs, of which about a tenth are large, and a label that a plane decides. */
export function sparseExamples(trained: number, tested: number, seed: number): [Examples, Examples] {
  const inputs = 100;
  const coins = seededCoins(`sparse ${seed}`);
  const scales = Array.from({ length: inputs }, () => coins.uniform()).map((b) => (b > 0.9 ? b : b / 100));
  const plane = coins.normals(new Float64Array(inputs));
  const make = (count: number): Examples => {
    const rows = coins.normals(new Float64Array(count * (inputs + 1)));
    for (let first = 0; first < rows.length; first += inputs + 1) {
      let score = 0;
      for (let at = 0; at < inputs; at++) {
        rows[first + at] = toUnit(scales[at] * rows[first + at]);
        score += plane[at] * (2 * rows[first + at] - 1);
      }
      rows[first + inputs] = Number(score > 0);
    }
    return { space: unitSpace(inputs + 1), rows };
  };
  return [make(trained), make(tested)];
}

/** Ten rounds on four clusters in eight features, from a rough start. Costs are over that of the true centres. */
export async function refineCentroids(
  epsilon: number,
  expectedCount: number,
  seed: number,
  { isCold = false } = {},
): Promise<{ start: number; end: number }> {
  const [k, dims, rounds] = [4, 8, 10];
  const coins = seededCoins(`clusters ${seed}`);
  const centres = Float64Array.from({ length: k * dims }, (_, at) => {
    const shared = (1 + Math.floor(at / dims)) & (at % dims);
    return (shared ^ (shared >> 1) ^ (shared >> 2)) & 1 ? -0.5 : 0.5;
  });
  const noisy = (length: number, scale: number, noise: number): Float64Array =>
    coins
      .normals(new Float64Array(length))
      .map((z, at) => toUnit(scale * centres[at % centres.length] + noise * z));
  const [first, rows] = [noisy(k * dims, 0.5, 0.2), noisy(rounds * expectedCount * dims, 1, 0.15)];
  const start = isCold ? undefined : Array.from({ length: k }, (_, row) => [...rowOf(first, dims, row)]);
  const options = { model: 'kmeans', k, epsilon, expectedCount, start };
  const { clusters } = await train({ space: unitSpace(dims), rows }, options, rounds, seed);
  const costOf = (some: Float64Array): number => plainCost(rows.subarray(0, 4000 * dims), dims, some);
  const best = costOf(centres.map(toUnit));
  return { start: costOf(first) / best, end: costOf(clusters.centres) / best };
}
