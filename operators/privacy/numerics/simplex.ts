/** The nearest point to `values`, by Euclidean distance, whose entries are not negative and add up to `total`. */
export function projectOntoSimplex(values: Float64Array, total = 1): Float64Array {
  const rising = values.toSorted();
  let [sum, shift] = [0, 0];
  for (let kept = 1; kept <= rising.length; kept++) {
    const value = rising[rising.length - kept];
    if (kept > 1 && value <= shift) break;
    sum += value;
    shift = (sum - total) / kept;
  }
  return values.map((value) => Math.max(0, value - shift));
}
