// Central mechanisms on rows in memory, with seeded coins.
import { Space } from '../../operators/core/geometry/space.js';
import { kMeans } from '../../operators/core/kmeans-solver/k-means.js';
import { gaussian, seededRandom } from '../../operators/core/random.js';
import type { Brief } from '../../operators/methods/dp-kmeans/algorithm-contract.js';
import { ALGORITHMS } from '../../operators/methods/dp-kmeans/algorithms.js';
import { Allowance } from '../../operators/methods/dp-kmeans/allowance.js';
import type { Algorithm, DpKMeansOptions } from '../../operators/methods/dp-kmeans/options.js';
import { populationOf } from '../../operators/methods/dp-kmeans/population.js';
import { type Curator, curatorWith } from '../../operators/privacy/central/curator.js';
import { seededCoins } from '../../operators/privacy/noise/seeded-coins.js';
import { plainCost } from './synthetic.js';

export const seededCurator = (seed: string | number): Curator => curatorWith(seededCoins(`curator ${seed}`));

export interface Data {
  readonly rows: Float64Array;
  readonly dims: number;
}

/** Centred, and scaled to fit the unit ball or else the box. */
export function fitted({ rows, dims }: Data, shape: 'ball' | 'box'): Data {
  const means = new Float64Array(dims);
  rows.forEach((value, at) => (means[at % dims] += (value * dims) / rows.length));
  const centred = rows.map((value, at) => value - means[at % dims]);
  let reach = 0;
  for (let start = 0; start < rows.length; start += dims) {
    const row = centred.subarray(start, start + dims).map(Math.abs);
    reach = Math.max(reach, shape === 'ball' ? Math.hypot(...row) : Math.max(...row));
  }
  return { dims, rows: centred.map((value) => value / reach) };
}

/** Unit Gaussians of equal size, around centres that are uniform in [-10, 10]. */
export function blobs(count: number, dims: number, k: number): Data {
  const random = seededRandom('blobs');
  const centres = Float64Array.from({ length: k * dims }, () => 20 * random() - 10);
  return {
    dims,
    rows: Float64Array.from(
      { length: count * dims },
      (_, at) => centres[at % centres.length] + gaussian(random),
    ),
  };
}

export type Trial = Partial<DpKMeansOptions> & { readonly algorithm: Algorithm; readonly k: number };

/** Default: epsilon 1 and delta 1e-6. */
export function briefFor(trial: Trial, dims: number, expectedCount: number): Brief {
  const { algorithm, k, epsilon = 1, delta = 1e-6 } = trial;
  return {
    dims,
    k,
    expectedCount,
    budget: new Allowance({ epsilon, delta }, ALGORITHMS[algorithm].noise).usual,
  };
}

/** The k-means cost of each of `runs` seeded releases on rows in the box [-1, 1]. */
export async function privateCosts(
  { rows, dims }: Data,
  trial: Trial,
  runs: number,
  costOf = plainCost,
): Promise<number[]> {
  const { run } = ALGORITHMS[trial.algorithm].build(briefFor(trial, dims, rows.length / dims), trial);
  const population = populationOf(rows, dims);
  const costs: number[] = [];
  for (let seed = 0; seed < runs; seed++)
    costs.push(
      costOf(rows, dims, (await run(population, seededCurator(seed), seededRandom(`run ${seed}`))).centres),
    );
  return costs;
}

export async function exactCost({ rows, dims }: Data, k: number): Promise<number> {
  const points = { dims, coordinates: rows, weights: new Float64Array(rows.length / dims).fill(1) };
  return (
    await kMeans(points, { k, space: Space.plain(dims), random: seededRandom('exact'), runs: 5, threads: 1 })
  ).cost;
}
