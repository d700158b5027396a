// Unbiased tables from noisy bits. Debiased and decoded, a feature's bits estimate which value the device has.
// Features are flipped independently, so the product of such estimates is unbiased for a cell.
import { samplingVariance } from '../../../privacy/estimators/frequency-estimates.js';
import { CERTAIN } from '../../../privacy/noise/coins.js';
import { projectOntoSimplex } from '../../../privacy/numerics/simplex.js';
import { chiSquareTail, type Measured } from '../evidence.js';
import { decoderOf } from './codes.js';
import { type Matrix, matrixOf, multiply, solveSymmetric, transpose } from './matrix.js';
import { weighPatterns } from './patterns.js';
import { startsOf } from './randomiser.js';
import type { BitSummary, Patterns } from './summary.js';

/** What flipping adds to the variance of one debiased bit. */
export function bitVariance(flip: number): number {
  const chance = flip / CERTAIN;
  return (chance * (1 - chance)) / (1 - 2 * chance) ** 2;
}

/** Of a cell of two features, whose values have the shares `shares` and get the variances `noises` from one report. */
export function pairCellError(noises: [number, number], shares: [number, number], reports: number): number {
  return Math.sqrt((noises[0] * noises[1] + noises[0] * shares[1] + noises[1] * shares[0]) / reports);
}

export class Moments {
  private readonly chance: number;
  private readonly starts: number[];
  private readonly decoders: Matrix[];
  /** By feature and value, the variance of one report's estimate. */
  private readonly noises: number[][];

  /** The summary is not empty, and its codes are independent. */
  constructor(private readonly summary: BitSummary) {
    const { books, flip } = summary.parameters;
    this.chance = flip / CERTAIN;
    this.starts = startsOf(books);
    this.decoders = books.map((book) => decoderOf(book)!);
    this.noises = this.decoders.map((decoder) =>
      decoder.map((weights) => bitVariance(flip) * weights.reduce((sum, weight) => sum + weight ** 2, 0)),
    );
  }

  debias(bit: number): number {
    return (bit - this.chance) / (1 - 2 * this.chance);
  }

  /** One report's estimate of a feature's shares, or with mean bits all reports'. */
  decode(feature: number, bits: ArrayLike<number>): Float64Array {
    return Float64Array.from(this.decoders[feature], (weights) =>
      weights.reduce((sum, weight, bit) => sum + weight * this.debias(bits[bit]), 0),
    );
  }

  meanBits(feature: number): Float64Array {
    const { summary } = this;
    return Float64Array.from({ length: summary.parameters.books[feature].bits }, (_, bit) => {
      const place = this.starts[feature] + bit;
      return summary.together(place, place) / summary.count;
    });
  }

  single(feature: number): Measured {
    return {
      unbiased: this.decode(feature, this.meanBits(feature)),
      standardErrors: Float64Array.from(this.noises[feature], (noise) =>
        Math.sqrt(noise / this.summary.count),
      ),
    };
  }

  pair(a: number, b: number): Measured {
    const [left, right] = [a, b].map((feature) => this.single(feature).unbiased);
    const [leftShares, rightShares] = [left, right].map((shares) => projectOntoSimplex(shares));
    const covariance = this.covariance(a, b, this.decoders);
    const flat = (entry: (x: number, y: number) => number): Float64Array =>
      Float64Array.from({ length: left.length * right.length }, (_, cell) =>
        entry(Math.floor(cell / right.length), cell % right.length),
      );
    return {
      unbiased: flat((x, y) => covariance[x][y] + left[x] * right[y]),
      standardErrors: flat((x, y) =>
        pairCellError(
          [this.noises[a][x], this.noises[b][y]],
          [leftShares[x], rightShares[y]],
          this.summary.count,
        ),
      ),
    };
  }

  /** For any set, from its patterns, which may be those of a sample. */
  fromPatterns(set: readonly number[], patterns: Patterns): Measured {
    const reports = patterns.counts.reduce((sum, count) => sum + count, 0);
    const [unbiased, squares] = [1, 2].map((power) => {
      const weighed = weighPatterns(patterns, (member, bits) =>
        this.decode(set[member], bits).map((each) => each ** power),
      );
      const sums = new Float64Array(weighed.inputs);
      weighed.backward(patterns.counts, sums);
      return sums.map((sum) => sum / Math.max(1, reports));
    });
    return {
      unbiased,
      standardErrors: projectOntoSimplex(unbiased).map((share, cell) =>
        Math.sqrt(
          Math.max(0, squares[cell] - share) / reports + samplingVariance(share, reports, this.summary.count),
        ),
      ),
    };
  }

  /** Pillai's trace between the features' estimates, each less its last value, which leaves none redundant. */
  independenceChance(a: number, b: number): number {
    const contrasts = this.decoders.map((decoder, feature) =>
      feature === a || feature === b
        ? decoder.slice(0, -1).map((row) => row.map((weight, bit) => weight - decoder.at(-1)![bit]))
        : [],
    );
    const across = this.covariance(a, b, contrasts);
    const left = solveSymmetric(this.covariance(a, a, contrasts), across);
    const right = solveSymmetric(this.covariance(b, b, contrasts), transpose(across));
    if (!left || !right) return 1;
    const trace = left.reduce(
      (sum, row, x) => row.reduce((inner, entry, y) => inner + entry * right[y][x], sum),
      0,
    );
    return chiSquareTail(this.summary.count * trace, left.length * right.length);
  }

  /** Over reports, between the sums of two features' debiased bits under each row of their `weights`. */
  private covariance(a: number, b: number, weights: readonly Matrix[]): Matrix {
    const { summary, starts } = this;
    const [left, right] = [this.meanBits(a), this.meanBits(b)];
    const bits = matrixOf(
      left.length,
      right.length,
      (x, y) =>
        (summary.together(starts[a] + x, starts[b] + y) / summary.count - left[x] * right[y]) /
        (1 - 2 * this.chance) ** 2,
    );
    return transpose(multiply(weights[b], transpose(multiply(weights[a], bits))));
  }
}
