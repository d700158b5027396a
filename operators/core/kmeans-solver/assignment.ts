/** The outcome of giving each point to its nearest centre. */
export interface Assignment {
  /** How many points changed their centre since the pass before. */
  readonly changed: number;
  readonly weights: Float64Array;
  /** For each centre, without the points' scatter. */
  readonly costs: Float64Array;
  /** The mean of each centre's points, or the centre itself if it has none. */
  readonly means: Float64Array;
}

/** A pass over consecutive blocks of points. */
export interface BlockTotals {
  readonly changed: number;
  /** For each block, a row for each centre: weight | cost | weighted offsets from the centre[dims]. */
  readonly totals: Float64Array;
}

/** Adds the blocks one by one in order, so that rounding is the same however they are cut into `parts`. */
export function sumBlocks(parts: readonly BlockTotals[], centres: Float64Array, dims: number): Assignment {
  const k = centres.length / dims;
  const sums = new Float64Array(k * (dims + 2));
  let changed = 0;
  for (const part of parts) {
    const { totals } = part;
    changed += part.changed;
    for (let block = 0; block < totals.length; block += sums.length) {
      for (let at = 0; at < sums.length; at++) sums[at] += totals[block + at];
    }
  }
  const [weights, costs, means] = [new Float64Array(k), new Float64Array(k), centres.slice()];
  for (let centre = 0, row = 0; centre < k; centre++, row += dims + 2) {
    const weight = (weights[centre] = sums[row]);
    costs[centre] = sums[row + 1];
    if (weight === 0) continue;
    for (let axis = 0; axis < dims; axis++) means[centre * dims + axis] += sums[row + 2 + axis] / weight;
  }
  return { changed, weights, costs, means };
}
