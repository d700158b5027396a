// k-means whose clusters each hold every value of an attribute in about its overall share. After Schmidt,
// Schwiegelshohn and Sohler, "Fair Coresets and Streaming Algorithms for Fair k-Means Clustering", 2018.
// Departures: any number of colours in any totals, by a linear program; a tree for each colour; a sketch
// that steers only the tree; and a plan that is published as prices.
import { z } from 'zod';
import { refuse } from '../../../common/errors.js';
import { defineMethod, type Operator } from '../../contract.js';
import { checkTreeShape } from '../../core/cf-tree/cf-tree.js';
import { coresetShape } from '../../core/cf-tree/coreset-size.js';
import { kMeans } from '../../core/kmeans-solver/k-means.js';
import type { Balance } from './coloured.js';
import { fixedCount } from '../../core/kmeans-solver/cluster-count.js';
import { describeFit } from './describe.js';
import { ALGORITHMS, fairKMeans } from './fair-kmeans.js';
import { MAX_PAIRS } from './fairlets.js';
import { Sketch } from './sketch.js';
import { ColouredSummary } from './summary.js';

const MAX_CLUSTERS = 100;
/** The plan has a row for each cluster and value, and must fit one Kafka message. */
const MAX_CELLS = 2000;

/** The solver aims just inside the bounds, so that rounding never publishes a share outside them. */
const narrowed = ([lowest, highest]: Balance): Balance => [
  Math.min(1, lowest * (1 + 1e-9)),
  Math.max(1, highest * (1 - 1e-9)),
];

export const fairKMeansMethod = defineMethod({
  options: z.strictObject({
    method: z.literal('fair-kmeans'),
    k: fixedCount('fair-kmeans', MAX_CLUSTERS),
    attribute: z
      .union([z.string().min(1), z.int().min(1)], {
        error: ({ input }) =>
          input === undefined ? undefined : 'must be a field name, or a column number from 1',
      })
      .describe('The field whose values every cluster must hold in about their overall shares.'),
    balance: z
      .tuple([z.number(), z.number()], { error: 'must be [lowest, highest], such as [0.8, 1.25]' })
      .refine(
        ([lowest, highest]) => lowest >= 0 && lowest <= 1 && highest >= 1,
        'cannot be met: shares average to the overall share, so the first bound must be from 0 to 1 and the second at least 1',
      )
      .default([0.8, 1.25])
      .describe("A value's share of a cluster, over its overall share, lies between these."),
    algorithm: z
      .enum(ALGORITHMS)
      .default('fair-k-means++')
      .describe('The two cklv algorithms cluster pairs of readings, and so take two values.'),
    coresetSize: z
      .int()
      .min(2)
      .optional()
      .describe('The most points in the coreset of each value. Default: 200 times k.'),
    sketchSize: z
      .int()
      .min(1)
      .default(32)
      .describe(
        'With more than twice as many coordinates, the coreset is built on a projection to this many.',
      ),
    maxValues: z.int().min(2).default(16).describe("The most values of the attribute in one group's window."),
  }),
  stateOptions: ['attribute', 'sketchSize'],
  attribute: (options) => options.attribute,
  create(options, { space }): Operator<ColouredSummary> {
    const { k, attribute, algorithm, sketchSize, maxValues } = options;
    const { dims } = space;
    const plain = coresetShape(dims, { k }, options.coresetSize);
    if (k * maxValues > MAX_CELLS)
      refuse(
        `operator.k times operator.maxValues must be at most ${MAX_CELLS}, for the plan to fit one message.`,
      );
    if (algorithm !== 'fair-k-means++' && plain.maxSize ** 2 > MAX_PAIRS)
      refuse(
        `${algorithm} compares every pair of points, so set operator.coresetSize to at most ${Math.sqrt(MAX_PAIRS)}.`,
      );
    if (space.labels.some(({ name }) => name === String(attribute)))
      refuse(
        'operator.attribute is also a feature, which would drive its values apart. Take it out of features.',
      );

    const sketch = dims > 2 * sketchSize ? Sketch.of(dims, sketchSize) : undefined;
    const tree = sketch ? { ...plain, dims: sketch.rowLength, measuredDims: sketchSize } : plain;
    checkTreeShape(tree);
    const shape = { dims, tree, sketch, maxValues };
    const balance = narrowed(options.balance);
    return {
      open: () => new ColouredSummary(shape),
      restore: (snapshot) => ColouredSummary.restore(snapshot, shape),
      async solve(summary, { random, previousCentres: warmStart }) {
        const points = summary.points();
        if (points.colourCount === 0) return kMeans(points, { k, space, random });
        const fit = await fairKMeans(points, { k, space, random, warmStart, balance, algorithm });
        return describeFit(points, summary.values(), fit, options);
      },
    };
  },
});
