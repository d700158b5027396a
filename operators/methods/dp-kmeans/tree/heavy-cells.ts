// The first stage: the heaviest cells at each level of a randomly shifted quadtree.
import type { WeightedPoints } from '../../../core/geometry/points.js';
import type { Curator } from '../../../privacy/central/curator.js';
import type { Budget } from '../algorithm-contract.js';
import { clipToBall } from '../ball.js';

export const LEVELS = 5;
const CELLS_PER_CLUSTER = 4;
const FINEST_SIDE = 2 ** (1 - LEVELS);
/** A key has a character for its level, then one for each axis: the cell's index there, plus this. */
const ZERO = 64;

/** Only occupied cells are counted, finest level first. */
function countCells({ dims, coordinates }: WeightedPoints, shift: Float64Array): Map<string, number> {
  const counts = new Map<string, number>();
  const codes = new Array<number>(dims + 1).fill(LEVELS - 1);
  for (let start = 0; start < coordinates.length; start += dims) {
    for (let axis = 0; axis < dims; axis++)
      codes[axis + 1] = ZERO + Math.floor((coordinates[start + axis] - shift[axis]) / FINEST_SIDE);
    const key = String.fromCharCode(...codes);
    counts.set(key, (counts.get(key) ?? 0) + 1);
  }
  // A map's iterator also visits what is added meanwhile, so this climbs level by level.
  for (const [key, count] of counts) {
    if (key.charCodeAt(0) === 0) break;
    codes[0] = key.charCodeAt(0) - 1;
    for (let at = 1; at <= dims; at++) codes[at] = ZERO + ((key.charCodeAt(at) - ZERO) >> 1);
    const parent = String.fromCharCode(...codes);
    counts.set(parent, (counts.get(parent) ?? 0) + count);
  }
  return counts;
}

/** The origin, with no weight, and then the middles of the heavy cells with their noisy counts. */
export function heavyCells(
  points: WeightedPoints,
  [k, shift]: [number, Float64Array],
  { rho, delta }: Omit<Budget, 'epsilon'>,
  curator: Curator,
): WeightedPoints {
  const { dims } = points;
  const counts = countCells(points, shift);
  const [keys, exact] = [[...counts.keys()], Float64Array.from(counts.values())];
  const noisy = curator({
    kind: 'sparse',
    name: 'tree counts',
    keys,
    exact,
    sensitivity: Math.sqrt(LEVELS),
    rho,
    delta,
  });
  // Ties go by key, since the order in which cells were met would tell of the readings.
  const passed = [...noisy.keys()]
    .filter((cell) => noisy[cell] > 0)
    .sort((a, b) => noisy[b] - noisy[a] || (keys[a] < keys[b] ? -1 : 1));

  const [middles, weights] = [new Array<number>(dims).fill(0), [0]];
  for (let level = 0; level < LEVELS; level++) {
    for (const cell of passed
      .filter((each) => keys[each].charCodeAt(0) === level)
      .slice(0, CELLS_PER_CLUSTER * k)) {
      middles.push(
        ...shift.map((start, axis) => start + (keys[cell].charCodeAt(axis + 1) - ZERO + 0.5) / 2 ** level),
      );
      weights.push(noisy[cell]);
    }
  }
  return {
    dims,
    coordinates: clipToBall(Float64Array.from(middles), dims),
    weights: Float64Array.from(weights),
  };
}
