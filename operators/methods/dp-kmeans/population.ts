// A window's units in fixed point, so that every statistic is an exact integer whatever the order of adding.
import type { WeightedPoints } from '../../core/geometry/points.js';
import type { PointSet } from '../../core/kmeans-solver/point-set.js';

/** Fixed-point steps from the middle of a range to its end. */
export const STEPS = 2 ** 16;

/** In the box [-1, 1]. A row is one unit, or all the units in a cell, placed at its middle. */
export interface Population extends WeightedPoints {
  /** For each row, the sum of its units' coordinates. Multiples of 1 / STEPS. */
  readonly sums: Float64Array;
}

/** Integers for each cluster. Sums are in steps. */
export interface Totals {
  readonly counts: Float64Array;
  readonly sums: Float64Array;
}

export const clampToBox = (value: number): number => Math.min(1, Math.max(-1, value));

/** Clips a coordinate that is 0 to 1 within its range. The box is centred, or a sum's sensitivity would not be 1. */
export const stepsOf = (coordinate: number): number => Math.trunc(clampToBox(2 * coordinate - 1) * STEPS) + 0;

/** One unit for each row, which is clipped to the box. */
export function populationOf(rows: Float64Array, dims: number): Population {
  const coordinates = new Float64Array(rows.length);
  for (let at = 0; at < rows.length; at++) coordinates[at] = Math.trunc(clampToBox(rows[at]) * STEPS) / STEPS;
  return unitsAt(coordinates, dims);
}

/** For coordinates that are in fixed point already. */
export function unitsAt(coordinates: Float64Array, dims: number): Population {
  return {
    dims,
    coordinates,
    sums: coordinates,
    weights: new Float64Array(coordinates.length / dims).fill(1),
  };
}

/** Each point's nearest centre, which depends on no other point. */
export function labelsOf(set: PointSet, centres: Float64Array): Int32Array {
  if (set.count === 0) return new Int32Array(0);
  set.assign(centres);
  return set.labels().slice();
}

export function countsByLabel(labels: Int32Array, clusters: number, weights: Float64Array): Float64Array {
  const counts = new Float64Array(clusters);
  for (let row = 0; row < labels.length; row++) counts[labels[row]] += weights[row];
  return counts;
}

export function totalsByLabel(labels: Int32Array, clusters: number, population: Population): Totals {
  const { dims, weights, sums: rows } = population;
  const sums = new Float64Array(clusters * dims);
  for (let row = 0; row < labels.length; row++) {
    const start = labels[row] * dims;
    for (let axis = 0; axis < dims; axis++) sums[start + axis] += rows[row * dims + axis] * STEPS;
  }
  return { counts: countsByLabel(labels, clusters, weights), sums };
}

/** A count below 1 is taken as 1. */
export function meansOf({ counts, sums }: Totals): Float64Array {
  const dims = sums.length / counts.length;
  return sums.map((sum, at) => sum / STEPS / Math.max(1, counts[Math.floor(at / dims)]));
}
