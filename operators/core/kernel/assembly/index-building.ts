// Grows and frees a point index, and keeps it balanced.
import { Cell, CELL_BYTES, dims, LEAF_SIZE, origin, Points } from './index-cell';
import { Vector } from './vector';

/** Adds point `id` and returns the index, which may have moved. */
export function addToIndex(index: usize, id: i32): usize {
  if (!index) return ((<usize>id) << 1) | 1;
  const cell = changetype<Cell>(index);
  if (index & 1 || cell.count == cell.capacity || isLopsided(cell)) {
    const count = index & 1 ? 2 : cell.count + 1;
    const ids = heap.alloc((<usize>count) << 2);
    store<i32>(ids, id);
    dismantle(index, ids + 4);
    const rebuilt = build(ids, count);
    heap.free(ids);
    return rebuilt;
  }
  if (cell.capacity) {
    appendToLeaf(cell, id);
  } else {
    cell.count++;
    if (Vector.at(Points.at(id), cell.axis) < cell.split) cell.below = addToIndex(cell.below, id);
    else cell.above = addToIndex(cell.above, id);
  }
  return index;
}

/** Sorted input would otherwise grow a branch into a chain. */
function isLopsided(cell: Cell): bool {
  if (cell.capacity || cell.count < 4 * LEAF_SIZE) return false;
  const below = changetype<Cell>(cell.below).count;
  return min(below, cell.count - below) * 6 < cell.count;
}

/** Frees an index. Its ids are written to `ids`, unless that is 0. */
export function dismantle(index: usize, ids: usize): void {
  if (index & 1 && ids) store<i32>(ids, <i32>(index >> 1));
  if (index & 1 || !index) return;
  const cell = changetype<Cell>(index);
  if (cell.capacity == 0) {
    const belowBytes = (<usize>changetype<Cell>(cell.below).count) << 2;
    dismantle(cell.below, ids);
    dismantle(cell.above, ids ? ids + belowBytes : 0);
  } else if (ids) {
    memory.copy(ids, index + CELL_BYTES, (<usize>cell.count) << 2);
  }
  heap.free(index);
}

function appendToLeaf(leaf: Cell, id: i32): void {
  const point = Points.at(id);
  const rowBytes = (<usize>leaf.capacity) << 2;
  let slot = changetype<usize>(leaf) + CELL_BYTES + ((<usize>leaf.count) << 2);
  leaf.count++;
  store<i32>(slot, id);
  for (let axis = 0; axis < dims; axis++) {
    slot += rowBytes;
    store<f32>(slot, <f32>(Vector.at(point, axis) - Vector.at(origin, axis)));
  }
}

function build(ids: usize, count: i32): usize {
  if (count <= LEAF_SIZE) {
    const capacity = count <= 4 ? 4 : LEAF_SIZE;
    const bytes = CELL_BYTES + ((<usize>(capacity * (dims + 1))) << 2);
    const leaf = changetype<Cell>(heap.alloc(bytes));
    for (let at = CELL_BYTES; at < bytes; at += 16)
      v128.store(changetype<usize>(leaf) + at, f32x4.splat(f32.POSITIVE_INFINITY));
    leaf.capacity = capacity;
    leaf.count = 0;
    for (let slot = 0; slot < count; slot++) appendToLeaf(leaf, load<i32>(ids + ((<usize>slot) << 2)));
    return changetype<usize>(leaf);
  }
  const half = count >> 1;
  const branch = changetype<Cell>(heap.alloc(CELL_BYTES));
  branch.capacity = 0;
  branch.count = count;
  branch.axis = widestAxis(ids, count);
  partitionAt(ids, count, half, branch.axis);
  branch.split = coordinate(ids, half, branch.axis);
  branch.below = build(ids, half);
  branch.above = build(ids + ((<usize>half) << 2), count - half);
  return changetype<usize>(branch);
}

function coordinate(ids: usize, slot: i32, axis: i32): f64 {
  return Vector.at(Points.at(load<i32>(ids + ((<usize>slot) << 2))), axis);
}

/** Judged on a sample, by mean absolute difference, so that one outlier does not choose. */
function widestAxis(ids: usize, count: i32): i32 {
  const step = count / LEAF_SIZE;
  let widest = 0;
  let widestSpread: f64 = -1;
  for (let axis = 0; axis < dims; axis++) {
    let spread: f64 = 0;
    for (let slot = 0; slot < LEAF_SIZE / 2; slot++) {
      const opposite = (slot + LEAF_SIZE / 2) * step;
      spread += abs(coordinate(ids, slot * step, axis) - coordinate(ids, opposite, axis));
    }
    if (spread > widestSpread) {
      widestSpread = spread;
      widest = axis;
    }
  }
  return widest;
}

/** Quickselect: no id before `rank` lies above it on `axis`, and none after it lies below. */
function partitionAt(ids: usize, count: i32, rank: i32, axis: i32): void {
  for (let low = 0, high = count - 1; low < high;) {
    const pivot = coordinate(ids, rank, axis);
    let left = low;
    let right = high;
    while (left <= right) {
      while (coordinate(ids, left, axis) < pivot) left++;
      while (coordinate(ids, right, axis) > pivot) right--;
      if (left > right) break;
      const swapped = load<i32>(ids + ((<usize>left) << 2));
      store<i32>(ids + ((<usize>left) << 2), load<i32>(ids + ((<usize>right) << 2)));
      store<i32>(ids + ((<usize>right) << 2), swapped);
      left++;
      right--;
    }
    if (right < rank) low = left;
    if (rank < left) high = right;
  }
}
