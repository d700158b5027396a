// Cuts the readings into more clusters than there can be modes, and takes away those that are none.
import { sumBy } from '../../../common/sum-by.js';
import { Space } from '../../core/geometry/space.js';
import { lloyd } from '../../core/kmeans-solver/lloyd.js';
import { PointSet } from '../../core/kmeans-solver/point-set.js';
import { seedPlusPlus } from '../../core/kmeans-solver/seeding.js';
import { seededRandom } from '../../core/random.js';
import { floats, MAX_MODES } from '../baseline.js';
import { BLOCK_ROWS, type Rows } from './sample.js';
import { medianAndSpread, quantileOf } from './statistics.js';

/** It is the means of so many successive readings that are clustered. They are less noisy, and fewer. */
export const RUN_ROWS = BLOCK_ROWS / 2;
const FIRST_CLUSTERS = 14;
const LEAST_RUNS = 3;
/** In standard deviations. The two halves of a drift lie 3.5 apart. */
const LEAST_SEPARATION = 5;
/** What was entered only once may well be a drift, and needs more. */
const LEAST_SEPARATION_ONCE = 10;
/** A cluster whose runs would reach another in fewer strides than this is part of a ramp. */
const LEAST_STRIDES = 12;
/** A run whose standard deviation is this many times the usual one holds a change. */
const MOVING = 3;

/** The means and variances of runs of readings, with each feature in its overall standard deviations. */
interface Runs {
  readonly count: number;
  readonly dims: number;
  readonly means: Float64Array;
  readonly variances: Float64Array;
  /** The least variance of each feature. */
  readonly floors: number[];
}

/** By medians, so that the ends of passages do not widen it. */
interface Cluster {
  readonly members: number[];
  readonly centre: number[];
  /** Of a reading, and of a reading around the mean of its run. */
  readonly variance: number[];
  readonly withinRun: number[];
}

/** A mode as it first appears, in the sensor's units. */
export interface RoughMode {
  readonly centre: number[];
  readonly spread: number[];
  /** Of the mean of a run. */
  readonly runSpread: number[];
}

function runsOf(
  { count: rows, dims, values }: Rows,
  grain: readonly number[],
): Runs & Omit<RoughMode, 'runSpread'> {
  const count = Math.floor(rows / RUN_ROWS);
  const [means, variances] = [new Float64Array(count * dims), new Float64Array(count * dims)];
  const [centre, spread] = [floats(dims), floats(dims)];
  const column = floats(count);
  for (let axis = 0; axis < dims; axis++) {
    for (let run = 0; run < count; run++) {
      const first = run * RUN_ROWS * dims + axis;
      let sum = 0;
      let squares = 0;
      for (let at = first; at < first + RUN_ROWS * dims; at += dims) sum += values[at];
      const mean = sum / RUN_ROWS;
      for (let at = first; at < first + RUN_ROWS * dims; at += dims) squares += (values[at] - mean) ** 2;
      column[run] = means[run * dims + axis] = mean;
      variances[run * dims + axis] = squares / (RUN_ROWS - 1);
    }
    // All but the two outermost runs at each end, so that one wild value does not flatten the feature.
    const edge = count >= 12 ? 2.5 / count : 0;
    const [low, high] = [quantileOf(column, edge), quantileOf(column, 1 - edge)];
    for (let run = 0; run < count; run++) column[run] = variances[run * dims + axis];
    centre[axis] = (low + high) / 2;
    spread[axis] = Math.max(grain[axis], Math.sqrt(((high - low) / 3) ** 2 + quantileOf(column, 0.5)));
    for (let at = axis; at < count * dims; at += dims) {
      means[at] = Math.max(-1e6, Math.min(1e6, (means[at] - centre[axis]) / spread[axis]));
      variances[at] /= spread[axis] ** 2;
    }
  }
  const floors = grain.map((least, axis) => (least / spread[axis]) ** 2);
  return { count, dims, means, variances, floors, centre, spread };
}

function clusterOf(members: number[], { dims, means, variances, floors }: Runs): Cluster {
  const cluster = { members, centre: floats(dims), variance: floats(dims), withinRun: floats(dims) };
  const column = floats(members.length);
  for (let axis = 0; axis < dims; axis++) {
    for (let at = 0; at < members.length; at++) column[at] = variances[members[at] * dims + axis];
    const withinRun = (cluster.withinRun[axis] = Math.max(floors[axis], quantileOf(column, 0.5)));
    for (let at = 0; at < members.length; at++) column[at] = means[members[at] * dims + axis];
    const [median, spread] = medianAndSpread(column);
    cluster.centre[axis] = median;
    cluster.variance[axis] = withinRun + spread * spread;
  }
  return cluster;
}

const visitsTo = ({ members }: Cluster): number =>
  members.filter((run, at) => run !== members[at - 1] + 1).length;

/** Judged along the line on which they are best told apart. */
function areApart(light: Cluster, heavy: Cluster, { count, dims, means }: Runs): boolean {
  const direction = light.centre.map(
    (value, axis) => (heavy.centre[axis] - value) / (light.variance[axis] + heavy.variance[axis]),
  );
  function placeOf(run: number): number {
    let place = 0;
    for (let axis = 0; axis < dims; axis++) place += direction[axis] * means[run * dims + axis];
    return place;
  }
  const [[from, lightSpread], [to, heavySpread]] = [light, heavy].map(({ members, withinRun }) => {
    const [median, spread] = medianAndSpread(members.map(placeOf));
    const noise = withinRun.reduce((sum, variance, axis) => sum + direction[axis] ** 2 * variance, 0);
    return [median, Math.sqrt(noise + spread * spread)];
  });
  const least = Math.min(visitsTo(light), visitsTo(heavy)) > 1 ? LEAST_SEPARATION : LEAST_SEPARATION_ONCE;
  if (!(to - from > least * Math.max(0.9 * lightSpread, (lightSpread + heavySpread) / 2))) return false;
  // The two runs of a block are always neighbours in time.
  const strides = light.members.map((run) => Math.abs(placeOf(Math.min(run ^ 1, count - 1)) - placeOf(run)));
  return to - from > LEAST_STRIDES * quantileOf(strides, 0.4);
}

