// Finds the nearest point of an index within a bound. Leaves are scanned in 32-bit lanes, which only draw
// up a shortlist. That is measured again in 64 bits and ties go to the lowest id, so the answer is exact and
// does not depend on the shape of the index.
import { Cell, CELL_BYTES, dims, origin, Points } from './index-cell';
import { Lanes, Vector } from './vector';

const MAX_DIMS = 4096;
/** Axes summed between two looks at whether a whole leaf is already too far. */
const AXES_PER_CHECK = 16;
const SHORTLIST_SIZE = 64;

const queryLanes = memory.data(MAX_DIMS * 4, 16);
/** On each axis, the squared gap between the query and the cell being searched. All 0 between searches. */
const cellGaps = memory.data(MAX_DIMS * 8, 16);
const leafDistances = memory.data(64, 16);
/** Pairs of id: i32 | distance in the lanes: f32. */
const shortlist = memory.data(SHORTLIST_SIZE * 8, 16);
let shortlisted = 0;
let query: usize = 0;
let roundingSlack: f64 = 0;
let bestId: i32 = -1;
let bestDistance: f64 = 0;
/** The answer is no further than this. It runs ahead of `bestDistance`, which waits for the shortlist. */
let reach: f64 = 0;

export class PointIndex {
  /** Sets the point that `nearest` looks around. */
  @inline static aimAt(point: usize): void {
    query = point;
    let norms = f64x2.splat(0);
    const pairBytes = (<usize>(dims & ~1)) << 3;
    for (let at: usize = 0; at < pairBytes; at += 16) {
      const offsets = f64x2.sub(v128.load(point + at), v128.load(origin + at));
      v128.store64_lane(queryLanes + (at >> 1), f32x4.demote_f64x2_zero(offsets), 0);
      norms = f64x2.add(norms, f64x2.mul(offsets, offsets));
    }
    let norm = f64x2.extract_lane(norms, 0) + f64x2.extract_lane(norms, 1);
    if (dims & 1) {
      const offset = load<f64>(point + pairBytes) - load<f64>(origin + pairBytes);
      store<f32>(queryLanes + (pairBytes >> 1), <f32>offset);
      norm += offset * offset;
    }
    // Rounding moves a distance by e <= 2^-22 * sqrt(norm), and (b + e)^2 <= (1 + 1/256) b^2 + 257 e^2.
    roundingSlack = norm * 1.5e-11 + 1e-36;
  }

  /** The id of the nearest point at a squared distance of at most `bound`, or -1. */
  @inline static nearest(index: usize, bound: f64): i32 {
    bestId = -1;
    bestDistance = bound;
    if (index & 1) {
      PointIndex.measure(<i32>(index >> 1));
    } else if (index) {
      reach = bound;
      const cell = changetype<Cell>(index);
      if (cell.capacity == 4) scanFour(index);
      else search(cell, 0);
      PointIndex.measureShortlist();
    }
    return bestId;
  }

  /** The squared distance of the point that `nearest` found. */
  @inline static distance(): f64 {
    return bestDistance;
  }

  /** The most that a squared distance can be in one precision, given its value in the other. */
  @inline static widen(distance: f64): f64 {
    return distance * 1.005 + roundingSlack;
  }

  @inline static laneLimit(): v128 {
    return f32x4.splat(<f32>PointIndex.widen(reach));
  }

  @inline static tighten(lanes: v128): void {
    const atMost = PointIndex.widen(f32x4.extract_lane(Lanes.least(lanes), 0));
    if (atMost < reach) reach = atMost;
  }

  @inline static addSquare(sum: v128, lanes: v128, value: v128): v128 {
    const gap = f32x4.sub(lanes, value);
    return f32x4.add(sum, f32x4.mul(gap, gap));
  }

  /** A bit for each lane. "Too far" is false for NaN, so lanes that overflowed stay candidates. */
  @inline static tooFar(a: v128, b: v128, c: v128, d: v128, limit: v128): i32 {
    const low = i16x8.narrow_i32x4_s(f32x4.gt(a, limit), f32x4.gt(b, limit));
    const high = i16x8.narrow_i32x4_s(f32x4.gt(c, limit), f32x4.gt(d, limit));
    return i8x16.bitmask(i8x16.narrow_i16x8_s(low, high));
  }

