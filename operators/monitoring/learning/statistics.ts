/** Reorders `values`. By Hoare's selection, since learning takes many medians. */
export function quantileOf(values: number[], share: number): number {
  const count = values.length;
  const wanted = Math.min(count - 1, Math.floor(share * count));
  for (let left = 0, right = count - 1; left < right;) {
    const pivot = values[wanted];
    let from = left;
    let to = right;
    while (from <= to) {
      while (values[from] < pivot) from++;
      while (values[to] > pivot) to--;
      if (from > to) break;
      const held = values[from];
      values[from++] = values[to];
      values[to--] = held;
    }
    if (to < wanted) left = from;
    if (wanted < from) right = to;
  }
  return values[wanted];
}

/** The median, and a standard deviation that a minority of far values does not change. Spoils `values`. */
export function medianAndSpread(values: number[]): [number, number] {
  const median = quantileOf(values, 0.5);
  for (let at = 0; at < values.length; at++) values[at] = Math.abs(values[at] - median);
  return [median, 1.4826 * quantileOf(values, 0.5)];
}

/** What a sum of `freedom` squared normal values exceeds as rarely as one value exceeds `deviations` (Wilson and Hilferty). */
export function chiSquaredLimit(freedom: number, deviations: number): number {
  const variance = 2 / (9 * freedom);
  return freedom * (1 - variance + deviations * Math.sqrt(variance)) ** 3;
}

/**
 * The inverse of the Cholesky factor of a positive definite matrix. Both are given by the rows of their lower
 * triangles.
 */
export function inverseFactor(matrix: ArrayLike<number>, dims: number): number[] {
  const inverse: number[] = [];
  const factorRow = new Float64Array(dims);
  for (let row = 0, start = 0; row < dims; start += ++row) {
    let rest = matrix[start + row];
    for (let column = 0, at = 0; column < row; column++) {
      let sum = 0;
      for (let inner = 0; inner <= column; inner++) sum += inverse[at++] * matrix[start + inner];
      factorRow[column] = sum;
      rest -= sum * sum;
    }
    const diagonal = 1 / Math.sqrt(rest);
    for (let column = 0; column < row; column++) {
      let sum = 0;
      for (let inner = column; inner < row; inner++)
        sum += factorRow[inner] * inverse[(inner * (inner + 1)) / 2 + column];
      inverse.push(-sum * diagonal);
    }
    inverse.push(diagonal);
  }
  return inverse;
}
