// The plain search for the nearest centre, in 64 bits. Every faster search must agree with it.
import { Vector } from './vector';

const BLOCK = 8;

/** Centres in blocks of eight, one axis after another, padded with infinity. */
export function transpose(centres: usize, k: i32, dims: i32): usize {
  const padded = (k + BLOCK - 1) & ~(BLOCK - 1);
  const blocks = heap.alloc((<usize>(padded * dims)) << 3);
  for (let centre = 0; centre < padded; centre++) {
    for (let axis = 0; axis < dims; axis++) {
      const value = centre < k ? Vector.at(centres, centre * dims + axis) : Infinity;
      Vector.set(blocks, ((centre / BLOCK) * dims + axis) * BLOCK + (centre % BLOCK), value);
    }
  }
  return blocks;
}

const blockDistances = memory.data(BLOCK * 8, 16);
export let scannedSecond: f64 = 0;

/** The nearest centre, the lowest on a tie. Leaves the squared distance of the next in `scannedSecond`. */
export function scanCentres(point: usize, blocks: usize, k: i32, dims: i32): i32 {
  let nearest = 0;
  let first = Infinity;
  let second = Infinity;
  for (let base = 0; base < k; base += BLOCK) {
    let a = f64x2.splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (let axis = 0; axis < dims; axis++, blocks += 64) {
      const value = v128.load64_splat(point + ((<usize>axis) << 3));
      let gap = f64x2.sub(v128.load(blocks), value);
      a = f64x2.add(a, f64x2.mul(gap, gap));
      gap = f64x2.sub(v128.load(blocks, 16), value);
      b = f64x2.add(b, f64x2.mul(gap, gap));
      gap = f64x2.sub(v128.load(blocks, 32), value);
      c = f64x2.add(c, f64x2.mul(gap, gap));
      gap = f64x2.sub(v128.load(blocks, 48), value);
      d = f64x2.add(d, f64x2.mul(gap, gap));
    }
    const least = f64x2.pmin(f64x2.pmin(a, b), f64x2.pmin(c, d));
    if (!v128.any_true(f64x2.lt(least, f64x2.splat(second)))) continue;
    v128.store(blockDistances, a);
    v128.store(blockDistances, b, 16);
    v128.store(blockDistances, c, 32);
    v128.store(blockDistances, d, 48);
    for (let slot = 0; slot < BLOCK; slot++) {
      const distance = Vector.at(blockDistances, slot);
      if (distance < first) {
        second = first;
        first = distance;
        nearest = base + slot;
      } else if (distance < second) {
        second = distance;
      }
    }
  }
  scannedSecond = second;
  return nearest;
}
