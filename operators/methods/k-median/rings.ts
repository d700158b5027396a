// Shrinks weighted points to a sample of themselves: each goes to its nearest rough centre, and is sampled
// with the others at about its distance, so that a few far readings are never lost among many near ones.
import type { Distance } from '../../contract.js';
import { sumOf, type WeightedPoints } from '../../core/geometry/points.js';
import { withMeasuredSet } from '../../core/kmedian-solver/measured-set.js';
import type { Random } from '../../core/random.js';

/** With weights of at least 1, no point is further out than the logarithm of their sum. The last has no end. */
const MAX_RINGS = 40;
/** Most rough centres are drawn from so many points for each. The last few see all, and so find the spikes. */
const SAMPLED_PER_CENTRE = 10;
const LAST_CENTRES = 3;
const EVEN_PART = 0.5;

export type RingOptions = { readonly k: number; readonly metric: Distance; readonly random: Random } & (
  | { readonly maxSize: number }
  /** `roughness` bounds the rough centres' cost over the optimum. */
  | { readonly perRing: number; readonly roughness: number }
);

/** The draws from each ring with which the paper proves every cost right within `error`. */
export function provenRingSample(goal: {
  k: number;
  count: number;
  error: number;
  failureChance: number;
  roughness: number;
}): number {
  const { k, count, error, failureChance, roughness } = goal;
  return Math.ceil(100 * (roughness / error) ** 2 * (2 * k * Math.log(count) + Math.log(4 / failureChance)));
}

/** Ring 0 reaches to `radius`, and each later one twice as far. */
export function ringOf(distance: number, radius: number): number {
  let ring = 0;
  for (let reach = radius; distance > reach && ring < MAX_RINGS - 1; reach *= 2) ring++;
  return ring;
}

/** A weighted subset of `points` with the same total weight. `maxSize` must be at least 2k. */
export function ringCoreset(points: WeightedPoints, options: RingOptions): WeightedPoints {
  const { k, metric, random } = options;
  const count = points.weights.length;
  const { maxSize, roughness } = { maxSize: Infinity, roughness: 1, ...options };
  if (count <= ('perRing' in options ? options.perRing : maxSize)) return points;

  const ringsEach = Math.min(MAX_RINGS, Math.floor(maxSize / (2 * k)));
  const rings = new Int32Array(count);
  // Chords are within a factor of pi/2 of arcs, which is all that rings need.
  const straight = metric === 'manhattan' ? metric : 'euclidean';
  const first = firstCentres(points, 2 * k - LAST_CENTRES, straight, random);
  const cost = withMeasuredSet(points, straight, (set) => {
    const { cost } = set.seed(2 * k, random, 1, first);
    const radius = cost / (roughness * sumOf(points.weights));
    const [labels, distances] = [set.labels(), set.distances()];
    for (let row = 0; row < count; row++)
      rings[row] = labels[row] * ringsEach + Math.min(ringOf(distances[row], radius), ringsEach - 1);
    return cost;
  });
  const sizes = new Int32Array(2 * k * ringsEach);
  for (let row = 0; row < count; row++) sizes[rings[row]]++;
  const draws =
    cost === 0 || 'perRing' in options
      ? sizes.map((size) => Math.min(size, cost > 0 && 'perRing' in options ? options.perRing : 1))
      : drawsWithin(maxSize, sizes, importanceOf(weightsByRing(points, rings, sizes.length), ringsEach));
  return sampleRings(points, rings, sizes, draws, random);
}

function firstCentres(
  { dims, coordinates, weights }: WeightedPoints,
  count: number,
  metric: Distance,
  random: Random,
): Float64Array | undefined {
  if (count < 1) return undefined;
  const rows = Array.from({ length: SAMPLED_PER_CENTRE * count }, () =>
    Math.floor(random() * weights.length),
  );
  const sample = {
    dims,
    coordinates: new Float64Array(rows.length * dims),
    weights: new Float64Array(rows.length),
  };
  rows.forEach((row, at) => {
    sample.weights[at] = weights[row];
    for (let axis = 0; axis < dims; axis++)
      sample.coordinates[at * dims + axis] = coordinates[row * dims + axis];
  });
  return withMeasuredSet(sample, metric, (set) => set.seed(count, random).centres);
}

function weightsByRing({ weights }: WeightedPoints, rings: Int32Array, count: number): Float64Array {
  const totals = new Float64Array(count);
  for (let row = 0; row < weights.length; row++) totals[rings[row]] += weights[row];
  return totals;
}

/** Weight is what places a median and reach what sways a cost. An even part looks after rare states. */
function importanceOf(weights: Float64Array, ringsEach: number): Float64Array {
  const reaches = weights.map((weight, ring) => weight && weight * 2 ** (ring % ringsEach));
  const [weight, reach, held] = [sumOf(weights), sumOf(reaches), weights.filter((each) => each > 0).length];
  return weights.map((each, ring) => each / weight + reaches[ring] / reach + EVEN_PART / held);
}

/** Draws in proportion to importance, as many as fit: at least one from each ring, and no more than it has. */
function drawsWithin(maxSize: number, sizes: Int32Array, importance: Float64Array): Int32Array {
  const drawsAt = (ring: number, scale: number): number =>
    Math.min(sizes[ring], Math.max(1, Math.floor(scale * importance[ring])));
  const held = [...sizes.keys()].filter((ring) => sizes[ring] > 0);
  let [fits, overflows] = [0, (maxSize * held.length) / EVEN_PART];
  while (overflows - fits > 1 + fits / 256) {
    const scale = (fits + overflows) / 2;
    if (held.reduce((sum, ring) => sum + drawsAt(ring, scale), 0) <= maxSize) fits = scale;
    else overflows = scale;
  }
  return sizes.map((size, ring) => size && drawsAt(ring, fits));
}

/**
 * Cuts a ring's weight into a stretch for each of its `draws`, and draws one point from each. A point's
 * expected weight is its own, as with independent draws, but the variance is lower.
 */
export function sampleRings(
  points: WeightedPoints,
  rings: Int32Array,
  sizes: Int32Array,
  draws: Int32Array,
  random: Random,
): WeightedPoints {
  const { dims, coordinates, weights } = points;
  const count = weights.length;
  const stretches = weightsByRing(points, rings, sizes.length);
  const nextDraw = new Float64Array(sizes.length);
  let room = 0;
  sizes.forEach((size, ring) => {
    room += draws[ring];
    if (size === draws[ring]) return;
    stretches[ring] /= draws[ring];
    nextDraw[ring] = random() * stretches[ring];
  });

  const [keptRows, keptWeights] = [new Float64Array(room * dims), new Float64Array(room)];
  const passed = new Float64Array(sizes.length);
  const drawn = new Int32Array(sizes.length);
  const left = sizes.slice();
  let kept = 0;
  for (let row = 0; row < count; row++) {
    const ring = rings[row];
    let weight = weights[row];
    if (sizes[ring] > draws[ring]) {
      // The ring's last point takes any draw that rounding pushed past the end.
      const reached = --left[ring] === 0 ? Infinity : (passed[ring] += weight);
      weight = 0;
      while (drawn[ring] < draws[ring] && nextDraw[ring] < reached) {
        weight += stretches[ring];
        nextDraw[ring] = (++drawn[ring] + random()) * stretches[ring];
      }
      if (weight === 0) continue;
    }
    for (let axis = 0; axis < dims; axis++) keptRows[kept * dims + axis] = coordinates[row * dims + axis];
    keptWeights[kept++] = weight;
  }
  return { dims, coordinates: keptRows.subarray(0, kept * dims), weights: keptWeights.subarray(0, kept) };
}
