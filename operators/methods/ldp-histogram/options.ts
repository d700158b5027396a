import { z } from 'zod';
import { expectedCount, localEpsilon } from '../../privacy/local/local-contract.js';
import { MAX_TOKENS } from '../../privacy/randomisers/dealt-response.js';

export const MAX_BINS = 256;

const budget = z.union([localEpsilon, z.literal('unprotected')], {
  error: 'must be an epsilon, or "unprotected"',
});

export const ldpHistogramOptions = z.strictObject({
  method: z.literal('ldp-histogram'),
  epsilon: localEpsilon,
  expectedCount: expectedCount.optional(),
  mechanism: z
    .enum(['auto', 'response', 'subset', 'unary', 'piecewise', 'square-wave', 'per-item', 'joint'])
    .default('auto')
    .describe('What devices report. Default: the most accurate of response, subset and unary.'),
  estimator: z
    .enum(['auto', 'unbiased', 'projected', 'likelihood'])
    .default('auto')
    .describe('Which shares are the estimates. The table "shares" has all three.'),
  bins: z.int().min(2).max(MAX_BINS).default(16).describe('Into how many equal parts a range is cut.'),
  quantiles: z
    .array(z.number().gt(0).lt(1))
    .max(99)
    .default([0.05, 0.25, 0.5, 0.75, 0.95])
    .describe('Published for each feature with a range.'),
  budgets: z
    .record(z.string(), budget)
    .optional()
    .describe(
      'For per-item: by category, an epsilon or "unprotected". Other categories get operator.epsilon.',
    ),
  levels: z
    .strictObject({
      strictest: localEpsilon.describe('The budget of the last categories.'),
      count: z.int().min(2).max(100).default(4),
      unprotected: z.int().min(0).default(0).describe('How many of the first categories have no protection.'),
    })
    .optional()
    .describe('For per-item: budgets that fall evenly from operator.epsilon along the list of categories.'),
  tokens: z
    .int()
    .min(2)
    .max(MAX_TOKENS)
    .optional()
    .describe('For joint: how many tokens a deal has, at least one for each device on the roster.'),
  strength: z
    .number()
    .gt(0)
    .lt(1)
    .optional()
    .describe(
      'For joint: how far a token moves the chance of a lie. Default: a quarter of epsilon, up to 0.5.',
    ),
});

export type HistogramOptions = z.output<typeof ldpHistogramOptions>;
