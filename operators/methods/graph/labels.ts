// A labelling gives each row a number from 0, or NO_LABEL.
import { squaredDistance, type WeightedPoints } from '../../core/geometry/points.js';

export const NO_LABEL = -1;

/** A row is in a centre's core if every other centre is this many times as far, in squared distance. */
const CORE_MARGIN = 9;

export function labelCount(labels: Int32Array): number {
  return labels.reduce((most, label) => Math.max(most, label), NO_LABEL) + 1;
}

/** The squared distance from each row to each centre, row after row. */
export function distancesTo(
  { coordinates, dims }: Pick<WeightedPoints, 'coordinates' | 'dims'>,
  centres: Float64Array,
): Float64Array {
  const k = centres.length / dims;
  const distances = new Float64Array((coordinates.length / dims) * k);
  for (let row = 0, at = 0; at < distances.length; row++) {
    for (let centre = 0; centre < k; centre++)
      distances[at++] = squaredDistance(coordinates, row, centres, centre, dims);
  }
  return distances;
}

/** From k distances for each row. Ties go to the lowest label. */
export function nearestLabels(distances: Float64Array, k: number): Int32Array {
  return new Int32Array(distances.length / k).map((_, row) => {
    let nearest = 0;
    for (let centre = 1; centre < k; centre++)
      if (distances[row * k + centre] < distances[row * k + nearest]) nearest = centre;
    return nearest;
  });
}

/** The nearest centre of each row that is in a core. */
export function coreLabels(distances: Float64Array, k: number): Int32Array {
  return nearestLabels(distances, k).map((nearest, row) => {
    const least = CORE_MARGIN * distances[row * k + nearest];
    for (let centre = 0; centre < k; centre++)
      if (centre !== nearest && distances[row * k + centre] < least) return NO_LABEL;
    return nearest;
  });
}

/** The weighted mean of each label's rows, and their weight. A label without rows keeps its row of `kept`. */
export function meansOf(
  { coordinates, weights, dims }: WeightedPoints,
  labels: Int32Array,
  kept: Float64Array = new Float64Array(labelCount(labels) * dims),
): WeightedPoints {
  const sums = new Float64Array(kept.length);
  const totals = new Float64Array(kept.length / dims);
  labels.forEach((label, row) => {
    if (label === NO_LABEL) return;
    totals[label] += weights[row];
    for (let axis = 0; axis < dims; axis++)
      sums[label * dims + axis] += weights[row] * coordinates[row * dims + axis];
  });
  totals.forEach((total, label) => {
    for (let at = label * dims; at < (label + 1) * dims; at++)
      sums[at] = total > 0 ? sums[at] / total : kept[at];
  });
  return { dims, coordinates: sums, weights: totals };
}

/** For each centre, the weighted sum of the squared distances of its rows. */
export function scatterOf(
  { coordinates, weights, dims }: WeightedPoints,
  labels: Int32Array,
  centres: Float64Array,
): Float64Array {
  const scatter = new Float64Array(centres.length / dims);
  labels.forEach((label, row) => {
    scatter[label] += weights[row] * squaredDistance(coordinates, row, centres, label, dims);
  });
  return scatter;
}

/** Rows share a cell if they share a label in every labelling. Cells are numbered as they first occur. */
export function cellsOf(labellings: readonly Int32Array[]): Int32Array {
  return labellings.reduce((cells, labels) => {
    const width = labelCount(labels);
    const numbers = new Map<number, number>();
    return cells.map((cell, row) => {
      const pair = cell * width + labels[row];
      if (!numbers.has(pair)) numbers.set(pair, numbers.size);
      return numbers.get(pair)!;
    });
  }, new Int32Array(labellings[0].length));
}
