// Seeded devices and data for tests and benchmarks.
import { rowOf } from '../../operators/core/geometry/points.js';
import { Space } from '../../operators/core/geometry/space.js';
import { kMeans } from '../../operators/core/kmeans-solver/k-means.js';
import { drawIndex, gaussian, seededRandom } from '../../operators/core/random.js';
import { ldpKMeansMechanism } from '../../operators/methods/ldp-kmeans/mechanism.js';
import { ldpKMeans } from '../../operators/methods/ldp-kmeans/method.js';
import { clampToUnit, lengthOf } from '../../operators/methods/ldp-kmeans/vectors.js';
import type { LocalOperator, LocalSolution } from '../../operators/privacy/local/local-contract.js';
import { seededCoins } from '../../operators/privacy/noise/seeded-coins.js';
import { plainCost } from './synthetic.js';

const CLUSTERS = 8;
const SCORED_ROWS = 20_000;

export interface Fleet {
  readonly dims: number;
  /** A reading for each device, in the unit box. */
  readonly rows: Float64Array;
}

/** Eight Gaussian clusters of unequal size, with centres between `low` and `high` on every axis. */
export function boxFleet(
  count: number,
  dims: number,
  seed: number,
  { low = 0.15, high = 0.85, spread = 0.05 } = {},
): Fleet {
  const random = seededRandom(`box ${seed}`);
  const centres = Float64Array.from({ length: CLUSTERS * dims }, () => low + (high - low) * random());
  const rows = new Float64Array(count * dims);
  for (let at = 0; at < rows.length;) {
    const centre = rowOf(
      centres,
      dims,
      drawIndex(CLUSTERS, (cluster) => cluster + 4, 60, random),
    );
    for (const value of centre) rows[at++] = clampToUnit(value + spread * gaussian(random));
  }
  return { dims, rows };
}

/** The paper's eight tight clusters near the unit sphere, with ranges of [-1, 1]: costs are a quarter of its. */
export function ballFleet(count: number, dims: number, seed: number): Fleet {
  const coins = seededCoins(`ball ${seed}`);
  const centres = Array.from({ length: CLUSTERS }, () => {
    const line = coins.normals(new Float64Array(dims));
    return line.map((value) => (0.98 * value) / lengthOf(line));
  });
  const rows = coins.normals(new Float64Array(count * dims));
  return {
    dims,
    rows: rows.map(
      (noise, at) => (1 + centres[Math.floor(at / dims) % CLUSTERS][at % dims] + 0.001 * noise) / 2,
    ),
  };
}

export function unitSpace(dims: number): Space {
  return new Space(Array.from({ length: dims }, () => ({ type: 'linear', range: [0, 1] })));
}

export function localKMeans(dims: number, options: object): LocalOperator {
  const all = { method: 'ldp-kmeans', k: CLUSTERS, epsilon: 4, expectedCount: 100_000, ...options };
  return ldpKMeans.create(ldpKMeans.options.parse(all), { space: unitSpace(dims) });
}

/** One window: every device reports once, and the reports are solved. */
export function simulateWindow(
  operator: LocalOperator,
  { dims, rows }: Fleet,
  seed: number,
  parameters = operator.firstParameters(seededRandom(`plan ${seed}`)),
): Promise<LocalSolution> {
  const [randomiser, summary] = [ldpKMeansMechanism(parameters), operator.open(parameters)];
  const coins = seededCoins(`devices ${seed}`);
  for (let row = 0; row < rows.length / dims; row++) {
    if (!summary.add(randomiser.randomise(rowOf(rows, dims, row), coins)))
      throw new Error('An honest report was refused.');
  }
  return operator.solve(summary, { random: seededRandom(`solve ${seed}`) });
}

/** The mean squared distance to the nearest centroid. Infinity if there is none. */
export function meanCost({ dims, rows }: Fleet, solution: LocalSolution): number {
  if ('swamped' in solution) return Infinity;
  const scored = rows.subarray(0, SCORED_ROWS * dims);
  return (plainCost(scored, dims, solution.clusters.centres) * dims) / scored.length;
}

export async function costWithoutPrivacy(fleet: Fleet, k = CLUSTERS): Promise<number> {
  const { dims } = fleet;
  const coordinates = fleet.rows.subarray(0, SCORED_ROWS * dims);
  const weights = new Float64Array(coordinates.length / dims).fill(1);
  const options = { k, space: unitSpace(dims), random: seededRandom('reference') };
  return meanCost(fleet, await kMeans({ dims, coordinates, weights }, options));
}
