import { z } from 'zod';
import { BarycastError } from '../../../common/errors.js';
import { checkTreeShape, type TreeShape } from './cf-tree.js';

const POINTS_PER_CLUSTER = 200;

export const coresetSize = z
  .int()
  .min(2)
  .optional()
  .describe(`The most points in a coreset. Default: ${POINTS_PER_CLUSTER} times k.`);

export function coresetShape(dims: number, k: number, maxSize = POINTS_PER_CLUSTER * k): TreeShape {
  if (maxSize < k) {
    throw new BarycastError('CONFIG', `operator.coresetSize (${maxSize}) must be at least k (${k}).`);
  }
  const shape = { dims, maxSize, minSize: k };
  checkTreeShape(shape);
  return shape;
}
