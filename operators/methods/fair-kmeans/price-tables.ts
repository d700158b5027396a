// A plan as an update carries it. Listing every point would not fit a message, and would say nothing of new
// readings. Prices do both: a reading goes where its squared distance plus the price for its value is least.
//   plan:  cluster | the attribute's value | weight | price
//   ties:  cluster | the attribute's value | tie | weight     how to divide readings that several suit alike
import type { Table } from '../../contract.js';
import { squaredDistance } from '../../core/geometry/points.js';
import { type Cells, cellWeights, type ColouredPoints } from './coloured.js';
import type { FairAssignment } from './fair-assignment.js';

/** Costs that differ by less than this share of their parts are equal. */
const TIE = 1e-7;

/** The clusters where a reading of `colour` is cheapest, in order. */
export function cheapestClusters(squares: Float64Array, prices: Cells, colour: number): number[] {
  const colourCount = prices.length / squares.length;
  const priceOf = (cluster: number): number => prices[cluster * colourCount + colour];
  const costOf = (cluster: number): number => squares[cluster] + priceOf(cluster);
  const sizeOf = (cluster: number): number => squares[cluster] + Math.abs(priceOf(cluster));
  const clusters = [...squares.keys()];
  const best = clusters.reduce((a, b) => (costOf(b) < costOf(a) ? b : a));
  return clusters.filter(
    (other) =>
      costOf(other) - costOf(best) <= TIE * Math.min(sizeOf(other), sizeOf(best)) + 1e-14 * sizeOf(other),
  );
}

export function priceTables(
  points: ColouredPoints,
  { centres, pieces, prices }: FairAssignment,
  attribute: string,
  values: readonly string[],
): { plan: Table; ties: Table } {
  const { dims, coordinates, colours, colourCount } = points;
  const squares = new Float64Array(centres.length / dims);
  const ties = new Map<string, { colour: number; weights: Map<number, number> }>();
  for (const { point, cluster, weight } of pieces) {
    for (let other = 0; other < squares.length; other++)
      squares[other] = squaredDistance(coordinates, point, centres, other, dims);
    const colour = colours[point];
    const tied = cheapestClusters(squares, prices, colour);
    if (tied.length === 1 || !tied.includes(cluster)) continue;
    const key = [colour, ...tied].join();
    if (!ties.has(key)) ties.set(key, { colour, weights: new Map(tied.map((each) => [each, 0])) });
    const { weights } = ties.get(key)!;
    weights.set(cluster, weights.get(cluster)! + weight);
  }
  return {
    plan: {
      columns: ['cluster', attribute, 'weight', 'price'],
      rows: Array.from(cellWeights(points, pieces, squares.length), (weight, cell) => [
        Math.floor(cell / colourCount),
        values[cell % colourCount],
        weight,
        // JSON has no negative zero.
        prices[cell] + 0,
      ]),
    },
    ties: {
      columns: ['cluster', attribute, 'tie', 'weight'],
      rows: [...ties.values()].flatMap(({ colour, weights }, tie) =>
        [...weights].map(([cluster, weight]) => [cluster, values[colour], tie, weight]),
      ),
    },
  };
}
