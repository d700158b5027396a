// k-means that follows drift with no drift detector: a window's weight halves with every half-life of its
// age, and each new window starts Lloyd from a blend of the previous centroids and its own. After
// Bidaurrazaga, Pérez and Capó, "Passive Approach for the K-means Problem on Streaming Data", 2022.
//
// Departures from the paper:
// - Age is event time, not a count of batches.
// - The past is kept as a few coresets instead of raw batches (history.ts).
// - Lloyd also runs from the previous centroids, which stay unless the chosen start clearly beats them.
import { z } from 'zod';
import { positiveDuration } from '../../../common/duration.js';
import { type Clusters, defineMethod, type Operator, type Solution } from '../../contract.js';
import { coresetShape, coresetSize } from '../../core/cf-tree/coreset-size.js';
import { CoresetSummary } from '../../core/cf-tree/coreset-summary.js';
import { sumOf, type WeightedPoints } from '../../core/geometry/points.js';
import { kMeansFor } from '../../core/kmeans-solver/auto/auto-k-means.js';
import { countOptions } from '../../core/kmeans-solver/cluster-count.js';
import { withPointSet } from '../../core/kmeans-solver/point-set.js';
import { History } from './history.js';
import { joinPoints } from './join.js';
import { refit } from './refit.js';
import { INITS } from './starts.js';

const NO_WINDOW = 'operator.halfLife has no effect without a window: every reading counts the same.';

export const forgetful = defineMethod({
  options: z.strictObject({
    method: z.literal('forgetful'),
    ...countOptions,
    halfLife: positiveDuration
      .optional()
      .describe('The event time in which a reading loses half its weight. Default: window.every.'),
    init: z.enum(INITS).default('hungarian').describe("Where each window's search for centroids starts."),
    coresetSize,
  }),
  stateOptions: [],
  remembers: true,
  create({ halfLife, init, coresetSize, ...count }, { space, everyMs }): Operator<CoresetSummary> {
    const shape = coresetShape(space.dims, count, coresetSize);
    const kMeans = kMeansFor(count);
    return {
      open: () => new CoresetSummary(shape),
      restore: (snapshot) => CoresetSummary.restore(snapshot, shape),
      async solve(summary, { window, random, previousCentres, memory }) {
        const newest = summary.tree.coreset();
        const options = { space, random, warmStart: previousCentres };
        if (!window || everyMs === undefined) {
          return { ...(await kMeans(newest, options)), notes: halfLife === undefined ? [] : [NO_WINDOW] };
        }
        const history = new History(memory, shape, halfLife ?? everyMs, window.endMs);
        try {
          const { clusters, cost, details, notes } =
            count.k === 'auto'
              ? await kMeans(joinPoints([newest, ...history.coresets()]), options)
              : await refit(newest, history.coresets(), init, { ...options, k: count.k });
          history.add(summary.tree);
          return {
            ...(await measureOn(newest, clusters)),
            notes,
            memory: history.snapshot(),
            details: { decayedWeight: sumOf(clusters.weights), decayedCost: cost, ...details },
          };
        } finally {
          history.dispose();
        }
      },
    };
  },
});

/** The clusters as the window alone sees them. One that it misses stays, with no weight and its remembered radius. */
function measureOn(window: Required<WeightedPoints>, remembered: Clusters): Promise<Solution> {
  const { centres } = remembered;
  return withPointSet(window, (set) => {
    const { weights, costs } = set.assign(centres);
    set.labels().forEach((centre, index) => (costs[centre] += window.scatter[index]));
    const radii = remembered.radii.map((radius, at) =>
      weights[at] > 0 ? Math.sqrt(costs[at] / weights[at]) : radius,
    );
    return { clusters: { centres, weights, radii }, cost: sumOf(costs) };
  });
}
