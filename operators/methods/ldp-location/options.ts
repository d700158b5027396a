import { z } from 'zod';
import { fixedCount } from '../../core/kmeans-solver/cluster-count.js';
import { expectedCount, localEpsilon } from '../../privacy/local/local-contract.js';
import { MAX_BINS, MAX_TRACKS } from './parameters.js';

export const ldpLocationOptions = z.strictObject({
  method: z.literal('ldp-location'),
  epsilon: localEpsilon,
  k: fixedCount('ldp-location').optional().describe('The number of hot spots. Without it there are none.'),
  expectedCount: expectedCount.optional(),
  mechanism: z
    .enum(['coordinates', 'direction', 'chained'])
    .default('coordinates')
    .describe(
      'What is randomised: each coordinate, or direction and distance from the reference or from the last report.',
    ),
  reference: z
    .tuple([z.number(), z.number()])
    .optional()
    .describe('For direction and chained: a public position inside the ranges. Default: their middle.'),
  shape: z
    .enum(['box', 'disc'])
    .default('box')
    .describe('For direction: disc if positions lie in the disc that fits inside the ranges.'),
  resolution: z
    .int()
    .min(2)
    .max(MAX_BINS)
    .default(MAX_BINS)
    .describe('The cells along each side of the map.'),
  resamples: z
    .int()
    .min(5)
    .max(200)
    .optional()
    .describe('Gives the map and the hot spots standard errors, by solving so many resamples as well.'),
  tracks: z
    .boolean()
    .default(false)
    .describe(
      "Also publishes each device's randomised position under a lasting pseudonym. Shuffling then earns nothing.",
    ),
  maxTracks: z.int().min(1).max(MAX_TRACKS).default(5000).describe('The most tracks that an update lists.'),
});

export type LdpLocationOptions = z.output<typeof ldpLocationOptions>;
