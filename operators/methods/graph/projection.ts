import { dot, rowOf, type WeightedPoints } from '../../core/geometry/points.js';
import type { Random } from '../../core/random.js';

const MAX_STEPS = 50;
/** A step that captures less than this much more of the rows' variance is the last. */
const TOLERANCE = 1e-3;
/** A direction that shrinks this much when made orthogonal to the earlier ones is only their rounding. */
const DEPENDENT = 1e-10;

export interface Projection {
  readonly points: WeightedPoints;
  /** Rows in the coordinates of `points`, as rows of the space that those came from. */
  lift(rows: Float64Array): Float64Array;
}

export function unprojected(points: WeightedPoints): Projection {
  return { points, lift: (rows) => rows.slice() };
}

/** Onto the span of the top `rank` right singular vectors, which orthogonal iteration finds. */
export function project(points: WeightedPoints, rank: number, random: Random): Projection {
  const { coordinates, weights, dims } = points;
  if (dims <= rank) return unprojected(points);
  const columns = transposed(coordinates, dims);
  let basis: Float64Array = Float64Array.from({ length: rank * dims }, () => random() - 0.5);
  for (let step = 0, captured = 0; ; step++) {
    orthonormalise(basis, dims);
    const projected = dotProducts(coordinates, basis, dims);
    const variance = dot(projected, projected);
    if (step === MAX_STEPS || variance - captured <= TOLERANCE * variance) {
      return {
        points: { ...points, dims: rank, coordinates: projected },
        lift: (rows) => dotProducts(rows, transposed(basis, dims), rank),
      };
    }
    captured = variance;
    basis = transposed(dotProducts(columns, transposed(projected, rank), weights.length), rank);
  }
}

function addMultiple(target: Float64Array, factor: number, source: Float64Array): void {
  for (let at = 0; at < target.length; at++) target[at] += factor * source[at];
}

export function transposed(rows: Float64Array, dims: number): Float64Array {
  const count = rows.length / dims;
  const columns = new Float64Array(rows.length);
  for (let row = 0; row < count; row++)
    for (let axis = 0; axis < dims; axis++) columns[axis * count + row] = rows[row * dims + axis];
  return columns;
}

/** A row for each row of `a`, with its dot product with each row of `b`. Four at a time share their loads. */
function dotProducts(a: Float64Array, b: Float64Array, dims: number): Float64Array {
  const [count, width] = [a.length / dims, b.length / dims];
  const products = new Float64Array(count * width);
  for (let row = 0; row < count; row += 4) {
    const rows = [0, 1, 2, 3].map((step) => Math.min(row + step, count - 1));
    const [at0, at1, at2, at3] = rows.map((each) => each * dims);
    for (let column = 0; column < width; column++) {
      let [sum0, sum1, sum2, sum3] = [0, 0, 0, 0];
      for (let axis = 0, from = column * dims; axis < dims; axis++) {
        const value = b[from + axis];
        sum0 += a[at0 + axis] * value;
        sum1 += a[at1 + axis] * value;
        sum2 += a[at2 + axis] * value;
        sum3 += a[at3 + axis] * value;
      }
      [sum0, sum1, sum2, sum3].forEach((sum, step) => (products[rows[step] * width + column] = sum));
    }
  }
  return products;
}

/** Gram-Schmidt, twice over for accuracy. A direction that the data does not have becomes zero. */
function orthonormalise(basis: Float64Array, dims: number): void {
  const directions = Array.from({ length: basis.length / dims }, (_, row) => rowOf(basis, dims, row));
  directions.forEach((direction, index) => {
    const largest = direction.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    if (largest === 0) return;
    for (let axis = 0; axis < dims; axis++) direction[axis] /= largest;
    const earlier = directions.slice(0, index);
    for (const other of [...earlier, ...earlier]) addMultiple(direction, -dot(direction, other), other);
    const length = Math.sqrt(dot(direction, direction));
    for (let axis = 0; axis < dims; axis++)
      direction[axis] = length > DEPENDENT ? direction[axis] / length : 0;
  });
}
