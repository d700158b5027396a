// k-means in one pass and fixed memory: readings collapse into a coreset, and weighted k-means runs on
// that. After Fichtenberger, Gillé, Schmidt, Schwiegelshohn and Sohler, "BICO: BIRCH meets Coresets for
// k-means Clustering", 2013. The tree's departures are listed in cf-tree/. The solver departs too: the
// published cost includes the scatter within each coreset point, so it is an upper bound on the true one.
import { z } from 'zod';
import { BarycastError } from '../../../common/errors.js';
import { clusterCount, defineMethod, type Operator } from '../../contract.js';
import { checkTreeShape, type TreeShape } from '../../core/cf-tree/cf-tree.js';
import { CoresetSummary } from '../../core/cf-tree/coreset-summary.js';
import { kMeans } from '../../core/kmeans-solver/k-means.js';

const POINTS_PER_CLUSTER = 200;

export const coresetSize = z
  .int()
  .min(2)
  .optional()
  .describe(`The most points in a coreset. Default: ${POINTS_PER_CLUSTER} times k.`);

export function coresetShape(dims: number, k: number, maxSize = POINTS_PER_CLUSTER * k): TreeShape {
  if (maxSize < k) {
    throw new BarycastError('CONFIG', `operator.coresetSize (${maxSize}) must be at least k (${k}).`);
  }
  const shape = { dims, maxSize, minSize: k };
  checkTreeShape(shape);
  return shape;
}

export const bico = defineMethod({
  options: z.strictObject({ method: z.literal('bico'), k: clusterCount, coresetSize }),
  stateOptions: [],
  create({ k, coresetSize }, { space }): Operator<CoresetSummary> {
    const shape = coresetShape(space.dims, k, coresetSize);
    return {
      open: () => new CoresetSummary(shape),
      restore: (snapshot) => CoresetSummary.restore(snapshot, shape),
      solve: (summary, { random, previousCentres }) =>
        kMeans(summary.tree.coreset(), { k, space, random, warmStart: previousCentres }),
    };
  },
});
