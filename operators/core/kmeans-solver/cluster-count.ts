// The options `k` and `maxK`.
import { z } from 'zod';
import { refuse } from '../../../common/errors.js';

const MAX_K = 10_000;
const [DEFAULT_MAX_K, HIGHEST_MAX_K] = [20, 200];

/** `k` for a method that must be told it. */
export function fixedCount(method: string, most = MAX_K): z.ZodInt {
  const refusal =
    `cannot be auto: ${method} must be told the number of clusters. Give one, such as k: 4. ` +
    'To find it, run bico with k: auto on readings that you may see.';
  return z
    .int({ error: ({ input }) => (input === 'auto' ? refusal : undefined) })
    .min(1)
    .max(most)
    .describe('The number of clusters.');
}

/** The options of a method that can choose. */
export const countOptions = {
  k: z
    .union([z.int().min(1).max(MAX_K), z.literal('auto')], {
      error: ({ input }) => (typeof input === 'string' ? 'must be a whole number, or auto' : undefined),
    })
    .describe('The number of clusters, or auto to choose it in each window.'),
  maxK: z
    .int()
    .min(1)
    .max(HIGHEST_MAX_K)
    .optional()
    .describe(`With k: auto, the most clusters in a window. Default: ${DEFAULT_MAX_K}.`),
};

export interface Count {
  readonly k: number | 'auto';
  readonly maxK?: number;
}

/** The most clusters that a window can have. Throws a CONFIG error if the options disagree. */
export function mostClusters({ k, maxK }: Count): number {
  if (k === 'auto') return maxK ?? DEFAULT_MAX_K;
  if (maxK !== undefined) refuse(`operator.maxK has no effect with k: ${k}. Set k: auto, or remove maxK.`);
  return k;
}
