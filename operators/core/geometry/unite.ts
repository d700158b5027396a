import type { WeightedPoints } from './points.js';

export function joinFloats(parts: readonly Float64Array[]): Float64Array {
  const joined = new Float64Array(parts.reduce((length, part) => length + part.length, 0));
  let at = 0;
  for (const part of parts) {
    joined.set(part, at);
    at += part.length;
  }
  return joined;
}

/** The points of every part, in order, without their scatter. */
export function unite(dims: number, parts: readonly WeightedPoints[]): WeightedPoints {
  return {
    dims,
    coordinates: joinFloats(parts.map((part) => part.coordinates)),
    weights: joinFloats(parts.map((part) => part.weights)),
  };
}