function squaredGap(centre: readonly number[], points: ArrayLike<number>, first: number): number {
  let sum = 0;
  for (let axis = 0; axis < centre.length; axis++) sum += (points[first + axis] - centre[axis]) ** 2;
  return sum;
}

/** The lighter of the nearest two that are not clearly apart. */
function findSurplus(clusters: readonly Cluster[], runs: Runs): Cluster | undefined {
  const lightest = clusters.reduce((a, b) => (b.members.length < a.members.length ? b : a));
  if (lightest.members.length < LEAST_RUNS) return lightest;
  const pairs = clusters
    .toSorted((a, b) => b.members.length - a.members.length)
    .flatMap((light, at, all) =>
      all.slice(0, at).map((heavy) => ({ light, heavy, gap: squaredGap(light.centre, heavy.centre, 0) })),
    )
    .sort((one, other) => one.gap - other.gap);
  const close = pairs.find(({ light, heavy }) => !areApart(light, heavy, runs));
  if (close) return close.light;
  return clusters.length > MAX_MODES ? lightest : undefined;
}

/** Gives each of `orphans` to its nearest cluster. */
function adopt(clusters: readonly Cluster[], orphans: readonly number[], runs: Runs): Cluster[] {
  const gained = clusters.map((): number[] => []);
  for (const run of orphans) {
    const gaps = clusters.map(({ centre }) => squaredGap(centre, runs.means, run * runs.dims));
    gained[gaps.indexOf(Math.min(...gaps))].push(run);
  }
  return clusters.map((cluster, at) =>
    gained[at].length === 0
      ? cluster
      : clusterOf(
          [...cluster.members, ...gained[at]].sort((a, b) => a - b),
          runs,
        ),
  );
}

function firstClusters(runs: Runs, members: readonly number[]): Cluster[] {
  const { dims, means } = runs;
  const coordinates = new Float64Array(members.length * dims);
  members.forEach((run, at) => coordinates.set(means.subarray(run * dims, (run + 1) * dims), at * dims));
  const set = new PointSet({ dims, coordinates, weights: new Float64Array(members.length).fill(1) });
  try {
    const k = Math.min(FIRST_CLUSTERS, Math.ceil(members.length / LEAST_RUNS));
    set.assign(lloyd(set, seedPlusPlus(set, k, seededRandom('modes')), Space.plain(dims)).centres);
    const groups = Array.from({ length: k }, (): number[] => []);
    set.labels().forEach((label, at) => groups[label].push(members[at]));
    return groups.filter(({ length }) => length > 0).map((group) => clusterOf(group, runs));
  } finally {
    set.dispose();
  }
}

/** Those that lie in no passage, and hold no change of mode. */
function steadyRuns({ count, dims, variances, floors }: Runs): number[] {
  const isMoving = new Uint8Array(count);
  const column = floats(count);
  for (let axis = 0; axis < dims; axis++) {
    for (let run = 0; run < count; run++) column[run] = variances[run * dims + axis];
    const limit = Math.max(MOVING ** 2 * Math.max(floors[axis], quantileOf(column, 0.6)), 0.02);
    for (let run = 0; run < count; run++) if (variances[run * dims + axis] > limit) isMoving[run] = 1;
  }
  const all = [...isMoving.keys()];
  const steady = all.filter((run) => !isMoving[run]);
  return steady.length >= count / 3 ? steady : all;
}

/** Whether no feature's level changes by more than its noise, which spares most machines the search. */
function isLevel({ count, dims, means }: Runs, all: Cluster): boolean {
  for (let axis = 0; axis < dims; axis++) {
    const limit = 4 * all.withinRun[axis];
    let far = 0;
    for (let at = axis; at < count * dims; at += dims) if ((means[at] - all.centre[axis]) ** 2 > limit) far++;
    if (far >= LEAST_RUNS) return false;
  }
  return true;
}

/** From the lowest to the highest, so that machines of one kind tend to give a mode the same id. */
export function findModes(rows: Rows, grain: readonly number[]): RoughMode[] {
  const runs = runsOf(rows, grain);
  const all = clusterOf([...Array(runs.count).keys()], runs);
  let clusters = isLevel(runs, all) ? [all] : firstClusters(runs, steadyRuns(runs));
  while (clusters.length > 1) {
    const surplus = findSurplus(clusters, runs);
    if (!surplus) break;
    clusters = adopt(
      clusters.filter((cluster) => cluster !== surplus),
      surplus.members,
      runs,
    );
  }
  const heightOf = ({ centre }: Cluster): number => sumBy(centre, Number);
  return (clusters.length > 1 ? clusters : [all])
    .sort((a, b) => heightOf(a) - heightOf(b))
    .map(({ centre, variance, withinRun }) => ({
      centre: centre.map((value, axis) => runs.centre[axis] + value * runs.spread[axis]),
      spread: variance.map((value, axis) => Math.sqrt(value) * runs.spread[axis]),
      runSpread: withinRun.map(
        (noise, axis) => Math.sqrt(Math.max(variance[axis] - noise, noise / RUN_ROWS)) * runs.spread[axis],
      ),
    }));
}
