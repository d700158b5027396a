import { z } from 'zod';
import { fixedCount } from '../../core/kmeans-solver/cluster-count.js';
import { localEpsilon } from '../../privacy/local/local-contract.js';
import { clipBound, momentum } from './parameters.js';

export const fedselOptions = z.strictObject({
  method: z.literal('fedsel'),
  epsilon: localEpsilon,
  expectedCount: z
    .int()
    .min(1)
    .describe('A public guess at the number of devices in a round. It affects accuracy, never privacy.'),
  model: z.enum(['logistic', 'svm', 'kmeans']).default('logistic').describe('What the devices train.'),
  label: z
    .union([z.string().min(1), z.int().min(1)])
    .optional()
    .describe('For a classifier: the feature to predict. Default: the last.'),
  k: fixedCount('fedsel').min(2).optional().describe('For kmeans: the number of clusters.'),
  start: z
    .array(z.array(z.number()))
    .optional()
    .describe("For kmeans: k public first centroids, in the sensor's units. Default: random ones."),
  selector: z
    .enum(['sampling', 'exponential', 'encoding', 'flat'])
    .default('sampling')
    .describe('How a device picks the coordinate that it reports. flat picks blindly.'),
  selectionShare: z
    .union([z.literal('auto'), z.number().min(0).max(0.9)], {
      error: 'must be "auto" or a number from 0 to 0.9',
    })
    .optional()
    .describe('The share of epsilon that picks the coordinate. Default: 0.1, or 0.3 for kmeans.'),
  topShare: z
    .number()
    .gt(0)
    .lt(1)
    .optional()
    .describe('For sampling and encoding: the share of coordinates that are favoured. Default: 0.1.'),
  mechanism: z
    .enum(['piecewise', 'one-bit', 'hybrid'])
    .default('piecewise')
    .describe('How a device randomises the value.'),
  learningRate: z.number().gt(0).max(1000).default(1).describe('Scales every step.'),
  weightDecay: z
    .number()
    .min(0)
    .max(1)
    .optional()
    .describe('For a classifier: the weight of the L2 penalty. Default: 0.0001.'),
  clip: clipBound.default(1).describe('A public bound to which a reported value is clipped.'),
  residual: z
    .boolean()
    .default(false)
    .describe('Devices keep the gradient that they did not send, for later. Shuffling then earns nothing.'),
  momentum: momentum
    .optional()
    .describe('With residual: the share of the kept gradient that is added once more. Default: 0.'),
});

export type FedselOptions = z.output<typeof fedselOptions>;
