// The little dense algebra that codes and covariances need. A matrix is a list of rows.
export type Matrix = readonly Float64Array[];

const LEAST_PIVOT = 1e-9;

export function matrixOf(
  rows: number,
  columns: number,
  entry: (row: number, column: number) => number,
): Float64Array[] {
  return Array.from({ length: rows }, (_, row) =>
    Float64Array.from({ length: columns }, (_, column) => entry(row, column)),
  );
}

export const transpose = (matrix: Matrix): Matrix =>
  matrixOf(matrix[0].length, matrix.length, (row, column) => matrix[column][row]);

export function multiply(left: Matrix, right: Matrix): Matrix {
  return left.map((row) => {
    const product = new Float64Array(right[0].length);
    row.forEach((factor, inner) => {
      if (factor === 0) return;
      for (let at = 0; at < product.length; at++) product[at] += factor * right[inner][at];
    });
    return product;
  });
}

/** X with `symmetric` · X = `right`, by Gauss-Jordan elimination. Undefined unless it is positive definite. */
export function solveSymmetric(symmetric: Matrix, right: Matrix): Matrix | undefined {
  const rows = symmetric.map((row, at) => Float64Array.of(...row, ...right[at]));
  for (const [pivot, lead] of rows.entries()) {
    const scale = lead[pivot];
    if (!(scale > LEAST_PIVOT)) return undefined;
    for (let at = pivot; at < lead.length; at++) lead[at] /= scale;
    for (const row of rows) {
      const factor = row[pivot];
      if (row === lead || factor === 0) continue;
      for (let at = pivot; at < lead.length; at++) row[at] -= factor * lead[at];
    }
  }
  return rows.map((row) => row.subarray(rows.length));
}
