// A set of mean-shift kernels. They move with every reading, which a k-d tree cannot follow, so their
// centres are also kept in blocks of eight, one axis after another, and scanned in 64-bit lanes.
//
// A kernel is a row of 64-bit floats:
//   expiry | inertia | credit | count | cost | centre[dims] | reference[dims] | sum[dims]
// `count`, `cost` and `sum` tally this pane's readings around the first of them, so nothing cancels.
import { Vector } from './vector';

const HEADER_BYTES: usize = 40;
const BLOCK = 8;
/** Axes summed between two looks at whether a whole block is already too far. */
const AXES_PER_CHECK = 8;
const blockDistances = memory.data(BLOCK * 8, 16);

@unmanaged
export class Kernel {
  /** The clock at which its activity runs out. */
  expiry: f64;
  /** How many readings the centre stands for in the next step. */
  inertia: f64;
  /** The rank of the kernel that it evicted. */
  credit: f64;
  count: f64;
  cost: f64;

  @inline get centre(): usize {
    return changetype<usize>(this) + HEADER_BYTES;
  }

  @inline reference(dims: i32): usize {
    return this.centre + ((<usize>dims) << 3);
  }

  @inline sum(dims: i32): usize {
    return this.centre + ((<usize>dims) << 4);
  }
}

@unmanaged
export class KernelSet {
  dims: i32;
  size: i32;
  maxSize: i32;
  capacity: i32;
  rowBytes: usize;
  rows: usize;
  blocks: usize;
  /** The runner-up of the last `nearest`, or -1. */
  second: i32;

  static create(dims: i32, maxSize: i32): KernelSet {
    const set = changetype<KernelSet>(heap.alloc(offsetof<KernelSet>()));
    memory.fill(changetype<usize>(set), 0, offsetof<KernelSet>());
    set.dims = dims;
    set.maxSize = maxSize;
    set.rowBytes = HEADER_BYTES + <usize>dims * 24;
    set.rows = heap.alloc(0);
    set.blocks = heap.alloc(0);
    return set;
  }

  destroy(): void {
    heap.free(this.rows);
    heap.free(this.blocks);
    heap.free(changetype<usize>(this));
  }

  @inline at(id: i32): Kernel {
    return changetype<Kernel>(this.rows + <usize>id * this.rowBytes);
  }

  @inline lanesOf(id: i32): usize {
    return this.blocks + ((<usize>((id & ~(BLOCK - 1)) * this.dims + (id & (BLOCK - 1)))) << 3);
  }

  /** Must follow every change to a centre. */
  @inline refresh(id: i32): void {
    const lanes = this.lanesOf(id);
    const centre = this.at(id).centre;
    for (let axis = 0; axis < this.dims; axis++) Vector.set(lanes, axis * BLOCK, Vector.at(centre, axis));
  }

  /** Unused lanes lie at infinity, where nothing matches them. */
  clearLanes(id: i32): void {
    for (let axis = 0; axis < this.dims; axis++) Vector.set(this.lanesOf(id), axis * BLOCK, Infinity);
  }

  reserve(size: i32): void {
    const before = this.capacity;
    if (size <= before) return;
    this.capacity = (max(size, min(2 * before, this.maxSize)) + BLOCK - 1) & ~(BLOCK - 1);
    this.rows = heap.realloc(this.rows, <usize>this.capacity * this.rowBytes);
    this.blocks = heap.realloc(this.blocks, (<usize>(this.capacity * this.dims)) << 3);
    for (let id = before; id < this.capacity; id++) this.clearLanes(id);
  }

  /** The id of a new row of zeros. Rows may move. */
  append(): i32 {
    this.reserve(this.size + 1);
    memory.fill(changetype<usize>(this.at(this.size)), 0, this.rowBytes);
    return this.size++;
  }

  overwrite(id: i32, kernel: Kernel): void {
    memory.copy(changetype<usize>(this.at(id)), changetype<usize>(kernel), this.rowBytes);
    this.refresh(id);
  }

  /** The last kernel takes over the id. */
  remove(id: i32): void {
    this.overwrite(id, this.at(--this.size));
    this.clearLanes(this.size);
  }

  /** The nearest kernel within a squared distance of `bound` that has not expired by `clock`, or -1. */
  nearest(point: usize, bound: f64, clock: f64): i32 {
    const dims = this.dims;
    const size = this.size;
    const limit = f64x2.splat(bound);
    let nearest = -1;
    let second = -1;
    let nearestDistance = Infinity;
    let secondDistance = Infinity;
    for (let base = 0, block = this.blocks; base < size; base += BLOCK, block += (<usize>dims) << 6) {
      let a = f64x2.splat(0);
      let b = a;
      let c = a;
      let d = a;
      let isNear = true;
      for (let axis = 0, lanes = block; axis < dims && isNear;) {
        const end = min(axis + AXES_PER_CHECK, dims);
        do {
          const value = v128.load64_splat(point + ((<usize>axis) << 3));
          a = KernelSet.addSquare(a, v128.load(lanes), value);
          b = KernelSet.addSquare(b, v128.load(lanes, 16), value);
          c = KernelSet.addSquare(c, v128.load(lanes, 32), value);
          d = KernelSet.addSquare(d, v128.load(lanes, 48), value);
          lanes += 64;
        } while (++axis < end);
        isNear = v128.any_true(f64x2.le(f64x2.pmin(f64x2.pmin(a, b), f64x2.pmin(c, d)), limit));
      }
      if (!isNear) continue;
      v128.store(blockDistances, a);
      v128.store(blockDistances, b, 16);
      v128.store(blockDistances, c, 32);
      v128.store(blockDistances, d, 48);
      let slots = KernelSet.within(a, limit) | (KernelSet.within(b, limit) << 2);
      slots |= (KernelSet.within(c, limit) << 4) | (KernelSet.within(d, limit) << 6);
      for (; slots; slots &= slots - 1) {
        const id = base + ctz(slots);
        const distance = Vector.at(blockDistances, ctz(slots));
        if (this.at(id).expiry < clock) continue;
        if (distance < nearestDistance) {
          second = nearest;
          secondDistance = nearestDistance;
          nearest = id;
          nearestDistance = distance;
        } else if (distance < secondDistance) {
          second = id;
          secondDistance = distance;
        }
      }
    }
    this.second = second;
    return nearest;
  }

  @inline static addSquare(sum: v128, lanes: v128, value: v128): v128 {
    const gap = f64x2.sub(lanes, value);
    return f64x2.add(sum, f64x2.mul(gap, gap));
  }

  @inline static within(distances: v128, limit: v128): i32 {
    return i64x2.bitmask(f64x2.le(distances, limit));
  }
}
