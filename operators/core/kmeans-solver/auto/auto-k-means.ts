// k-means that chooses its own k: it counts the clusters of a sample, and runs Lloyd from their means.
import { rowOf, squaredDistance, type WeightedPoints } from '../../geometry/points.js';
import type { Solution } from '../../solution.js';
import { type Count, mostClusters } from '../cluster-count.js';
import { kMeans, type KMeansOptions, kMeansFrom } from '../k-means.js';
import { type PointSet, withPointSet } from '../point-set.js';
import { findGroups } from './find-groups.js';
import { firstGuess } from './first-guess.js';
import { Group, meansOf } from './group.js';
import { Judge } from './judge.js';
import { drawSample } from './sample.js';

/** The effort for each cluster that there may be. */
const [READINGS_EACH, CELLS_EACH, CUTS_EACH] = [100, 2, 1];
/** A lower maxK is searched as this one, to see what it has to leave out. */
const LEAST_SEARCHED = 20;
/** Readings that would drag a centre this many of its cluster's radii get a centre of their own. */
const MAX_DRAG = 2;

type Options = Omit<KMeansOptions, 'k'>;

/** The solver for a method's `k` and `maxK`. */
export function kMeansFor(count: Count): (points: WeightedPoints, options: Options) => Promise<Solution> {
  const most = mostClusters(count);
  return (points, options) =>
    count.k === 'auto' ? autoKMeans(points, most, options) : kMeans(points, { ...options, k: most });
}

/** From 1 to `maxK` clusters. Those of `warmStart` take less evidence to keep than new ones take to find. */
async function autoKMeans(points: WeightedPoints, maxK: number, options: Options): Promise<Solution> {
  const { space, random, warmStart } = options;
  if (points.weights.length === 0) return kMeans(points, { ...options, k: 1 });
  const searched = Math.max(maxK, LEAST_SEARCHED);
  const sample = new Group(drawSample(points, READINGS_EACH * searched, space, random), points.dims);
  const guessed = firstGuess(sample, CELLS_EACH * searched, warmStart, random);
  const judge = new Judge(guessed, space, warmStart);
  const groups = findGroups(guessed, CUTS_EACH * searched, judge, random);
  if (groups.length > maxK) {
    const note = `There seem to be more than ${maxK} clusters, so some share a centroid. Raise operator.maxK to part them.`;
    return { ...(await kMeans(points, { ...options, k: maxK })), notes: [note] };
  }
  return kMeansFrom(points, await withPointSet(points, (set) => startFrom(groups, set, maxK)), options);
}

/** The groups' means, and a centre for each set of outliers that would otherwise pull one off its cluster. */
function startFrom(groups: readonly Group[], set: PointSet, maxK: number): Float64Array {
  const { dims, coordinates } = set.points;
  let centres = meansOf(groups);
  while (centres.length < maxK * dims) {
    const { means } = set.assign(centres);
    const isDragged = groups.map(
      ({ radius }, at) => squaredDistance(means, at, centres, at, dims) > (MAX_DRAG * radius) ** 2,
    );
    const [labels, distances] = [set.labels(), set.distances()];
    let [furthest, reach] = [-1, 0];
    for (let index = 0; index < set.count; index++) {
      if (isDragged[labels[index]] && distances[index] > reach) [furthest, reach] = [index, distances[index]];
    }
    if (furthest < 0) break;
    centres = Float64Array.from([...centres, ...rowOf(coordinates, dims, furthest)]);
  }
  return centres;
}
