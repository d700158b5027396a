// k-means in one pass and fixed memory: readings collapse into a coreset, and weighted k-means runs on
// that. After Fichtenberger, Gillé, Schmidt, Schwiegelshohn and Sohler, "BICO: BIRCH meets Coresets for
// k-means Clustering", 2013. The tree's departures are listed in core/cf-tree/. The solver departs too: the
// published cost includes the scatter within each coreset point, so it is an upper bound on the true one.
import { z } from 'zod';
import { defineMethod, type Operator } from '../../contract.js';
import { coresetShape, coresetSize } from '../../core/cf-tree/coreset-size.js';
import { CoresetSummary } from '../../core/cf-tree/coreset-summary.js';
import { kMeansFor } from '../../core/kmeans-solver/auto/auto-k-means.js';
import { countOptions } from '../../core/kmeans-solver/cluster-count.js';

export const bico = defineMethod({
  options: z.strictObject({ method: z.literal('bico'), ...countOptions, coresetSize }),
  stateOptions: [],
  create({ coresetSize, ...count }, { space }): Operator<CoresetSummary> {
    const shape = coresetShape(space.dims, count, coresetSize);
    const kMeans = kMeansFor(count);
    return {
      open: () => new CoresetSummary(shape),
      restore: (snapshot) => CoresetSummary.restore(snapshot, shape),
      solve: (summary, { random, previousCentres }) =>
        kMeans(summary.tree.coreset(), { space, random, warmStart: previousCentres }),
    };
  },
});
