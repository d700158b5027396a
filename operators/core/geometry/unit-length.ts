/** Scales a vector to length 1, in place. False if it is all zeros. */
export function toUnitLength(vector: Float64Array): boolean {
  // Measured against the largest value, so that no square overflows or vanishes.
  let [largest, squares] = [0, 0];
  for (let at = 0; at < vector.length; at++) largest = Math.max(largest, Math.abs(vector[at]));
  if (largest === 0) return false;
  for (let at = 0; at < vector.length; at++) squares += (vector[at] /= largest) ** 2;
  const length = Math.sqrt(squares);
  for (let at = 0; at < vector.length; at++) vector[at] /= length;
  return true;
}
