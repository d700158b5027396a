import { Vector } from './vector';

/**
 * Turns each point into a row  point times matrix[sketchDims] | point[dims] | its squared length.
 * `matrix` has a row of `dims` floats for each coordinate of the sketch.
 */
export function sketchPoints(
  points: usize,
  count: i32,
  dims: i32,
  matrix: usize,
  sketchDims: i32,
  rows: usize,
): void {
  const pointBytes = (<usize>dims) << 3;
  for (let row = 0; row < count; row++, points += pointBytes) {
    for (let axis = 0; axis < sketchDims; axis++, rows += 8) {
      store<f64>(rows, dot(points, matrix + <usize>axis * pointBytes, dims));
    }
    memory.copy(rows, points, pointBytes);
    store<f64>(rows + pointBytes, dot(points, points, dims));
    rows += pointBytes + 8;
  }
}

function dot(a: usize, b: usize, dims: i32): f64 {
  const bytes = (<usize>(dims & ~3)) << 3;
  let even = f64x2.splat(0);
  let odd = even;
  for (let at: usize = 0; at < bytes; at += 32) {
    even = f64x2.add(even, f64x2.mul(v128.load(a + at), v128.load(b + at)));
    odd = f64x2.add(odd, f64x2.mul(v128.load(a + at, 16), v128.load(b + at, 16)));
  }
  even = f64x2.add(even, odd);
  let sum = f64x2.extract_lane(even, 0) + f64x2.extract_lane(even, 1);
  for (let axis = dims & ~3; axis < dims; axis++) sum += Vector.at(a, axis) * Vector.at(b, axis);
  return sum;
}
