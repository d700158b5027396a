/** An entry of the Hadamard matrix: -1 to the number of bits that `row` and `column` share. */
export function hadamardSign(row: number, column: number): number {
  let sign = 1;
  for (let shared = row & column; shared !== 0; shared &= shared - 1) sign = -sign;
  return sign;
}

/** The Hadamard matrix times `rows`, of which there are a power of two, each of `width` values. */
export function hadamardTransform(rows: Float64Array, width: number): Float64Array {
  const result = rows.slice();
  for (let half = width; half < result.length; half *= 2) {
    for (let start = 0; start < result.length; start += 2 * half) {
      for (let at = start; at < start + half; at++) {
        const other = result[at + half];
        result[at + half] = result[at] - other;
        result[at] += other;
      }
    }
  }
  return result;
}
