// The unit ball, in which Gaussian mechanisms work: there a unit moves a sum by a length of 1 at most.
import { gaussian, type Random } from '../../core/random.js';
import type { Curator } from '../../privacy/central/curator.js';
import type { PrivateAlgorithm, NoisyClusters } from './algorithm-contract.js';
import {
  clampToBox,
  meansOf,
  type Population,
  STEPS,
  type Totals,
  totalsByLabel,
  unitsAt,
} from './population.js';

/** Shortens each row to a length of 1 at most, in fixed point and in place. The bound is checked on the integers. */
export function clipToBall(rows: Float64Array, dims: number): Float64Array {
  for (let start = 0; start < rows.length; start += dims) {
    for (let scale = STEPS; ;) {
      let squares = 0;
      for (let at = start; at < start + dims; at++) {
        const steps = Math.trunc(rows[at] * scale);
        squares += steps * steps;
        rows[at] = steps / STEPS;
      }
      if (squares <= STEPS * STEPS) break;
      scale = Math.min(STEPS - 0.5, (STEPS * STEPS) / Math.sqrt(squares));
    }
  }
  return rows;
}

/** A mechanism of the unit ball as one of the box, given the public radius beyond which units are pulled in. */
export function withinRadius(radius: number, { details, run }: PrivateAlgorithm): PrivateAlgorithm {
  return {
    details,
    async run({ coordinates, dims }, curator, random) {
      const scaled = new Float64Array(coordinates.length);
      for (let at = 0; at < scaled.length; at++) scaled[at] = coordinates[at] / radius;
      const { centres, weights } = await run(unitsAt(clipToBall(scaled, dims), dims), curator, random);
      return { centres: centres.map((value) => clampToBox(value * radius)), weights };
    },
  };
}

/** A random projection that keeps lengths on average. It can lengthen a point, so it clips again. */
export function projected(population: Population, fewer: number, random: Random): Population {
  const { dims, coordinates, weights } = population;
  if (fewer >= dims) return population;
  const matrix = Float64Array.from({ length: fewer * dims }, () => gaussian(random) / Math.sqrt(fewer));
  const rows = new Float64Array(weights.length * fewer);
  for (let row = 0; row < weights.length; row++) {
    for (let axis = 0; axis < fewer; axis++) {
      let sum = 0;
      for (let from = 0; from < dims; from++)
        sum += matrix[axis * dims + from] * coordinates[row * dims + from];
      rows[row * fewer + axis] = sum;
    }
  }
  return unitsAt(clipToBall(rows, fewer), fewer);
}

export interface TotalsPrice {
  readonly name: string;
  readonly countRho: number;
  readonly sumRho: number;
  /** The greatest length of what a unit adds to a sum. Default: that of the unit ball, in steps. */
  readonly reach?: number;
}

export function noisyTotals({ counts, sums }: Totals, price: TotalsPrice, curator: Curator): Totals {
  const { name, countRho, sumRho, reach = STEPS } = price;
  return {
    counts: curator({
      kind: 'gaussian',
      name: `${name} counts`,
      exact: counts,
      sensitivity: 1,
      rho: countRho,
    }),
    sums: curator({ kind: 'gaussian', name: `${name} sums`, exact: sums, sensitivity: reach, rho: sumRho }),
  };
}

/** The noisy mean of each label's units, of the empty labels too. */
export function liftMeans(
  population: Population,
  [labels, k]: [Int32Array, number],
  price: Omit<TotalsPrice, 'name'>,
  curator: Curator,
): NoisyClusters {
  const totals = noisyTotals(totalsByLabel(labels, k, population), { name: 'cluster', ...price }, curator);
  return { centres: clipToBall(meansOf(totals), population.dims), weights: totals.counts };
}
