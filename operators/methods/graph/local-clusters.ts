import type { WeightedPoints } from '../../core/geometry/points.js';
import { Space } from '../../core/geometry/space.js';
import { kMeans } from '../../core/kmeans-solver/k-means.js';
import { lloyd } from '../../core/kmeans-solver/lloyd.js';
import { withPointSet } from '../../core/kmeans-solver/point-set.js';
import type { Random } from '../../core/random.js';
import { coreLabels, distancesTo, meansOf } from './labels.js';
import { project } from './projection.js';

/** What one party finds alone: k-means on a projection, the means of its clusters' cores, and Lloyd from those. */
export async function clusterAlone(points: WeightedPoints, k: number, random: Random): Promise<Int32Array> {
  const projection = project(points, k, random);
  const { clusters } = await kMeans(projection.points, {
    k,
    random,
    space: Space.plain(projection.points.dims),
  });
  const cores = coreLabels(distancesTo(projection.points, clusters.centres), clusters.weights.length);
  const start = meansOf(points, cores, projection.lift(clusters.centres)).coordinates;
  return withPointSet(points, (set) => {
    set.assign(lloyd(set, start, Space.plain(points.dims)).centres);
    return set.labels().slice();
  });
}