  @inline static enlist(leaf: usize, tooFar: i32): void {
    for (let slots = ~tooFar & ((1 << changetype<Cell>(leaf).count) - 1); slots; slots &= slots - 1) {
      const slot = (<usize>ctz(slots)) << 2;
      const entry = shortlist + ((<usize>shortlisted) << 3);
      shortlisted++;
      store<i32>(entry, load<i32>(leaf + CELL_BYTES + slot));
      store<f32>(entry, load<f32>(leafDistances + slot), 4);
    }
  }

  @inline static measureShortlist(): void {
    const limit = <f32>PointIndex.widen(reach);
    for (; shortlisted > 0; shortlisted--) {
      const entry = shortlist + ((<usize>(shortlisted - 1)) << 3);
      if (!(load<f32>(entry, 4) > limit)) PointIndex.measure(load<i32>(entry));
    }
  }

  @inline static measure(id: i32): void {
    const distance = Vector.squaredDistance(query, Points.at(id), dims);
    if (distance < bestDistance || (distance == bestDistance && <u32>id < <u32>bestId)) {
      bestDistance = distance;
      bestId = id;
    }
  }
}

/** `cellDistance` is the sum of `cellGaps` (Arya and Mount, "Algorithms for fast vector quantization", 1993). */
function search(start: Cell, cellDistance: f64): void {
  let cell = start;
  while (cell.capacity == 0) {
    const gap = Vector.at(query, cell.axis) - cell.split;
    const near = changetype<Cell>(select<usize>(cell.below, cell.above, gap < 0));
    const oldGap = Vector.at(cellGaps, cell.axis);
    const farDistance = cellDistance + (gap * gap - oldGap);
    const atLeast = farDistance * (1 - 1e-12);
    if (atLeast > reach) {
      cell = near;
      continue;
    }
    search(near, cellDistance);
    if (atLeast > reach) return;
    Vector.set(cellGaps, cell.axis, gap * gap);
    search(changetype<Cell>(select<usize>(cell.above, cell.below, gap < 0)), farDistance);
    Vector.set(cellGaps, cell.axis, oldGap);
    return;
  }
  scanSixteen(changetype<usize>(cell));
}

function scanFour(leaf: usize): void {
  const lanes = leaf + CELL_BYTES + 16;
  let sum = f32x4.splat(0);
  for (let axis: usize = 0, end = <usize>dims; axis < end; axis++) {
    const value = v128.load32_splat(queryLanes + (axis << 2));
    sum = PointIndex.addSquare(sum, v128.load(lanes + (axis << 4)), value);
  }
  PointIndex.tighten(sum);
  v128.store(leafDistances, sum);
  PointIndex.enlist(leaf, i32x4.bitmask(f32x4.gt(sum, PointIndex.laneLimit())));
}

function scanSixteen(leaf: usize): void {
  const limit = PointIndex.laneLimit();
  let lanes = leaf + CELL_BYTES + 64;
  let a = f32x4.splat(0);
  let b = a;
  let c = a;
  let d = a;
  for (let axis = queryLanes, last = axis + ((<usize>dims) << 2); axis < last;) {
    for (const end = min(axis + AXES_PER_CHECK * 4, last); axis < end; axis += 4, lanes += 64) {
      const value = v128.load32_splat(axis);
      a = PointIndex.addSquare(a, v128.load(lanes), value);
      b = PointIndex.addSquare(b, v128.load(lanes, 16), value);
      c = PointIndex.addSquare(c, v128.load(lanes, 32), value);
      d = PointIndex.addSquare(d, v128.load(lanes, 48), value);
    }
    if (PointIndex.tooFar(a, b, c, d, limit) == 0xffff) return;
  }
  PointIndex.tighten(f32x4.pmin(f32x4.pmin(a, b), f32x4.pmin(c, d)));
  v128.store(leafDistances, a);
  v128.store(leafDistances, b, 16);
  v128.store(leafDistances, c, 32);
  v128.store(leafDistances, d, 48);
  if (shortlisted > SHORTLIST_SIZE - 16) {
    PointIndex.measureShortlist();
    reach = min(reach, bestDistance);
  }
  PointIndex.enlist(leaf, PointIndex.tooFar(a, b, c, d, PointIndex.laneLimit()));
}
