// k-median in one pass, for streams whose spikes would drag a mean: distances are not squared. After Chen,
// "On k-Median Clustering in High Dimensions", 2006. Departures: a coreset has a fixed size, since the
// proven one exceeds most streams; draws follow weight, since merging feeds it weighted points; rough
// centres come from distance sampling; and the solvers are local searches.
import { z } from 'zod';
import { BarycastError } from '../../../common/errors.js';
import { defineMethod, type Distance, type Operator } from '../../contract.js';
import { sumOf } from '../../core/geometry/points.js';
import type { Space } from '../../core/geometry/space.js';
import { checkBlockSize } from '../../core/kernel/kernel.js';
import { fixedCount } from '../../core/kmeans-solver/cluster-count.js';
import { kMedian } from '../../core/kmedian-solver/k-median.js';
import { LevelSummary } from './summary.js';

const POINTS_PER_CLUSTER = 200;

function checkedMetric(space: Space, wanted: Distance | undefined): Distance {
  const isPosition = space.measures.length === 2 && space.measures[0].type === 'lat';
  if (wanted === 'great-circle' && !isPosition) {
    throw new BarycastError(
      'CONFIG',
      'operator.metric great-circle needs a position as the only feature, such as  ' +
        'features: [{ lat: latitude, lon: longitude }]. With other features, use euclidean.',
    );
  }
  if (wanted === 'manhattan' && !space.isFlat) {
    throw new BarycastError(
      'CONFIG',
      'operator.metric manhattan has no meaning on an angle or a position. ' +
        'Use euclidean, or list them as plain features.',
    );
  }
  return wanted ?? (isPosition ? 'great-circle' : 'euclidean');
}

export const kMedianMethod = defineMethod({
  options: z.strictObject({
    method: z.literal('k-median'),
    k: fixedCount('k-median'),
    metric: z
      .enum(['euclidean', 'manhattan', 'great-circle'])
      .optional()
      .describe('Default: great-circle if the only feature is a position, and otherwise euclidean.'),
    medoids: z.boolean().default(false).describe('Centres are real readings.'),
    coresetSize: z
      .int()
      .min(2)
      .optional()
      .describe(`The most readings kept on each level of a summary. Default: ${POINTS_PER_CLUSTER} times k.`),
  }),
  stateOptions: ['metric'],
  create(options, { space }): Operator<LevelSummary> {
    const { k, medoids, coresetSize: maxSize = POINTS_PER_CLUSTER * k } = options;
    if (maxSize < 2 * k) {
      throw new BarycastError('CONFIG', `operator.coresetSize (${maxSize}) must be at least twice k (${k}).`);
    }
    checkBlockSize(2 * maxSize * space.dims * 8, `A coreset of ${maxSize} points`);
    const metric = checkedMetric(space, options.metric);
    const shape = { dims: space.dims, k, metric, maxSize };
    return {
      open: ({ seed }) => new LevelSummary(shape, seed),
      restore: (snapshot) => LevelSummary.restore(snapshot, shape),
      solve(summary, { random, previousCentres }) {
        const points = summary.points();
        const solution = kMedian(points, { k, space, random, metric, medoids, warmStart: previousCentres });
        const meanDistance = solution.cost / Math.max(1, sumOf(points.weights));
        return Promise.resolve({
          ...solution,
          details: { meanDistance, summarySize: points.weights.length },
        });
      },
    };
  },
});
