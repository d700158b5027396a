import type { Distance } from '../solution.js';
import { squaredDistance } from './points.js';
import { EARTH_RADIUS_KM } from './space.js';

/** Kilometres along the globe between two places that are `chord` apart through it. */
export function arcOf(chord: number): number {
  return 2 * EARTH_RADIUS_KM * Math.asin(Math.min(1, chord / (2 * EARTH_RADIUS_KM)));
}

/** Between row `rowA` of `a` and row `rowB` of `b`. For `great-circle`, a row is one position. */
export function distanceBetween(
  a: Float64Array,
  rowA: number,
  b: Float64Array,
  rowB: number,
  dims: number,
  metric: Distance,
): number {
  if (metric === 'manhattan') {
    let sum = 0;
    for (let axis = 0; axis < dims; axis++) sum += Math.abs(a[rowA * dims + axis] - b[rowB * dims + axis]);
    return sum;
  }
  const straight = Math.sqrt(squaredDistance(a, rowA, b, rowB, dims));
  return metric === 'great-circle' ? arcOf(straight) : straight;
}
