// The passes of k-median, whose distances are not squared. Points lie in blocks of four, one axis after
// another, and every `count` is padded to a multiple of four with points of no weight.
import { Vector } from './vector';

class Pair {
  @inline static gap(pair: usize, centre: usize, isManhattan: bool): v128 {
    const gap = f64x2.sub(v128.load(pair), v128.load64_splat(centre));
    return isManhattan ? f64x2.abs(gap) : f64x2.mul(gap, gap);
  }

  /** For two points of a block, the sum over the axes of the gap to `centre`, or of its square. */
  @inline static gaps(pair: usize, centre: usize, dims: i32, isManhattan: bool): v128 {
    // The commonest shapes, a plane and the globe, need no loop.
    let sum = Pair.gap(pair, centre, isManhattan);
    if (dims > 1) sum = f64x2.add(sum, Pair.gap(pair + 32, centre + 8, isManhattan));
    if (dims > 2) sum = f64x2.add(sum, Pair.gap(pair + 64, centre + 16, isManhattan));
    for (let axis: usize = 3; axis < <usize>dims; axis++) {
      sum = f64x2.add(sum, Pair.gap(pair + (axis << 5), centre + (axis << 3), isManhattan));
    }
    return sum;
  }
}

/** Writes each point's distance from `centre` to `distances`. */
export function measurePoints(
  blocks: usize,
  count: i32,
  dims: i32,
  centre: usize,
  isManhattan: bool,
  distances: usize,
): void {
  for (let row = 0; row < count; row += 4, distances += 32, blocks += (<usize>dims) << 5) {
    const a = Pair.gaps(blocks, centre, dims, isManhattan);
    const b = Pair.gaps(blocks + 16, centre, dims, isManhattan);
    v128.store(distances, isManhattan ? a : f64x2.sqrt(a));
    v128.store(distances, isManhattan ? b : f64x2.sqrt(b), 16);
  }
}

/** Writes each point's nearest centre to `labels`, as a float, and its distance to `nearest`. Returns the cost. */
export function assignToMedians(
  blocks: usize,
  weights: usize,
  count: i32,
  dims: i32,
  centres: usize,
  k: i32,
  isManhattan: bool,
  nearest: usize,
  labels: usize,
): f64 {
  const blockBytes = (<usize>dims) << 5;
  let cost = f64x2.splat(0);
  for (let at: usize = 0; at < (<usize>count) << 3; at += 32, blocks += blockBytes) {
    let leastA = f64x2.splat(Infinity);
    let leastB = leastA;
    let labelsA = f64x2.splat(0);
    let labelsB = labelsA;
    let label = labelsA;
    for (let centre = 0, from = centres; centre < k; centre++, from += blockBytes >> 2) {
      const sumsA = Pair.gaps(blocks, from, dims, isManhattan);
      const sumsB = Pair.gaps(blocks + 16, from, dims, isManhattan);
      labelsA = v128.bitselect(label, labelsA, f64x2.lt(sumsA, leastA));
      labelsB = v128.bitselect(label, labelsB, f64x2.lt(sumsB, leastB));
      leastA = f64x2.pmin(leastA, sumsA);
      leastB = f64x2.pmin(leastB, sumsB);
      label = f64x2.add(label, f64x2.splat(1));
    }
    if (!isManhattan) {
      leastA = f64x2.sqrt(leastA);
      leastB = f64x2.sqrt(leastB);
    }
    v128.store(nearest + at, leastA);
    v128.store(nearest + at, leastB, 16);
    v128.store(labels + at, labelsA);
    v128.store(labels + at, labelsB, 16);
    cost = f64x2.add(cost, f64x2.mul(leastA, v128.load(weights + at)));
    cost = f64x2.add(cost, f64x2.mul(leastB, v128.load(weights + at, 16)));
  }
  return f64x2.extract_lane(cost, 0) + f64x2.extract_lane(cost, 1);
}

/**
 * The weighted cost once each point takes the lesser of `trial` and `nearest`. Unless `label` is negative,
 * that is written to `nearest`, and the points that gain get `label` in `labels`, as a float.
 */
export function keepNearer(
  trial: usize,
  weights: usize,
  count: i32,
  label: f64,
  nearest: usize,
  labels: usize,
): f64 {
  const bytes = (<usize>count) << 3;
  let cost = f64x2.splat(0);
  for (let at: usize = 0; at < bytes; at += 16) {
    const before = v128.load(nearest + at);
    const least = f64x2.pmin(before, v128.load(trial + at));
    cost = f64x2.add(cost, f64x2.mul(least, v128.load(weights + at)));
    if (label < 0) continue;
    v128.store(nearest + at, least);
    const gains = f64x2.lt(least, before);
    v128.store(labels + at, v128.bitselect(f64x2.splat(label), v128.load(labels + at), gains));
  }
  return f64x2.extract_lane(cost, 0) + f64x2.extract_lane(cost, 1);
}

/** The point at which the running sum of weight times distance passes `target`, or the last that adds to it. */
export function findByCost(weights: usize, distances: usize, count: i32, target: f64): i32 {
  let row = 0;
  for (; row < count; row += 4) {
    const at = (<usize>row) << 3;
    const costs = f64x2.add(
      f64x2.mul(v128.load(weights + at), v128.load(distances + at)),
      f64x2.mul(v128.load(weights + at, 16), v128.load(distances + at, 16)),
    );
    const cost = f64x2.extract_lane(costs, 0) + f64x2.extract_lane(costs, 1);
    if (cost > target) break;
    target -= cost;
  }
  for (; row < count; row++) {
    target -= Vector.at(weights, row) * Vector.at(distances, row);
    if (target < 0) return row;
  }
  do row--;
  while (row > 0 && Vector.at(weights, row) * Vector.at(distances, row) == 0);
  return row;
}
