// The last stage for k-median: a private median of each label's units, in the unit ball.
import { squaredDistance } from '../../../core/geometry/points.js';
import type { Curator } from '../../../privacy/central/curator.js';
import { clipToBall } from '../ball.js';
import { type Population, STEPS, totalsByLabel, unitsAt } from '../population.js';

const VALUES = 1025;
const RADII = Array.from({ length: 24 }, (_, at) => 2 ** (1 - at / 2));
const DESCENT_STEPS = 10;
/** Units further than this many radii from the first estimate do not pull. */
const PULLING_RADII = 4;

/**
 * Each coordinate is one of evenly spaced values, scored by the larger of the counts on its two sides. Without
 * ties that is the paper's imbalance; with them it still finds a value that most units share.
 */
export function coordinateMedians(
  { dims, coordinates }: Population,
  [labels, k]: [Int32Array, number],
  rho: number,
  curator: Curator,
): Float64Array {
  const medians = new Float64Array(k * dims);
  const half = (VALUES - 1) / 2;
  for (let axis = 0; axis < dims; axis++) {
    const [exact, sizes] = [new Float64Array(k * VALUES), new Float64Array(k)];
    for (let row = 0; row < labels.length; row++) {
      exact[labels[row] * VALUES + Math.round((coordinates[row * dims + axis] + 1) * half)]++;
      sizes[labels[row]]++;
    }
    sizes.forEach((size, label) => {
      for (let at = label * VALUES, below = 0; at < (label + 1) * VALUES; at++) {
        const here = exact[at];
        exact[at] = -Math.max(below, size - below - here);
        below += here;
      }
    });
    curator({
      kind: 'choice',
      name: 'median scores',
      exact,
      options: VALUES,
      sensitivity: 1,
      rho: rho / dims,
    }).forEach((value, label) => (medians[label * dims + axis] = value / half - 1));
  }
  return medians;
}

/** For each label, a radius that holds about 7 in 10 of its units. */
function chooseRadii(
  distances: Float64Array,
  [labels, k]: [Int32Array, number],
  rho: number,
  curator: Curator,
): Float64Array {
  const surplus = new Float64Array(k * RADII.length);
  labels.forEach((label, row) => {
    for (let at = 0; at < RADII.length; at++)
      surplus[label * RADII.length + at] += distances[row] <= RADII[at] ? 3 : -7;
  });
  const exact = surplus.map((value) => -Math.abs(value));
  return curator({
    kind: 'choice',
    name: 'radius scores',
    exact,
    options: RADII.length,
    sensitivity: 14,
    rho,
  }).map((at) => RADII[at]);
}

/** Noisy gradient descent from the coordinate medians. `sizes` are the labels' noisy sizes. */
export function geometricMedians(
  population: Population,
  [labels, sizes]: [Int32Array, Float64Array],
  rho: number,
  curator: Curator,
): Float64Array {
  const { dims, coordinates } = population;
  const k = sizes.length;
  let centres = coordinateMedians(population, [labels, k], rho / 2, curator);
  const distanceOf = (row: number): number =>
    Math.sqrt(squaredDistance(coordinates, row, centres, labels[row], dims));
  const firstDistances = Float64Array.from(labels, (_, row) => distanceOf(row));
  const radii = chooseRadii(firstDistances, [labels, k], rho / 8, curator);

  for (let step = 1; step <= DESCENT_STEPS; step++) {
    const pulls = new Float64Array(coordinates.length);
    labels.forEach((label, row) => {
      const distance = distanceOf(row);
      if (distance === 0 || firstDistances[row] > PULLING_RADII * radii[label]) return;
      for (let axis = 0; axis < dims; axis++)
        pulls[row * dims + axis] = (coordinates[row * dims + axis] - centres[label * dims + axis]) / distance;
    });
    const { sums: exact } = totalsByLabel(labels, k, unitsAt(clipToBall(pulls, dims), dims));
    const sums = curator({
      kind: 'gaussian',
      name: 'pulls',
      exact,
      sensitivity: STEPS,
      rho: (3 * rho) / 8 / DESCENT_STEPS,
    });
    const labelOf = (at: number): number => Math.floor(at / dims);
    const slopes = clipToBall(
      sums.map((sum, at) => sum / STEPS / Math.max(1, sizes[labelOf(at)])),
      dims,
    );
    centres = centres.map((value, at) => value + (slopes[at] * radii[labelOf(at)]) / step);
  }
  return centres;
}
