import { squaredDistance, type WeightedPoints } from '../../core/geometry/points.js';

/** A colour is a value of the attribute, numbered from 0. Every point and every colour has some weight. */
export interface ColouredPoints extends WeightedPoints {
  readonly colours: Int32Array;
  readonly colourCount: number;
}

/** A colour's share of a cluster must lie between these multiples of its overall share. */
export type Balance = readonly [number, number];

/** Some of a point's weight, given to a cluster. A point's pieces add up to its weight. */
export interface Piece {
  readonly point: number;
  readonly cluster: number;
  readonly weight: number;
}

/** Anything by cluster and colour, at index  cluster * colourCount + colour. */
export type Cells = Float64Array;

export function colourTotals({ weights, colours, colourCount }: ColouredPoints): Float64Array {
  const totals = new Float64Array(colourCount);
  for (let point = 0; point < weights.length; point++) totals[colours[point]] += weights[point];
  return totals;
}

export function cellWeights(
  { colours, colourCount }: ColouredPoints,
  pieces: readonly Piece[],
  k: number,
): Cells {
  const cells = new Float64Array(k * colourCount);
  for (const { point, cluster, weight } of pieces) cells[cluster * colourCount + colours[point]] += weight;
  return cells;
}

/** Each colour's share of each cluster over its overall share. NaN for an empty cluster or an absent colour. */
export function shareRatios(cells: Cells, colourCount: number): Cells {
  const [ofColour, ofCluster] = [new Float64Array(colourCount), new Float64Array(cells.length / colourCount)];
  let total = 0;
  cells.forEach((weight, cell) => {
    ofColour[cell % colourCount] += weight;
    ofCluster[Math.floor(cell / colourCount)] += weight;
    total += weight;
  });
  return cells.map(
    (weight, cell) =>
      weight / ofCluster[Math.floor(cell / colourCount)] / (ofColour[cell % colourCount] / total),
  );
}

/** The tightest bounds that `cells` meet. */
export function balanceOf(cells: Cells, colourCount: number): [number, number] {
  let [lowest, highest] = [1, 1];
  for (const ratio of shareRatios(cells, colourCount)) {
    if (ratio < lowest) lowest = ratio;
    if (ratio > highest) highest = ratio;
  }
  return [lowest, highest];
}

/** Without the points' scatter. */
export function costOf(
  { dims, coordinates }: WeightedPoints,
  pieces: readonly Piece[],
  centres: Float64Array,
): number {
  let cost = 0;
  for (const { point, cluster, weight } of pieces)
    cost += weight * squaredDistance(coordinates, point, centres, cluster, dims);
  return cost;
}

/** The mean of each cluster's pieces, or its centre if it has none. */
export function meansOf(
  { dims, coordinates }: WeightedPoints,
  pieces: readonly Piece[],
  centres: Float64Array,
): Float64Array {
  const weights = new Float64Array(centres.length / dims);
  // Offsets from the centre do not cancel when the data lies far from zero.
  const offsets = new Float64Array(centres.length);
  for (const { point, cluster, weight } of pieces) {
    weights[cluster] += weight;
    for (let axis = 0, at = cluster * dims; axis < dims; axis++, at++)
      offsets[at] += weight * (coordinates[point * dims + axis] - centres[at]);
  }
  return centres.map((value, at) => value + offsets[at] / (weights[Math.floor(at / dims)] || 1));
}
