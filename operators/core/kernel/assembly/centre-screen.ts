// A search of every centre in 32-bit lanes, by dot products. It answers only when its winner leads by more
// than rounding can explain.
import { Lanes, Vector } from './vector';

const BLOCK = 16;
const ORIGIN_SAMPLES = 16;
/** Squared lengths outside these overflow or underflow in 32 bits. */
const LARGEST: f64 = 1e36;
const SMALLEST: f64 = 1e-32;

let dims = 0;
let blockCount = 0;
/** Subtracted from everything, so that data far from zero keeps its digits. */
let origin: usize = 0;
let narrowPoint: usize = 0;
/** For each BLOCK centres: half their squared lengths, then one axis after another. */
let blocks: usize = 0;
let isInRange = false;

/** A lower bound on the squared distance of the second nearest centre. */
export let screenedSecond: f64 = 0;

export function beginScreen(points: usize, count: i32, width: i32, centres: usize, k: i32): void {
  dims = width;
  blockCount = (k + BLOCK - 1) / BLOCK;
  const rowBytes = (<usize>dims) << 3;
  origin = heap.alloc(rowBytes);
  narrowPoint = heap.alloc(rowBytes);
  blocks = heap.alloc((<usize>(blockCount * BLOCK * (dims + 1))) << 2);

  memory.fill(origin, 0, rowBytes);
  for (let sample = 0; sample < ORIGIN_SAMPLES; sample++) {
    const point = points + <usize>(sample * (count / ORIGIN_SAMPLES)) * rowBytes;
    for (let axis = 0; axis < dims; axis++) Vector.add(origin, axis, Vector.at(point, axis) / ORIGIN_SAMPLES);
  }

  isInRange = true;
  for (let centre = 0; centre < blockCount * BLOCK; centre++) {
    const lane = blocks + ((<usize>((centre / BLOCK) * (dims + 1) * BLOCK + (centre % BLOCK))) << 2);
    let length: f64 = 0;
    for (let axis = 0; axis < dims; axis++) {
      const value = centre < k ? Vector.at(centres, centre * dims + axis) - Vector.at(origin, axis) : 0;
      store<f32>(lane + <usize>(axis + 1) * BLOCK * 4, <f32>value);
      length += value * value;
    }
    store<f32>(lane, centre < k ? <f32>(length / 2) : f32.POSITIVE_INFINITY);
    if (!(length < LARGEST)) isInRange = false;
  }
}

export function endScreen(): void {
  heap.free(blocks);
  heap.free(narrowPoint);
  heap.free(origin);
}

const laneWinners = memory.data(16, 16);

/** The nearest centre, or -1 if 32 bits cannot tell. */
export function screenCentres(point: usize): i32 {
  if (!isInRange) return -1;
  const width = dims;
  const narrow = narrowPoint;
  let length: f64 = 0;
  for (let axis = 0; axis < width; axis++) {
    const value = Vector.at(point, axis) - Vector.at(origin, axis);
    store<f32>(narrow + ((<usize>axis) << 2), <f32>value);
    length += value * value;
  }
  if (!(length < LARGEST)) return -1;

  // Each lane keeps its two least scores and the block of the least, with no branch to mispredict.
  let first = f32x4.splat(f32.POSITIVE_INFINITY);
  let second = first;
  let winners = i32x4.splat(0);
  let at = blocks;
  const narrowEnd = narrow + ((<usize>width) << 2);
  for (let block = 0, end = blockCount; block < end; block++) {
    let a = v128.load(at);
    let b = v128.load(at, 16);
    let c = v128.load(at, 32);
    let d = v128.load(at, 48);
    at += 64;
    for (let axis = narrow; axis < narrowEnd; axis += 4, at += 64) {
      const value = v128.load32_splat(axis);
      a = f32x4.sub(a, f32x4.mul(value, v128.load(at)));
      b = f32x4.sub(b, f32x4.mul(value, v128.load(at, 16)));
      c = f32x4.sub(c, f32x4.mul(value, v128.load(at, 32)));
      d = f32x4.sub(d, f32x4.mul(value, v128.load(at, 48)));
    }
    const lowAB = f32x4.pmin(a, b);
    const lowCD = f32x4.pmin(c, d);
    const low = f32x4.pmin(lowAB, lowCD);
    const next = f32x4.pmin(f32x4.pmax(lowAB, lowCD), f32x4.pmin(f32x4.pmax(a, b), f32x4.pmax(c, d)));
    // A comparison gives -1 where it holds, so this counts from the block's first vector to its least.
    const inCD = f32x4.lt(lowCD, lowAB);
    const isOdd = v128.bitselect(f32x4.lt(d, c), f32x4.lt(b, a), inCD);
    const vector = i32x4.sub(i32x4.splat(block << 2), i32x4.add(i32x4.add(inCD, inCD), isOdd));
    winners = v128.bitselect(vector, winners, f32x4.lt(low, first));
    second = f32x4.pmin(f32x4.pmin(second, next), f32x4.pmax(first, low));
    first = f32x4.pmin(first, low);
  }

  const best = Lanes.least(first);
  const isBest = f32x4.eq(first, best);
  const bestLanes = i32x4.bitmask(isBest);
  if (popcnt(bestLanes) != 1) return -1;
  const runnerUp = Lanes.least(v128.bitselect(second, first, isBest));

  // A squared distance D is off by at most rounding * (|point| + |centre|)^2 <= rounding * (8 length + 2 D).
  const rounding = <f64>(width + 4) * <f64>f32.EPSILON;
  const margin = 8 * rounding * length + SMALLEST;
  const atMost = (length + 2 * <f64>f32x4.extract_lane(best, 0) + margin) * (1 + 4 * rounding);
  screenedSecond = (length + 2 * <f64>f32x4.extract_lane(runnerUp, 0) - margin) * (1 - 2 * rounding);
  if (!(atMost < screenedSecond)) return -1;
  const lane = ctz(bestLanes);
  v128.store(laneWinners, winners);
  return (load<i32>(laneWinners + ((<usize>lane) << 2)) << 2) + lane;
}
