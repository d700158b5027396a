// Seeded streams whose clusters jump every few batches.
import { rowOf, squaredDistance } from '../../operators/core/geometry/points.js';
import { gaussian, type Random, seededRandom } from '../../operators/core/random.js';
import { plainCost } from './synthetic.js';

export const BATCH_ROWS = 500;
export const BATCHES_PER_CONCEPT = 10;

export interface Concept {
  readonly centres: Float64Array;
  /** Fresh rows. */
  draw(count: number): Float64Array;
}

export function joinRows(parts: readonly Float64Array[]): Float64Array {
  return Float64Array.from(parts.flatMap((part) => [...part]));
}

/** The half-life, as a pipeline file gives it, at which each window of a minute multiplies weights by `decay`. */
export function halfLifeOf(decay: number): string {
  return `${Math.round(-60_000 / Math.log2(decay))}ms`;
}

/** `count` rows of unit length. */
function directions(count: number, dims: number, random: Random): Float64Array {
  return joinRows(
    Array.from({ length: count }, () => {
      const direction = Float64Array.from({ length: dims }, () => gaussian(random));
      const length = Math.hypot(...direction);
      return direction.map((value) => value / length);
    }),
  );
}

/** Unit Gaussians around centres from N(0, 16 I). Each drift moves every centre by its radius, which doubles the error. */
export function gaussianConcepts(count: number, k: number, dims: number, seed: number): Concept[] {
  const random = seededRandom(`drift ${seed}`);
  let next = Float64Array.from({ length: k * dims }, () => 4 * gaussian(random));
  return Array.from({ length: count }, () => {
    const centres = next;
    const steps = directions(k, dims, random);
    next = centres.map((value, at) => value + Math.sqrt(dims) * steps[at]);
    const drawRow = (): Float64Array =>
      rowOf(centres, dims, Math.floor(random() * k)).map((value) => value + gaussian(random));
    return { centres, draw: (rows) => joinRows(Array.from({ length: rows }, drawRow)) };
  });
}

/**
 * Moves each cluster of `rows` in its own random direction, so far that the cost of `centres` rises by the
 * factor 1 + `drift` (Bidaurrazaga, Pérez and Capó, appendix E). The distance is found by bisection.
 */
export function driftRows(
  rows: Float64Array,
  dims: number,
  centres: Float64Array,
  drift: number,
  random: Random,
): Float64Array {
  const k = centres.length / dims;
  const steps = directions(k, dims, random);
  const labels = Array.from({ length: rows.length / dims }, (_, row) => {
    const gaps = Array.from({ length: k }, (_, centre) => squaredDistance(rows, row, centres, centre, dims));
    return gaps.indexOf(Math.min(...gaps));
  });
  const target = (1 + drift) * plainCost(rows, dims, centres);
  let [low, high, length] = [0, Infinity, Math.sqrt(target / labels.length)];
  for (let round = 0; round < 100; round++) {
    const moved = rows.map(
      (value, at) => value + length * steps[labels[Math.floor(at / dims)] * dims + (at % dims)],
    );
    const excess = plainCost(moved, dims, centres) / target - 1;
    if (Math.abs(excess) < 0.01) return moved;
    if (excess < 0) low = length;
    else high = length;
    length = high === Infinity ? 2 * length : (low + high) / 2;
  }
  throw new Error('No distance gives that drift.');
}
