export interface WeightedPoints {
  readonly dims: number;
  /** Row after row. */
  readonly coordinates: Float64Array;
  readonly weights: Float64Array;
  /** For a point that is the mean of several readings, the sum of their squared distances from it. */
  readonly scatter?: Float64Array;
}

export function rowOf(rows: Float64Array, dims: number, index: number): Float64Array {
  return rows.subarray(index * dims, (index + 1) * dims);
}

/** Between row `rowA` of `a` and row `rowB` of `b`. */
export function squaredDistance(
  a: Float64Array,
  rowA: number,
  b: Float64Array,
  rowB: number,
  dims: number,
): number {
  let sum = 0;
  for (let axis = 0; axis < dims; axis++) {
    const gap = a[rowA * dims + axis] - b[rowB * dims + axis];
    sum += gap * gap;
  }
  return sum;
}

export function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let at = 0; at < a.length; at++) sum += a[at] * b[at];
  return sum;
}

export function sumOf(values: Float64Array): number {
  let sum = 0;
  for (let at = 0; at < values.length; at++) sum += values[at];
  return sum;
}

export function selectRows(rows: Float64Array, dims: number, indexes: readonly number[]): Float64Array {
  const selected = new Float64Array(indexes.length * dims);
  indexes.forEach((index, at) => selected.set(rowOf(rows, dims, index), at * dims));
  return selected;
}

/** Squares of sums of such values still fit a float. */
export const MAX_COORDINATE = 1e100;
