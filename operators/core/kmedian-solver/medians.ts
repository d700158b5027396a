// Moves each centre towards the point whose weighted distances to its cluster have the least sum.
import { arcOf } from '../geometry/distance.js';
import { rowOf, type WeightedPoints } from '../geometry/points.js';
import { EARTH_RADIUS_KM, type Space } from '../geometry/space.js';
import type { Distance } from '../solution.js';

/** Returns new centres for points that `labels` gives to `centres`. An empty cluster keeps its centre. */
export type MedianStep = (centres: Float64Array, labels: Float64Array) => Float64Array;

/** Within this share of its length, a centre is on a point. */
const ROUNDING = 1e-15;

export function medianStep(points: WeightedPoints, metric: Distance, space: Space): MedianStep {
  if (metric === 'manhattan') return axisMedians(points);
  return (centres, labels) => {
    const moved = weiszfeldStep(points, centres, labels, metric === 'great-circle');
    space.project(moved);
    return moved;
  };
}

/** Weiszfeld's step as Vardi and Zhang mend it for a centre that lies on a point, which every seed does. */
function weiszfeldStep(
  { dims, coordinates, weights }: WeightedPoints,
  centres: Float64Array,
  labels: Float64Array,
  isOnGlobe: boolean,
): Float64Array {
  const k = centres.length / dims;
  const pulls = new Float64Array(k * dims);
  const [stiffness, anchored] = [new Float64Array(k), new Float64Array(k)];
  const touching = stiffness.map((_, centre) => ROUNDING * Math.hypot(...rowOf(centres, dims, centre)));
  const offset = new Float64Array(dims);
  for (let row = 0; row < weights.length; row++) {
    const centre = labels[row] | 0;
    const base = centre * dims;
    let squared = 0;
    for (let axis = 0; axis < dims; axis++) {
      const gap = (offset[axis] = coordinates[row * dims + axis] - centres[base + axis]);
      squared += gap * gap;
    }
    let length = Math.sqrt(squared);
    if (length <= touching[centre]) {
      anchored[centre] += weights[row];
      continue;
    }
    stiffness[centre] += weights[row] / (isOnGlobe ? arcOf(length) : length);
    if (isOnGlobe) {
      // Only the part of the chord that runs along the surface pulls, and the antipode pulls nowhere.
      const depth = squared / (2 * EARTH_RADIUS_KM ** 2);
      for (let axis = 0; axis < dims; axis++) offset[axis] += depth * centres[base + axis];
      length *= Math.sqrt(Math.max(0, 1 - depth / 2));
      if (length === 0) continue;
    }
    const pull = weights[row] / length;
    for (let axis = 0; axis < dims; axis++) pulls[base + axis] += pull * offset[axis];
  }

  const moved = centres.slice();
  for (let centre = 0; centre < k; centre++) {
    const force = Math.hypot(...rowOf(pulls, dims, centre));
    if (force <= anchored[centre]) continue;
    const stride = (1 - anchored[centre] / force) / stiffness[centre];
    for (let at = centre * dims; at < (centre + 1) * dims; at++) moved[at] += stride * pulls[at];
  }
  return moved;
}

/** The weighted median of each axis, which is exact under Manhattan distance. */
function axisMedians({ dims, coordinates, weights }: WeightedPoints): MedianStep {
  const orders = Array.from({ length: dims }, (_, axis) =>
    Int32Array.from(weights.keys()).sort(
      (a, b) => coordinates[a * dims + axis] - coordinates[b * dims + axis],
    ),
  );
  return (centres, labels) => {
    const moved = centres.slice();
    const halves = new Float64Array(centres.length / dims);
    for (let row = 0; row < weights.length; row++) halves[labels[row]] += weights[row] / 2;
    orders.forEach((order, axis) => {
      const left = halves.slice();
      for (const row of order) {
        const centre = labels[row] | 0;
        if (left[centre] > 0 && (left[centre] -= weights[row]) <= 0)
          moved[centre * dims + axis] = coordinates[row * dims + axis];
      }
    });
    return moved;
  };
}
