import { z } from 'zod';
import { fixedCount } from '../../core/kmeans-solver/cluster-count.js';
import { centralOptions } from '../../privacy/central/central-contract.js';

export const dpKMeansOptions = z.strictObject({
  method: z.literal('dp-kmeans'),
  k: fixedCount('dp-kmeans'),
  ...centralOptions.shape,
  algorithm: z
    .enum(['auto', 'grid', 'lloyd', 'hybrid', 'tree', 'evolution', 'coreset'])
    .default('auto')
    .describe('auto chooses from the settings alone, and says what it chose.'),
  maxPoints: z
    .int()
    .min(1)
    .max(8_000_000)
    .optional()
    .describe(
      'The most devices or readings that a window keeps. A larger one is sampled, with twice the noise. Default: 2,000,000, and fewer beyond 16 features.',
    ),
  gridSize: z
    .enum(['extended', 'uniform', 'count-only'])
    .optional()
    .describe(
      'For grid and hybrid: the rule for the number of cells (EUGkM, UGkM or MkM). Default: extended.',
    ),
  form: z
    .enum(['improved', 'plain'])
    .optional()
    .describe('For lloyd: plain is five rounds from a uniform start. Default: improved.'),
  centre: z
    .enum(['mean', 'median', 'geometric-median'])
    .optional()
    .describe('For tree: either median makes it k-median. Default: mean.'),
  cover: z
    .boolean()
    .optional()
    .describe('For tree, on up to 3 features: count on a lattice in each ring. Default: false.'),
  shape: z
    .enum(['box', 'ball'])
    .optional()
    .describe(
      'For tree and evolution: ball if readings lie in the ball that fits inside the ranges. Default: box.',
    ),
  reweight: z
    .boolean()
    .optional()
    .describe(
      "For coreset: spend a fifth of the budget on the points' true means and weights. Default: true.",
    ),
});

export type DpKMeansOptions = z.output<typeof dpKMeansOptions>;
export type Algorithm = Exclude<DpKMeansOptions['algorithm'], 'auto'>;
