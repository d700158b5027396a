// Seeded data for tests and benchmarks.
import { gaussian, seededRandom } from '../../operators/core/random.js';

/** `count` rows from `clusters` unit Gaussians whose centres are `spread` apart on each axis, typically. */
export function mixture(count: number, dims: number, clusters: number, seed = 1, spread = 10): Float64Array {
  const random = seededRandom(`mixture ${seed}`);
  const centres = Float64Array.from({ length: clusters * dims }, () => spread * gaussian(random));
  const rows = new Float64Array(count * dims);
  for (let row = 0; row < count; row++) {
    const centre = Math.floor(random() * clusters) * dims;
    for (let axis = 0; axis < dims; axis++)
      rows[row * dims + axis] = centres[centre + axis] + gaussian(random);
  }
  return rows;
}

/** The k-means cost of `centres` on `rows`, by the definition and with none of the product's code. */
export function plainCost(rows: Float64Array, dims: number, centres: ArrayLike<number>): number {
  let cost = 0;
  for (let row = 0; row < rows.length; row += dims) {
    let nearest = Infinity;
    for (let centre = 0; centre < centres.length; centre += dims) {
      let distance = 0;
      for (let axis = 0; axis < dims && distance < nearest; axis++)
        distance += (rows[row + axis] - centres[centre + axis]) ** 2;
      if (distance < nearest) nearest = distance;
    }
    cost += nearest;
  }
  return cost;
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}
