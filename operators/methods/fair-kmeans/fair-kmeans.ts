// The paper's three solvers, on weighted points of any colours.
import { rowOf, selectRows, squaredDistance, sumOf } from '../../core/geometry/points.js';
import { kMeans, type KMeansOptions } from '../../core/kmeans-solver/k-means.js';
import { withPointSet } from '../../core/kmeans-solver/point-set.js';
import { drawByCost } from '../../core/kmeans-solver/seeding.js';
import { type Balance, cellWeights, type ColouredPoints, costOf, meansOf } from './coloured.js';
import { assignFairly, type FairAssignment } from './fair-assignment.js';
import { findFairlets, MAX_PAIRS, pairCount } from './fairlets.js';

export const ALGORITHMS = ['fair-k-means++', 'reassigned-cklv', 'cklv'] as const;

const MAX_ROUNDS = 100;
/** A round that gains less than this share of the cost is the last. */
const TOLERANCE = 1e-4;
/** Pairs times (dims + 8), up to which fairlets are worth their time as a mere start. */
const MAX_SEEDING_WORK = 8e7;
/** A cluster with less than this share of the weight is left over from rounding. */
const EMPTY = 1e-12;

export interface FairOptions extends Pick<KMeansOptions, 'k' | 'space' | 'random' | 'warmStart'> {
  readonly balance: Balance;
  /** Default: fair-k-means++, which also stands in for the others unless there are two colours. */
  readonly algorithm?: (typeof ALGORITHMS)[number];
}

export interface FairFit extends FairAssignment {
  /** Of k-means that ignores the colours, also without scatter. */
  readonly plainCost: number;
}

/** At most k clusters, none empty, for at least one point. */
export async function fairKMeans(points: ColouredPoints, options: FairOptions): Promise<FairFit> {
  const { balance, algorithm = 'fair-k-means++' } = options;
  const { dims, coordinates, weights, colourCount } = points;
  const plain = await kMeans({ dims, coordinates, weights }, options);
  const isExact = balance[0] === 1 || balance[1] === 1;
  const pairs = colourCount === 2 ? pairCount(points) : Infinity;
  const usesFairlets =
    algorithm === 'fair-k-means++' ? isExact && pairs * (dims + 8) <= MAX_SEEDING_WORK : pairs <= MAX_PAIRS;

  const paired = usesFairlets ? await clusterFairlets(points, options) : undefined;
  let plan: FairAssignment;
  if (paired && algorithm === 'cklv') {
    // Pairs stay together, whatever the prices. These are the ones that give readings the same table.
    const cells = cellWeights(points, paired.pieces, paired.centres.length / dims);
    plan = { ...paired, prices: (await assignFairly(points, paired.centres, { cells })).prices };
  } else if (paired && algorithm === 'reassigned-cklv') {
    plan = await finish(points, paired, balance);
  } else {
    plan = await finish(
      points,
      await fairLloyd(points, (paired ?? plain.clusters).centres, options),
      balance,
    );
  }
  const unbound = await withPointSet(points, (set) => sumOf(set.assign(plan.centres).costs));
  return { ...plan, plainCost: Math.min(plain.cost, unbound, plan.cost) };
}

/** k-means on the fairlets, whose ends follow them. */
async function clusterFairlets(
  points: ColouredPoints,
  options: FairOptions,
): Promise<Omit<FairAssignment, 'prices'>> {
  const fairlets = findFairlets(points);
  const { centres } = (await kMeans(fairlets, options)).clusters;
  const pieces = await withPointSet(fairlets, (set) => {
    set.assign(centres);
    const labels = set.labels();
    return fairlets.ends.flatMap((ends, at) => ends.map((end) => ({ ...end, cluster: labels[at] })));
  });
  return { centres, pieces, cost: costOf(points, pieces, centres) };
}

/** Lloyd's algorithm with a fair assignment in place of the nearest centre. */
async function fairLloyd(
  points: ColouredPoints,
  start: Float64Array,
  { balance, space, random }: FairOptions,
): Promise<FairAssignment> {
  const { dims, coordinates } = points;
  const slack = TOLERANCE / 4;
  let plan = await assignFairly(points, start, { balance }, { slack });
  for (let round = 1; round < MAX_ROUNDS; round++) {
    const centres = meansOf(points, plan.pieces, plan.centres);
    space.project(centres);
    for (const idle of idleClusters(points, { ...plan, centres })) {
      await withPointSet(points, (set) => {
        const cost = sumOf(set.assign(centres).costs);
        if (cost > 0) centres.set(rowOf(coordinates, dims, drawByCost(set, 1, cost, random)[0]), idle * dims);
      });
    }
    const next = await assignFairly(points, centres, { balance }, { slack, prices: plan.prices });
    const gain = plan.cost - next.cost;
    if (gain > 0) plan = next;
    if (gain <= TOLERANCE * next.cost) break;
  }
  return plan;
}

/** The optimal plan for those of the centres that it uses. */
async function finish(
  points: ColouredPoints,
  { centres, prices }: Pick<FairAssignment, 'centres'> & Partial<FairAssignment>,
  balance: Balance,
): Promise<FairAssignment> {
  const plan = await assignFairly(points, centres, { balance }, { prices });
  const idle = idleClusters(points, plan);
  if (idle.length === 0) return plan;
  const kept = [...Array(centres.length / points.dims).keys()].filter((cluster) => !idle.includes(cluster));
  const fewer = {
    centres: selectRows(centres, points.dims, kept),
    prices: selectRows(plan.prices, points.colourCount, kept),
  };
  return finish(points, fewer, balance);
}

/** Those that are empty, or lie on an earlier one, as happens when each colour keeps to one place. */
function idleClusters(
  { dims, weights }: ColouredPoints,
  { centres, pieces, cost }: FairAssignment,
): number[] {
  const total = sumOf(weights);
  const held = new Float64Array(centres.length / dims);
  for (const { cluster, weight } of pieces) held[cluster] += weight;
  const idle: number[] = [];
  held.forEach((weight, cluster) => {
    const isTwin = (other: number): boolean =>
      !idle.includes(other) &&
      squaredDistance(centres, cluster, centres, other, dims) <= (1e-24 * cost) / total;
    if (weight <= EMPTY * total || [...Array(cluster).keys()].some(isTwin)) idle.push(cluster);
  });
  return idle;
}
