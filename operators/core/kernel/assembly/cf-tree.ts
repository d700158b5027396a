// The tree of clustering features. A feature is a row of 64-bit floats:
//   weight | cost | parent (-1 on the top level) | index of children | reference[dims] | sum[dims]
// `sum` and `cost` add up the offsets and squared distances from the reference, which is one of the
// feature's own points, so nothing cancels however far the data lies from zero.
import { addToIndex, dismantle } from './index-building';
import { Points } from './index-cell';
import { PointIndex } from './point-index';
import { Vector } from './vector';

const HEADER_BYTES: usize = 32;
const THRESHOLD_SAMPLES = 16;
const sampledGaps = memory.data(THRESHOLD_SAMPLES * 8, 8);

@unmanaged
class Feature {
  weight: f64;
  cost: f64;
  parent: f64;
  children: usize;

  @inline get reference(): usize {
    return changetype<usize>(this) + HEADER_BYTES;
  }

  @inline sum(dims: i32): usize {
    return this.reference + ((<usize>dims) << 3);
  }
}

@unmanaged
class Tree {
  threshold: f64;
  dims: i32;
  /** Distances use only the first so many coordinates. The rest are just summed. */
  measuredDims: i32;
  maxSize: i32;
  minSize: i32;
  size: i32;
  capacity: i32;
  rowBytes: usize;
  rows: usize;
  top: usize;

  @inline feature(id: i32): Feature {
    return changetype<Feature>(this.rows + <usize>id * this.rowBytes);
  }

  @inline activate(): void {
    Points.use(this.rows + HEADER_BYTES, this.rowBytes, this.measuredDims);
  }
}

/** A tree holds at most `maxSize` features, and shrinking never leaves fewer than `minSize`. */
export function treeCreate(dims: i32, maxSize: i32, minSize: i32, measuredDims: i32): Tree {
  const tree = changetype<Tree>(heap.alloc(offsetof<Tree>()));
  memory.fill(changetype<usize>(tree), 0, offsetof<Tree>());
  tree.dims = dims;
  tree.measuredDims = measuredDims;
  tree.maxSize = maxSize;
  tree.minSize = minSize;
  tree.rowBytes = HEADER_BYTES + ((<usize>dims) << 4);
  tree.capacity = 1;
  tree.rows = heap.alloc(tree.rowBytes);
  return tree;
}

export function treeDestroy(tree: Tree): void {
  unlinkAll(tree);
  heap.free(tree.rows);
  heap.free(changetype<usize>(tree));
}

export function treeSize(tree: Tree): i32 {
  return tree.size;
}

export function treeThreshold(tree: Tree): f64 {
  return tree.threshold;
}

export function treeRows(tree: Tree): usize {
  return tree.rows;
}

export function treeInsert(tree: Tree, points: usize, count: i32): void {
  tree.activate();
  for (let row = 0; row < count; row++) {
    place(tree, points + ((<usize>(row * tree.dims)) << 3), 1, 0, 0, true);
    if (tree.size > tree.maxSize) shrink(tree);
  }
}

export function treeMerge(tree: Tree, other: Tree): void {
  tree.activate();
  tree.threshold = max(tree.threshold, other.threshold);
  for (let id = 0; id < other.size; id++) {
    placeFeature(tree, other.feature(id), tree.size + other.size - id > tree.minSize);
    if (tree.size > tree.maxSize) shrink(tree);
  }
}

/** Makes room in an empty tree for `size` rows, which the caller fills before `treeLink`. */
export function treeReserve(tree: Tree, size: i32): usize {
  if (size > tree.capacity) {
    tree.capacity = size;
    tree.rows = heap.realloc(tree.rows, <usize>size * tree.rowBytes);
  }
  tree.activate();
  return tree.rows;
}

export function treeLink(tree: Tree, size: i32, threshold: f64): void {
  tree.activate();
  tree.threshold = threshold;
  while (tree.size < size) link(tree, tree.size++);
  if (tree.size > tree.maxSize) shrink(tree);
}

