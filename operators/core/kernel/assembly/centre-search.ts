// The nearest centre of a point, by the cheapest of three searches that is sure of its answer: among the
// neighbours of a place that the point is known to be near, in 32 bits, or by the plain scan. Near ties go
// to the scan, so the answer never depends on which search gave it.
import { scanCentres, scannedSecond, transpose } from './centre-scan';
import { beginScreen, endScreen, screenCentres, screenedSecond } from './centre-screen';
import { Vector } from './vector';

/** Far more than the relative rounding error of a distance. */
export const SLACK: f64 = 1e-10;
const MAX_NEIGHBOURS = 32;
/** With fewer, listing an anchor's neighbours costs more than it saves. */
const MIN_POINTS_PER_ANCHOR = 8;
/** Up to here the scan is one block, and nothing is faster. */
const MAX_SCAN_ONLY = 8;
/** A neighbour is: distance from the anchor: f64 | centre: i32 | padding. */
const NEIGHBOUR_BYTES: usize = 16;

let dims = 0;
let k = 0;
let centres: usize = 0;
let transposed: usize = 0;
let anchors: usize = 0;
let hasScreen = false;
let listLength = 0;
/** For each anchor, its nearest centres in order. A list that starts below zero is not yet made. */
let lists: usize = 0;

/** After `findNearest`, a lower bound on the distance to any other centre. Exact without `prune`. */
export let nextDistance: f64 = 0;

/** Prepares to search `centreRows` for `points`. One search is open at a time, until `endCentreSearch`. */
export function beginCentreSearch(
  points: usize,
  count: i32,
  width: i32,
  centreRows: usize,
  centreCount: i32,
  anchorRows: usize,
  anchorCount: i32,
  prune: bool,
): void {
  dims = width;
  k = centreCount;
  centres = centreRows;
  anchors = anchorRows;
  transposed = transpose(centres, k, dims);
  hasScreen = prune && count > 0 && k > MAX_SCAN_ONLY;
  if (hasScreen) beginScreen(points, count, dims, centres, k);
  const hasLists = hasScreen && anchorCount > 0 && count / anchorCount >= MIN_POINTS_PER_ANCHOR;
  listLength = hasLists ? min(MAX_NEIGHBOURS, 2 + k / 8) : 0;
  if (!hasLists) return;
  lists = heap.alloc(<usize>(anchorCount * listLength) * NEIGHBOUR_BYTES);
  for (let anchor = 0; anchor < anchorCount; anchor++)
    store<f64>(lists + <usize>(anchor * listLength) * NEIGHBOUR_BYTES, -1);
}

export function endCentreSearch(): void {
  if (listLength > 0) heap.free(lists);
  if (hasScreen) endScreen();
  heap.free(transposed);
}

function listNeighbours(anchor: i32, list: usize, last: usize): void {
  const rowBytes = (<usize>dims) << 3;
  for (let at = list; at <= last; at += NEIGHBOUR_BYTES) v128.store(at, f64x2(Infinity, 0));
  for (let centre = 0; centre < k; centre++) {
    const gap = Vector.squaredDistance(
      anchors + <usize>anchor * rowBytes,
      centres + <usize>centre * rowBytes,
      dims,
    );
    if (!(gap < load<f64>(last))) continue;
    let at = last;
    for (; at > list && gap < load<f64>(at - NEIGHBOUR_BYTES); at -= NEIGHBOUR_BYTES)
      v128.store(at, v128.load(at - NEIGHBOUR_BYTES));
    store<f64>(at, gap);
    store<i32>(at, centre, 8);
  }
  for (let at = list; at <= last; at += NEIGHBOUR_BYTES) store<f64>(at, sqrt(load<f64>(at)));
}

/** By the triangle inequality, a centre within `radius` of the point is within twice that of its anchor. */
function searchNeighbours(point: usize, anchor: i32, radius: f64): i32 {
  let at = lists + <usize>(anchor * listLength) * NEIGHBOUR_BYTES;
  const last = at + <usize>(listLength - 1) * NEIGHBOUR_BYTES;
  if (load<f64>(at) < 0) listNeighbours(anchor, at, last);
  const reach = 2 * radius * (1 + SLACK);
  if (!(load<f64>(last) > reach)) return -1;
  let nearest = load<i32>(at, 8);
  let first = Infinity;
  let second = Infinity;
  for (; load<f64>(at) <= reach; at += NEIGHBOUR_BYTES) {
    const centre = load<i32>(at, 8);
    const distance = Vector.squaredDistance(point, centres + ((<usize>(centre * dims)) << 3), dims);
    const isNearer = distance < first;
    const loser = select<f64>(first, distance, isNearer);
    second = select<f64>(loser, second, loser < second);
    first = select<f64>(distance, first, isNearer);
    nearest = select<i32>(centre, nearest, isNearer);
  }
  if (second < Infinity && second <= first * (1 + SLACK)) return -1;
  nextDistance = min(sqrt(second), load<f64>(at) - radius);
  return nearest;
}

/**
 * The nearest centre, the lowest on a tie, of a point whose squared distance from `anchor` is `distance`.
 * If no centre is as near as the anchor, it may give any.
 */
export function findNearest(point: usize, anchor: i32, distance: f64): i32 {
  let nearest = listLength > 0 ? searchNeighbours(point, anchor, sqrt(distance)) : -1;
  if (nearest >= 0) return nearest;
  nearest = hasScreen ? screenCentres(point) : -1;
  if (nearest >= 0) {
    nextDistance = sqrt(screenedSecond);
    return nearest;
  }
  nearest = scanCentres(point, transposed, k, dims);
  nextDistance = sqrt(scannedSecond);
  return nearest;
}
