// k-means on a window's readings themselves, with no summary between: the reference for the methods that
// keep less. Large windows are seeded by k-means|| and solved across threads, after Bahmani, Moseley,
// Vattani, Kumar and Vassilvitskii, "Scalable K-Means++", 2012. The paper spreads its passes over machines;
// here readings are gathered in one process, so their number is limited. Departures in the seeding are
// listed in core/kmeans-solver/parallel-seeding.ts.
import { z } from 'zod';
import { defineMethod, type Operator } from '../../contract.js';
import { kMeansFor } from '../../core/kmeans-solver/auto/auto-k-means.js';
import { countOptions } from '../../core/kmeans-solver/cluster-count.js';
import { MAX_BLOCKS } from '../../core/kmeans-solver/point-team.js';
import { ReadingStore } from './summary.js';

export const kmeans = defineMethod({
  options: z.strictObject({
    method: z.literal('kmeans'),
    ...countOptions,
    seeding: z
      .enum(['auto', 'k-means++', 'k-means||'])
      .default('auto')
      .describe('How the first centres are chosen. auto takes k-means|| when k or the window is large.'),
    maxReadings: z.int().min(1).default(1_000_000).describe("The most readings in one group's window."),
    threads: z
      .int()
      .min(1)
      .max(MAX_BLOCKS)
      .optional()
      .describe(
        'The most threads that solve a large window. Changes no result. Default: the cores, up to 8.',
      ),
  }),
  stateOptions: [],
  create({ seeding, maxReadings, threads, ...count }, { space }): Operator<ReadingStore> {
    const shape = { dims: space.dims, maxReadings };
    const kMeans = kMeansFor(count);
    const options = { space, threads, seeding: seeding === 'auto' ? undefined : seeding };
    return {
      open: () => new ReadingStore(shape),
      restore: (snapshot) => ReadingStore.restore(snapshot, shape),
      solve: (summary, { random, previousCentres }) =>
        kMeans(summary.points(), { ...options, random, warmStart: previousCentres }),
    };
  },
});
