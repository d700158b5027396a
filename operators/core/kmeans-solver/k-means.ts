// The weighted k-means that every method shares.
import { availableParallelism } from 'node:os';
import { selectRows, sumOf, type WeightedPoints } from '../geometry/points.js';
import type { Space } from '../geometry/space.js';
import type { Random } from '../random.js';
import type { Solution } from '../solution.js';
import type { Assignment } from './assignment.js';
import { isClearlyBetter } from './clearly-better.js';
import { effortFor, type Seeding } from './effort.js';
import { type Fit, lloydInTeam } from './lloyd.js';
import { seedInParallel } from './parallel-seeding.js';
import { type PointSet, withPointSet } from './point-set.js';
import { PointTeam } from './point-team.js';
import { seedPlusPlus } from './seeding.js';
import { improveBySwaps } from './swaps.js';

const MAX_DEFAULT_THREADS = 8;

export interface KMeansOptions {
  readonly k: number;
  readonly space: Space;
  readonly random: Random;
  /** Earlier centres. Lloyd from them wins a near tie, so that centroids do not jump on steady data. */
  readonly warmStart?: Float64Array;
  /** Seeded runs. Default: 5, falling to 1 as the problem grows. */
  readonly runs?: number;
  /** Default: k-means|| if k or the problem is large. */
  readonly seeding?: Seeding;
  /** The most threads for a large problem, this one included. Changes no result. Default: the cores, up to 8. */
  readonly threads?: number;
}

/** At most k clusters, none empty: the best of several seeded runs, improved by swaps. */
export function kMeans(points: WeightedPoints, options: KMeansOptions): Promise<Solution> {
  if (points.weights.length === 0) return withPointSet(points, (set) => describe(set, new Float64Array(0)));
  const { k, space, random, warmStart } = options;
  const effort = effortFor(points.weights.length, points.dims, k);
  const { runs = effort.runs, seeding = effort.seeding } = options;

  return fitInTeam(points, options, async (team) => {
    const seededRun = async (): Promise<Fit> => {
      const seeds =
        seeding === 'k-means||'
          ? await seedInParallel(team, k, space, random)
          : seedPlusPlus(team.whole(), k, random);
      return lloydInTeam(team, seeds, space);
    };
    let best = await seededRun();
    for (let run = 1; run < runs; run++) {
      const fit = await seededRun();
      if (fit.cost < best.cost) best = fit;
    }
    if (effort.swaps > 0) best = improveBySwaps(team.whole(), best, space, random, effort.swaps);
    if (warmStart?.length === best.centres.length) {
      const warm = await lloydInTeam(team, warmStart, space);
      if (!isClearlyBetter(team.whole(), best, warm)) best = warm;
    }
    return best;
  });
}

/** Lloyd from `start` alone. */
export function kMeansFrom(
  points: WeightedPoints,
  start: Float64Array,
  { space, threads }: Pick<KMeansOptions, 'space' | 'threads'>,
): Promise<Solution> {
  const k = start.length / points.dims;
  return fitInTeam(points, { k, threads }, (team) => lloydInTeam(team, start, space));
}

function fitInTeam(
  points: WeightedPoints,
  { k, threads: mostThreads }: Pick<KMeansOptions, 'k' | 'threads'>,
  fit: (team: PointTeam) => Promise<Fit>,
): Promise<Solution> {
  const threads = effortFor(points.weights.length, points.dims, k).suitsThreads
    ? (mostThreads ?? Math.min(MAX_DEFAULT_THREADS, availableParallelism()))
    : 1;
  return PointTeam.with(points, { k, threads }, async (team) => {
    const { centres } = await fit(team);
    const assignment = await team.assign(centres);
    return solutionOf(points, centres, assignment, points.scatter && (await team.labels()));
  });
}

/** The weights, radii and cost of `centres` on the set, scatter included. Centres with no weight are left out. */
export function describe(set: PointSet, centres: Float64Array): Solution {
  return solutionOf(set.points, centres, set.assign(centres), set.labels());
}

/** `labels` are needed only for points with scatter. */
function solutionOf(
  { dims, scatter }: WeightedPoints,
  centres: Float64Array,
  { weights, costs }: Assignment,
  labels: Int32Array | undefined,
): Solution {
  if (labels) scatter?.forEach((value, index) => (costs[labels[index]] += value));
  const kept = [...weights.keys()].filter((centre) => weights[centre] > 0);
  return {
    cost: sumOf(costs),
    clusters: {
      centres: selectRows(centres, dims, kept),
      weights: selectRows(weights, 1, kept),
      radii: Float64Array.from(kept, (centre) => Math.sqrt(costs[centre] / weights[centre])),
    },
  };
}
