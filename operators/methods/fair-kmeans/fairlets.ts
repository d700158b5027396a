// A fairlet is the smallest fair cluster of two colours: a pair. With unequal totals, each end gives the
// same fraction of its colour, and the fairlet lies at their weighted mean.
import { squaredDistance, type WeightedPoints } from '../../core/geometry/points.js';
import { type ColouredPoints, colourTotals } from './coloured.js';
import { transportAtLeastCost } from './transport.js';

/** The distances of so many pairs take 200 MB. */
export const MAX_PAIRS = 25_000_000;

export interface Fairlets extends WeightedPoints {
  /** The two points of each, and the weight that they give. */
  readonly ends: { readonly point: number; readonly weight: number }[][];
  /** Of the ends about their fairlets. No clustering with exact shares costs less. */
  readonly cost: number;
}

export function pairCount({ colours }: ColouredPoints): number {
  const reds = colours.reduce((count, colour) => count + colour, 0);
  return reds * (colours.length - reds);
}

/** The cheapest fairlets of points in two colours. */
export function findFairlets(points: ColouredPoints): Fairlets {
  const { dims, coordinates, weights, colours } = points;
  const [blues, reds] = [0, 1].map((colour) => [...colours.keys()].filter((row) => colours[row] === colour));
  const [blueTotal, redTotal] = colourTotals(points);
  const costs = new Float64Array(blues.length * reds.length);
  blues.forEach((blue, row) => {
    for (let column = 0; column < reds.length; column++)
      costs[row * reds.length + column] = squaredDistance(coordinates, blue, coordinates, reds[column], dims);
  });
  const shipments = transportAtLeastCost(
    Float64Array.from(blues, (row) => weights[row] * redTotal),
    Float64Array.from(reds, (row) => weights[row] * blueTotal),
    costs,
  );

  const redShare = redTotal / (blueTotal + redTotal);
  const middles = new Float64Array(shipments.length * dims);
  let cost = 0;
  const ends = shipments.map(({ source, sink, amount }, fairlet) => {
    const blue = { point: blues[source], weight: amount / redTotal };
    const red = { point: reds[sink], weight: amount / blueTotal };
    for (let axis = 0; axis < dims; axis++) {
      const from = coordinates[blue.point * dims + axis];
      middles[fairlet * dims + axis] = from + redShare * (coordinates[red.point * dims + axis] - from);
    }
    cost += blue.weight * redShare * costs[source * reds.length + sink];
    return [blue, red];
  });
  const fairletWeights = Float64Array.from(ends, ([blue, red]) => blue.weight + red.weight);
  return { dims, coordinates: middles, weights: fairletWeights, ends, cost };
}
