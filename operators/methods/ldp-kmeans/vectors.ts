import { dot } from '../../core/geometry/points.js';
import type { Coins } from '../../privacy/noise/coins.js';

export const lengthOf = (vector: Float64Array): number => Math.sqrt(dot(vector, vector));

export const clampToUnit = (value: number): number => Math.min(1, Math.max(0, value));

/** The digits of `index` in base `slices`, the lowest first: a cell's slice on each axis. */
export function slicesOfCell(index: number, slices: number, dims: number): number[] {
  return Array.from({ length: dims }, (_, axis) => Math.floor(index / slices ** axis) % slices);
}

/** Where a cell's readings are measured from, and how far from there they may lie before they are pulled in. */
export interface Anchor {
  readonly origin: Float64Array;
  readonly radius: number;
}

/** A unit vector whose mean is the point's offset from the anchor, in radii and shortened to at most one. */
export function drawDirection(point: Float64Array, { origin, radius }: Anchor, coins: Coins): Float64Array {
  const offset = point.map((value, axis) => value - origin[axis]);
  const length = lengthOf(offset);
  const sign = coins.uniform() < (1 - length / radius) / 2 ? -1 : 1;
  // A length that underflows would not give a unit vector.
  if (length < 1e-12) return offset.map((_, axis) => (axis === 0 ? sign : 0));
  for (let axis = 0; axis < offset.length; axis++) offset[axis] *= sign / length;
  return offset;
}

/** Vectors travel as signed bytes. -128 is not used, so that the range is symmetric. */
export const LARGEST_BYTE = 127;

export function writeSignedBytes(
  vector: Float64Array,
  scale: number,
  report: Uint8Array,
  start: number,
): void {
  for (let axis = 0; axis < vector.length; axis++) {
    report[start + axis] = Math.max(-LARGEST_BYTE, Math.min(LARGEST_BYTE, Math.round(vector[axis] * scale)));
  }
}

/** False, with nothing added, if a byte is -128. */
export function addSignedBytes(bytes: Uint8Array, sums: Float64Array, start: number): boolean {
  if (bytes.includes(0x80)) return false;
  for (let axis = 0; axis < bytes.length; axis++) sums[start + axis] += (bytes[axis] << 24) >> 24;
  return true;
}
