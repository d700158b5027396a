// The only door from a window's readings to a central release. A mechanism states each exact statistic with
// its sensitivity and its price, and goes on with the noisy answer alone. So an audit can stand in the door:
// it sees the statistics before noise, and can give a neighbouring input the same answers.
import type { Coins } from '../noise/coins.js';
import { chooseByScore, discreteGaussian, discreteLaplace } from '../noise/exact-noise.js';

interface Statistic {
  readonly name: string;
  /** Integers. */
  readonly exact: Float64Array;
  /** The most that adding or removing a unit moves them, in the norm of the query's kind. */
  readonly sensitivity: number;
}

export type Query = Statistic &
  (
    | /** Sensitivity is the sum of the changes. */
      { readonly kind: 'laplace'; readonly epsilon: number }
      /** Sensitivity is the Euclidean length of the change. */
    | { readonly kind: 'gaussian'; readonly rho: number }
    /**
     * Counts of the occupied ones of countless cells, of which a unit adds 1 to sensitivity² at most. A noisy
     * count that a lone unit could have reached with chance `delta` is answered as 0.
     */
    | {
        readonly kind: 'sparse';
        readonly rho: number;
        readonly delta: number;
        readonly keys: readonly string[];
      }
    /**
     * Rows of `options` scores, of which a unit changes one row. Sensitivity is the highest change in that row
     * less the lowest. The answer is an index for each row.
     */
    | { readonly kind: 'choice'; readonly rho: number; readonly options: number }
  );

export type Curator = (query: Query) => Float64Array;

export function deviationFor(sensitivity: number, rho: number): number {
  return sensitivity / Math.sqrt(2 * rho);
}

export function sparseThreshold(sensitivity: number, rho: number, delta: number): number {
  return 1 + Math.ceil(deviationFor(sensitivity, rho) * Math.sqrt(2 * Math.log(sensitivity ** 2 / delta)));
}

export function curatorWith(coins: Coins): Curator {
  return (query) => {
    const { exact, sensitivity } = query;
    if (!exact.every(Number.isSafeInteger)) throw new RangeError(`The ${query.name} are not integers.`);
    if (query.kind === 'choice') {
      const { options, rho } = query;
      return Float64Array.from({ length: exact.length / options }, (_, row) =>
        chooseByScore(
          exact.subarray(row * options, (row + 1) * options),
          Math.sqrt(8 * rho) / sensitivity,
          coins,
        ),
      );
    }
    const draw =
      query.kind === 'laplace'
        ? discreteLaplace(sensitivity / query.epsilon, coins)
        : discreteGaussian(deviationFor(sensitivity, query.rho), coins);
    const noisy = exact.map((value) => value + draw());
    if (query.kind !== 'sparse') return noisy;
    const threshold = sparseThreshold(sensitivity, query.rho, query.delta);
    return noisy.map((count) => (count >= threshold ? count : 0));
  };
}
