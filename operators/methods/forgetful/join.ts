import type { WeightedPoints } from '../../core/geometry/points.js';

/** All the points of one or more sets, in order. */
export function joinPoints(parts: readonly WeightedPoints[]): Required<WeightedPoints> {
  const { dims } = parts[0];
  const count = parts.reduce((total, part) => total + part.weights.length, 0);
  const coordinates = new Float64Array(count * dims);
  const weights = new Float64Array(count);
  const scatter = new Float64Array(count);
  let at = 0;
  for (const part of parts) {
    coordinates.set(part.coordinates, at * dims);
    weights.set(part.weights, at);
    if (part.scatter) scatter.set(part.scatter, at);
    at += part.weights.length;
  }
  return { dims, coordinates, weights, scatter };
}
