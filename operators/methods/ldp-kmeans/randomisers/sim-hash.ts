import { mix } from '../../../privacy/numerics/public-hash.js';

/**
 * Bit i of the result says on which side of plane i a point lies. The planes pass through `centre`. Each
 * entry of a normal is the centred sum of four hashed bytes: near enough Gaussian, and the same in any language.
 */
export function simHash(
  seed: number,
  bits: number,
  centre: readonly number[],
): (point: Float64Array) => number {
  const normals = Array.from({ length: bits }, (_, bit) =>
    Float64Array.from(centre, (_, axis) => {
      const hash = mix(mix(seed, bit), axis);
      return (hash & 255) + ((hash >>> 8) & 255) + ((hash >>> 16) & 255) + (hash >>> 24) - 510;
    }),
  );
  return (point) =>
    normals.reduce((cell, normal, bit) => {
      let side = 0;
      for (let axis = 0; axis < normal.length; axis++) side += normal[axis] * (point[axis] - centre[axis]);
      return side >= 0 ? cell | (1 << bit) : cell;
    }, 0);
}
