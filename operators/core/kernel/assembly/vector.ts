/** Vectors are runs of 64-bit floats. These are static methods because only those can be forced inline. */
export class Vector {
  @inline static at(vector: usize, index: i32): f64 {
    return load<f64>(vector + ((<usize>index) << 3));
  }

  @inline static set(vector: usize, index: i32, value: f64): void {
    store<f64>(vector + ((<usize>index) << 3), value);
  }

  @inline static add(vector: usize, index: i32, value: f64): void {
    Vector.set(vector, index, Vector.at(vector, index) + value);
  }

  @inline static squaredDistance(a: usize, b: usize, dims: i32): f64 {
    const pairBytes = (<usize>(dims & ~1)) << 3;
    let sum = f64x2.splat(0);
    for (let at: usize = 0; at < pairBytes; at += 16) {
      const gap = f64x2.sub(v128.load(a + at), v128.load(b + at));
      sum = f64x2.add(sum, f64x2.mul(gap, gap));
    }
    let total = f64x2.extract_lane(sum, 0) + f64x2.extract_lane(sum, 1);
    if (dims & 1) {
      const gap = load<f64>(a + pairBytes) - load<f64>(b + pairBytes);
      total += gap * gap;
    }
    return total;
  }

  /** sum += weight * (point - base) */
  @inline static addOffset(sum: usize, point: usize, base: usize, weight: f64, dims: i32): void {
    const pairBytes = (<usize>(dims & ~1)) << 3;
    const weights = f64x2.splat(weight);
    for (let at: usize = 0; at < pairBytes; at += 16) {
      const offset = f64x2.mul(weights, f64x2.sub(v128.load(point + at), v128.load(base + at)));
      v128.store(sum + at, f64x2.add(v128.load(sum + at), offset));
    }
    if (dims & 1) {
      const offset = weight * (load<f64>(point + pairBytes) - load<f64>(base + pairBytes));
      store<f64>(sum + pairBytes, load<f64>(sum + pairBytes) + offset);
    }
  }
}

export class Lanes {
  /** The least of the four, in every lane. */
  @inline static least(values: v128): v128 {
    const pairs = f32x4.pmin(values, v128.shuffle<f32>(values, values, 2, 3, 0, 1));
    return f32x4.pmin(pairs, v128.shuffle<f32>(pairs, pairs, 1, 0, 3, 2));
  }
}
