import { z } from 'zod';
import { expectedCount, localEpsilon } from '../../privacy/local/local-contract.js';
import { MAX_TIERS } from './parameters.js';

const share = z.number().gt(0).max(1, 'must be a share of the features, above 0 and at most 1');
const byFeature = (value: z.ZodNumber): z.ZodOptional<z.ZodRecord<z.ZodString, z.ZodNumber>> =>
  z.record(z.string(), value).optional();

export const keepOptions = z.strictObject({
  share: share.default(1).describe('The share of the features that are kept.'),
  rule: z
    .enum(['auto', 'magnitude', 'hessian'])
    .default('auto')
    .describe(
      'Ranks features by distance from the baseline, by importance times its square, or by the better.',
    ),
  importance: byFeature(z.number().min(0).max(1e12)).describe(
    "The weight of a feature's squared error. Default: 1.",
  ),
  explore: z.number().min(0.01).max(1).default(0.1).describe('The share of devices that report any feature.'),
  smoothing: z.number().gt(0).max(1).default(0.3).describe('How far a window moves the running means.'),
  adapt: z.boolean().default(false).describe('Lets the cosine controller change the share.'),
  horizon: z.int().min(1).default(30).describe('The windows in which the controller expects to settle.'),
});

export const ldpMeanOptions = z.strictObject({
  method: z.literal('ldp-mean'),
  epsilon: localEpsilon,
  expectedCount: expectedCount.optional(),
  mechanism: z
    .enum(['piecewise', 'centred', 'square-wave', 'laplace', 'one-bit'])
    .optional()
    .describe('Default: piecewise, or one-bit with keep. An angle always gets the circular piecewise form.'),
  featuresPerReport: z
    .int()
    .min(1)
    .optional()
    .describe('How many features, drawn at random, share the budget of a report. Default: epsilon / 2.5.'),
  tiers: z
    .array(z.strictObject({ epsilon: localEpsilon, share: z.number().gt(0).lt(1) }))
    .max(MAX_TIERS - 1)
    .default([])
    .describe('Smaller budgets that a device may take, each with a public guess at the share that will.'),
  weighting: z
    .enum(['equal', 'signal', 'precision'])
    .default('equal')
    .describe('How tiers count. Any but equal assumes that readings do not depend on the tier.'),
  recalibrate: z
    .enum(['none', 'l1', 'l2'])
    .default('none')
    .describe('Also publishes means that are shrunk towards the baseline.'),
  strength: z
    .number()
    .positive()
    .max(100)
    .default(1)
    .describe('The penalty in standard errors, for l1, and for l2 with a pilot.'),
  baseline: byFeature(z.number()).describe(
    "What a feature's mean is taken to be without evidence. Default: the middle of its range.",
  ),
  pilot: byFeature(z.number()).describe("For l2: a public guess at a feature's mean."),
  keep: z
    .union([share, keepOptions])
    .optional()
    .describe('Spends most reports on the features that were furthest from the baseline in earlier windows.'),
});

export type LdpMeanOptions = z.output<typeof ldpMeanOptions>;
export type KeepOptions = z.output<typeof keepOptions>;
