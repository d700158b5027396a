import { z } from 'zod';
import { expectedCount, localEpsilon } from '../../privacy/local/local-contract.js';
import { MAX_BITS } from './parameters.js';

const featureName = z.union([z.string(), z.int()]).transform(String);

export const ldpJointOptions = z.strictObject({
  method: z.literal('ldp-joint'),
  epsilon: localEpsilon,
  expectedCount: expectedCount.optional(),
  mechanism: z
    .enum(['auto', 'pairs', 'bits'])
    .default('auto')
    .describe(
      'A device reports one pair of features, or noisy bits of all. Default: pairs, unless an option needs bits.',
    ),
  estimator: z
    .enum(['moment', 'em', 'hybrid', 'hybrid-sparse', 'lasso'])
    .optional()
    .describe('For bits. Default: moment. Lasso cannot see dependence, and is only a baseline.'),
  bins: z.int().min(2).max(64).default(4).describe('Into how many equal parts a range is cut.'),
  tables: z
    .array(z.array(featureName).min(2))
    .min(1)
    .max(500)
    .optional()
    .describe('The sets of features to tabulate. Default: every pair.'),
  bloom: z
    .strictObject({ bits: z.int().min(2).max(MAX_BITS), hashes: z.int().min(1).max(16).default(4) })
    .optional()
    .describe('For bits: a Bloom filter for each feature, in place of a bit for each value.'),
  dependence: z
    .number()
    .min(0)
    .max(1)
    .default(0.2)
    .describe('How strongly two features must depend to be linked.'),
  prune: z.boolean().default(false).describe('Test only the pairs that entropy suggests. It can lose links.'),
  maxCells: z.int().min(4).max(4096).default(256).describe('For bits: the largest table in the model.'),
  bootstrap: z
    .int()
    .min(2)
    .max(200)
    .optional()
    .describe("For bits: how many resamples give each share's spread. Each costs as much as the estimate."),
});

export type JointOptions = z.output<typeof ldpJointOptions>;
