// 2-means as one plane. Most groups are so small that copying them into the kernel would cost more than the passes.
import { dot, squaredDistance } from '../../geometry/points.js';
import { drawIndex, type Random } from '../../random.js';
import type { Group } from './group.js';

const MAX_PASSES = 4;
/** A pass that moves no more than this share of the readings is the last. */
const SETTLED = 0.02;

/** The two sides of a plane through the group. Undefined if all its readings are the same. */
export function halve(group: Group, random: Random): Group[] | undefined {
  const { rows, dims, size, mean, cost } = group;
  // The first plane goes through the mean, across the way to a reading that is drawn by its cost.
  const seed = drawIndex(size, (row) => squaredDistance(rows, row, mean, 0, dims), cost, random);
  const normal = mean.map((value, axis) => rows[seed * dims + axis] - value);
  const far: Side = { isMember: new Int32Array(size), size: 0, offsets: new Float64Array(dims) };
  for (let pass = 0, height = 0; pass < MAX_PASSES; pass++) {
    const moved = gatherBeyond(group, normal, height, far);
    if (far.size === 0 || far.size === size) return undefined;
    if (pass > 0 && moved <= SETTLED * size) break;
    // The sides' means are offsets / far.size and -offsets / (size - far.size) from the group's.
    normal.set(far.offsets);
    height = (dot(normal, normal) * (1 / far.size - 1 / (size - far.size))) / 2;
  }
  return group.labelled(far.isMember, 2);
}

interface Side {
  readonly isMember: Int32Array;
  size: number;
  /** The sum of its readings' offsets from the group's mean. */
  readonly offsets: Float64Array;
}

/** Makes `side` the readings beyond the plane, and returns how many changed sides. */
function gatherBeyond(
  { rows, dims, size, mean }: Group,
  normal: Float64Array,
  height: number,
  side: Side,
): number {
  const { isMember, offsets } = side;
  let moved = 0;
  for (let row = 0, at = 0; row < size; row++, at += dims) {
    let along = 0;
    for (let axis = 0; axis < dims; axis++) along += (rows[at + axis] - mean[axis]) * normal[axis];
    const change = (along > height ? 1 : 0) - isMember[row];
    if (change === 0) continue;
    isMember[row] += change;
    side.size += change;
    moved++;
    for (let axis = 0; axis < dims; axis++) offsets[axis] += change * (rows[at + axis] - mean[axis]);
  }
  return moved;
}