function placeFeature(tree: Tree, feature: Feature, mayJoin: bool): void {
  place(tree, feature.reference, feature.weight, feature.cost, feature.sum(tree.dims), mayJoin);
}

/** Adds a feature to the first on its way down that has room, or opens it. A bare point has `sum` 0. */
function place(tree: Tree, point: usize, weight: f64, cost: f64, sum: usize, mayJoin: bool): void {
  const dims = tree.dims;
  let parent = -1;
  let siblings = tree.top;
  // Level i has the squared radius T / (8 * 2^i).
  let squaredRadius = tree.threshold / 16;
  if (siblings) PointIndex.aimAt(point);
  for (let id: i32; (id = PointIndex.nearest(siblings, squaredRadius)) >= 0; squaredRadius /= 2) {
    const host = tree.feature(id);
    let joinedCost = host.cost + cost + weight * PointIndex.distance();
    if (sum) {
      for (let axis = 0; axis < tree.measuredDims; axis++) {
        joinedCost += 2 * Vector.at(sum, axis) * (Vector.at(point, axis) - Vector.at(host.reference, axis));
      }
    }
    if (mayJoin && joinedCost <= tree.threshold) {
      host.weight += weight;
      host.cost = max(joinedCost, 0);
      Vector.addOffset(host.sum(dims), point, host.reference, weight, dims);
      if (sum) for (let axis = 0; axis < dims; axis++) Vector.add(host.sum(dims), axis, Vector.at(sum, axis));
      return;
    }
    parent = id;
    siblings = host.children;
  }

  if (tree.size == tree.capacity) treeReserve(tree, min(2 * tree.size, tree.maxSize + 1));
  const opened = tree.feature(tree.size);
  opened.weight = weight;
  opened.cost = cost;
  opened.parent = parent;
  memory.copy(opened.reference, point, (<usize>dims) << 3);
  if (sum) memory.copy(opened.sum(dims), sum, (<usize>dims) << 3);
  else memory.fill(opened.sum(dims), 0, (<usize>dims) << 3);
  link(tree, tree.size++);
}

function link(tree: Tree, id: i32): void {
  const feature = tree.feature(id);
  feature.children = 0;
  if (feature.parent < 0) {
    tree.top = addToIndex(tree.top, id);
  } else {
    const parent = tree.feature(<i32>feature.parent);
    parent.children = addToIndex(parent.children, id);
  }
}

function unlinkAll(tree: Tree): void {
  dismantle(tree.top, 0);
  tree.top = 0;
  for (let id = 0; id < tree.size; id++) dismantle(tree.feature(id).children, 0);
}

/** Doubles the threshold and places every feature afresh, until they fit. Rows only move down, so this works in place. */
function shrink(tree: Tree): void {
  while (tree.size > tree.maxSize) {
    tree.threshold = tree.threshold > 0 ? 2 * tree.threshold : firstThreshold(tree);
    const count = tree.size;
    unlinkAll(tree);
    tree.size = 0;
    for (let id = 0; id < count; id++) {
      placeFeature(tree, tree.feature(id), tree.size + count - id > tree.minSize);
    }
  }
}

/** The threshold whose top-level radius is the median gap between a point and its nearest neighbour. */
function firstThreshold(tree: Tree): f64 {
  for (let sample = 0; sample < THRESHOLD_SAMPLES; sample++) {
    const point = tree.feature((sample * tree.size) / THRESHOLD_SAMPLES).reference;
    let gap = Infinity;
    for (let id = 0; id < tree.size; id++) {
      const distance = Vector.squaredDistance(point, tree.feature(id).reference, tree.measuredDims);
      if (distance > 0 && distance < gap) gap = distance;
    }
    let slot = sample;
    for (; slot > 0 && Vector.at(sampledGaps, slot - 1) > gap; slot--) {
      Vector.set(sampledGaps, slot, Vector.at(sampledGaps, slot - 1));
    }
    Vector.set(sampledGaps, slot, gap);
  }
  const median = Vector.at(sampledGaps, THRESHOLD_SAMPLES / 2);
  return isFinite(median) ? 16 * median : f64.MIN_NORMAL_VALUE;
}
