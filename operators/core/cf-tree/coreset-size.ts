import { z } from 'zod';
import { BarycastError } from '../../../common/errors.js';
import { type Count, mostClusters } from '../kmeans-solver/cluster-count.js';
import { checkTreeShape, type TreeShape } from './cf-tree.js';

const POINTS_PER_CLUSTER = 200;
/** Fewer, since most windows have far fewer clusters than maxK, and a larger tree is slower to fill. */
const POINTS_PER_POSSIBLE_CLUSTER = 50;

export const coresetSize = z
  .int()
  .min(2)
  .optional()
  .describe(
    `The most points in a coreset. Default: ${POINTS_PER_CLUSTER} times k, or with k: auto ${POINTS_PER_POSSIBLE_CLUSTER} times maxK.`,
  );

export function coresetShape(dims: number, count: Count, size?: number): TreeShape {
  const k = mostClusters(count);
  const [name, pointsEach] =
    count.k === 'auto' ? ['maxK', POINTS_PER_POSSIBLE_CLUSTER] : ['k', POINTS_PER_CLUSTER];
  const maxSize = size ?? pointsEach * k;
  if (maxSize < k) {
    throw new BarycastError('CONFIG', `operator.coresetSize (${maxSize}) must be at least ${name} (${k}).`);
  }
  const shape = { dims, maxSize, minSize: k };
  checkTreeShape(shape);
  return shape;
}
