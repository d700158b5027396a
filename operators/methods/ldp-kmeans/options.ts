import { z } from 'zod';
import { fixedCount } from '../../core/kmeans-solver/cluster-count.js';
import { expectedCount, localEpsilon } from '../../privacy/local/local-contract.js';
import { MAX_REACH, shape } from './parameters.js';

export const ldpKMeansOptions = z.strictObject({
  method: z.literal('ldp-kmeans'),
  k: fixedCount('ldp-kmeans'),
  epsilon: localEpsilon,
  expectedCount,
  algorithm: z
    .enum(['auto', 'grid', 'cell-sums', 'net-tree', 'lsh-tree', 'metric', 'metric-grid', 'metric-plain'])
    .default('auto')
    .describe('What devices report. Default: grid for up to 5 features, cell-sums for more.'),
  shape: shape
    .default('box')
    .describe('For cell-sums and lsh-tree: ball if readings lie in the ball that fits inside the ranges.'),
  reach: z
    .number()
    .min(0.01)
    .max(MAX_REACH)
    .optional()
    .describe(
      'For the metric algorithms: the distance, in range widths, beyond which all reports are equally likely.',
    ),
});

export type LdpKMeansOptions = z.output<typeof ldpKMeansOptions>;
