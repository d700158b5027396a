// A private coreset: again and again, find a small ball that holds many units, and replace those by one
// weighted point. After Feldman, Xiang, Zhu and Rus, "Coresets for Differentially Private K-Means Clustering
// and Applications to Privacy in Mobile Sensor Networks", 2017. Exponential mechanisms choose the radius and the
// box, the count is noisy, and a last step weighs the points anew. The paper's cost bound does not carry over.
import { sumOf, type WeightedPoints } from '../../../core/geometry/points.js';
import { withPointSet } from '../../../core/kmeans-solver/point-set.js';
import type { Random } from '../../../core/random.js';
import { type Curator, deviationFor } from '../../../privacy/central/curator.js';
import type { Brief, PrivateAlgorithm } from '../algorithm-contract.js';
import { noisyTotals } from '../ball.js';
import { binned } from '../cells.js';
import { clusterPoints, heavierThan } from '../noisy-points.js';
import { clampToBox, labelsOf, meansOf, type Population, STEPS, totalsByLabel } from '../population.js';
import { Histogram } from './histogram.js';

/** On each axis, by the number of features from 1. */
const SLICES = [256, 256, 32, 16];
export const MAX_CORESET_DIMS = SLICES.length;
const COUNT_SHARE = 0.02;
const REWEIGHT_SHARE = 0.2;
const LEFT_UNCOVERED = 0.05;
/** Keeps a score, which is about the square of a weight, an exact integer. */
const MAX_WEIGHT = 2 ** 25;

export interface Peeling {
  readonly dims: number;
  readonly slices: number;
  readonly rounds: number;
  /** Of one round. */
  readonly rho: number;
  readonly radii: number[];
  /** How many units more than its weight a ball is asked to hold, to allow for the noise in choosing it. */
  readonly slack: number;
  /** Of the next point, or 0 if too few units are left to find a ball. */
  weightOf(left: number): number;
}

export function peelingFor({ dims, k, budget }: Brief, reweights = true): Peeling {
  const slices = SLICES[dims - 1];
  const rounds = Math.ceil(Math.log(LEFT_UNCOVERED) / Math.log(1 - 3 / (8 * k)));
  const rho = ((1 - COUNT_SHARE - (reweights ? REWEIGHT_SHARE : 0)) * budget.rho) / rounds;
  const radii = [0, ...Array.from({ length: Math.log2(slices) + 1 }, (_, at) => 2 ** at)];
  const slack = Math.ceil((8 * Math.log(10 * radii.length)) / Math.sqrt(2 * rho));
  const weightOf = (left: number): number => {
    const weight = Math.floor((3 * left) / (8 * k));
    return weight < slack / 4 ? 0 : Math.min(MAX_WEIGHT, weight);
  };
  return { dims, slices, rounds, rho, radii, slack, weightOf };
}

function chooseRadius(
  left: Histogram,
  weight: number,
  { radii, slack, rho }: Peeling,
  curator: Curator,
): number {
  const target = Math.min(2 * MAX_WEIGHT, weight + slack);
  const crowding = radii.map((radius) => left.crowding(radius, target));
  const exact = Float64Array.from(crowding, (here, at) =>
    Math.min(target * target - (crowding[at - 1] ?? 0), here - target * (target - slack)),
  );
  const query = {
    name: 'radius scores',
    exact,
    options: radii.length,
    sensitivity: 4 * target,
    rho: rho / 4,
  };
  return Math.max(1, radii[curator({ kind: 'choice', ...query })[0]]);
}

/** The noisy mean around one of all boxes of this side, the empty ones included. */
function chooseCentre(
  left: Histogram,
  side: number,
  { dims, slices, rho }: Peeling,
  curator: Curator,
  random: Random,
): number[] {
  const shift = Array.from({ length: dims }, () => Math.floor(random() * side));
  const perAxis = Math.ceil(slices / side) + 1;
  const exact = left.boxCounts(side, shift, perAxis);
  const [box] = curator({
    kind: 'choice',
    name: 'box counts',
    exact,
    options: exact.length,
    sensitivity: 1,
    rho: rho / 4,
  });
  const middle = shift.map(
    (start, axis) => ((Math.floor(box / perAxis ** axis) % perAxis) + 0.5) * side - start,
  );
  const price = { name: 'ball', countRho: rho / 8, sumRho: (3 * rho) / 8, reach: side * Math.sqrt(dims) };
  const { counts, sums } = noisyTotals(left.totalsNear(middle, side), price, curator);
  return middle.map((place, axis) => {
    const offset = side * clampToBox(sums[axis] / Math.max(1, counts[0]) / side);
    return Math.min(slices - 1, Math.max(0, Math.round(place + offset)));
  });
}

async function reweighted(
  cells: Population,
  points: Float64Array,
  rho: number,
  curator: Curator,
): Promise<WeightedPoints> {
  const { dims } = cells;
  const labels = await withPointSet(cells, (set) => labelsOf(set, points));
  const price = { name: 'coreset', countRho: rho / 4, sumRho: (3 * rho) / 4, reach: STEPS * Math.sqrt(dims) };
  const totals = noisyTotals(totalsByLabel(labels, points.length / dims, cells), price, curator);
  const means = { dims, coordinates: meansOf(totals).map(clampToBox), weights: totals.counts };
  return heavierThan(means, 3 * deviationFor(1, price.countRho));
}

export function coresetMechanism(brief: Brief, reweights = true): PrivateAlgorithm {
  const { dims, k, budget } = brief;
  const peeling = peelingFor(brief, reweights);
  const { slices, rounds } = peeling;
  return {
    slices,
    details: { slices, rounds },
    async run(population, curator, random) {
      const cells = binned(population, slices);
      const left = new Histogram(cells.weights, dims, slices);
      const exact = Float64Array.of(sumOf(cells.weights));
      let [count] = curator({
        kind: 'gaussian',
        name: 'units',
        exact,
        sensitivity: 1,
        rho: COUNT_SHARE * budget.rho,
      });
      const [places, weights]: number[][] = [[], []];
      for (let weight; weights.length < rounds && (weight = peeling.weightOf(count)) > 0; count -= weight) {
        const centre = chooseCentre(
          left,
          2 * chooseRadius(left, weight, peeling, curator),
          peeling,
          curator,
          random,
        );
        left.peel(centre, weight);
        places.push(...centre);
        // The weight asked for, since the number really removed would be an exact count.
        weights.push(weight);
      }

      const coordinates = Float64Array.from(places, (place) => (2 * place + 1) / slices - 1);
      const points =
        reweights && weights.length > 0
          ? await reweighted(cells, coordinates, REWEIGHT_SHARE * budget.rho, curator)
          : { dims, coordinates, weights: Float64Array.from(weights) };
      const coreset = { centres: points.coordinates, weights: points.weights };
      return { ...(await clusterPoints(points, k, random)), coreset };
    },
  };
}
