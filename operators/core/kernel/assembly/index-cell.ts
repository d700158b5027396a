// How a point index is laid out. An index is 0 when empty, (id << 1) | 1 for a single point, and otherwise
// a pointer to a Cell of a k-d tree. A leaf is followed by
//   ids: i32[capacity], then lanes: f32[dims][capacity], relative to the origin and infinite where empty.
export const LEAF_SIZE = 16;
export const CELL_BYTES: usize = 32;

@unmanaged
export class Cell {
  /** 0 for a branch. */
  capacity: i32;
  count: i32;
  axis: i32;
  below: usize;
  above: usize;
  split: f64;
}

export let origin: usize = 0;
export let dims: i32 = 0;
let stride: usize = 0;

export class Points {
  /** Point `id` lies at `first + id * strideBytes`. Point 0 is the origin of the lanes and must not move. */
  @inline static use(first: usize, strideBytes: usize, dimensions: i32): void {
    origin = first;
    stride = strideBytes;
    dims = dimensions;
  }

  @inline static at(id: i32): usize {
    return origin + <usize>id * stride;
  }
}
