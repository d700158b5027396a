import {
  groupVariance,
  reportVariance,
  samplingVariance,
  unbiasedShares,
} from '../../privacy/estimators/frequency-estimates.js';
import { projectOntoSimplex } from '../../privacy/numerics/simplex.js';
import { answersIn } from '../../privacy/randomisers/frequency/one-question.js';
import { type Oracle, oracleOf } from '../../privacy/randomisers/frequency/oracle.js';
import type { TallySummary } from '../../privacy/summaries/tally-summary.js';
import { marginsOf } from './cells.js';
import { chiSquareTail, type Evidence, type Measured } from './evidence.js';
import type { PairParameters } from './parameters.js';

const FIT_ROUNDS = 30;

interface Answered {
  readonly features: readonly [number, number];
  readonly oracle: Oracle;
  readonly reports: number;
  readonly unbiased: Float64Array;
}

/** Each pair's table, from the devices that happened to report that pair. */
export class PairEvidence implements Evidence {
  readonly pairs: Evidence['pairs'];
  readonly remarks: Evidence['remarks'];
  private readonly answered: Answered[];
  private readonly sizes: readonly number[];
  private readonly devices: number;

  constructor({ parameters: { sizes, pairs }, sums, count }: TallySummary<PairParameters>) {
    [this.sizes, this.devices] = [sizes, count];
    const cells = pairs.map(({ features: [a, b] }) => sizes[a] * sizes[b]);
    this.answered = answersIn(sums, count, cells).flatMap(({ reports, sums: counts }, at) => {
      if (reports === 0) return [];
      const oracle = oracleOf(pairs[at].oracle);
      return {
        features: pairs[at].features,
        oracle,
        reports,
        unbiased: unbiasedShares(oracle, counts, reports),
      };
    });
    this.pairs = this.answered.map(({ features }) => features);
    const missed = pairs.length - this.pairs.length;
    this.remarks = {
      notes: missed > 0 ? [`No device happened to report ${missed} of the pairs, which have no table.`] : [],
    };
  }

  /** `set` is one of `pairs`, or one feature of them. */
  measure(set: readonly number[]): Measured {
    if (set.length === 1) return this.single(set[0]);
    const { oracle, reports, unbiased } = this.find(set);
    return {
      unbiased,
      standardErrors: projectOntoSimplex(unbiased).map((share, cell) =>
        Math.sqrt(
          reportVariance(oracle, cell, share) / reports + samplingVariance(share, reports, this.devices),
        ),
      ),
    };
  }

  shares(set: readonly number[]): Float64Array {
    return projectOntoSimplex(this.measure(set).unbiased);
  }

  /** Neyman's minimum chi-square: the weighted distance from the table to the nearest product of two margins. */
  independenceChance(a: number, b: number): number {
    const { oracle, reports, unbiased } = this.find([a, b]);
    const [{ gain, strays }, columns] = [oracle, this.sizes[b]];
    const spread = ((1 - strays[0]) * unbiased.length) / (unbiased.length - 1);
    const weights = unbiased.map(
      (share) =>
        (reports * gain ** 2) / (spread * Math.max(1 / reports, strays[0] + gain * Math.max(0, share))),
    );
    const margins = marginsOf(projectOntoSimplex(unbiased), columns);
    const valueIn = (side: number, cell: number): number =>
      side === 0 ? Math.floor(cell / columns) : cell % columns;
    for (let round = 0; round < 2 * FIT_ROUNDS; round++) {
      const side = round % 2;
      const [above, below] = [0, 0].map(() => new Float64Array(margins[side].length));
      unbiased.forEach((share, cell) => {
        const other = margins[1 - side][valueIn(1 - side, cell)];
        above[valueIn(side, cell)] += weights[cell] * other * share;
        below[valueIn(side, cell)] += weights[cell] * other ** 2;
      });
      margins[side] = above.map((sum, at) => (below[at] > 0 ? sum / below[at] : 0));
    }
    const statistic = unbiased.reduce(
      (sum, share, cell) =>
        sum + weights[cell] * (share - margins[0][valueIn(0, cell)] * margins[1][valueIn(1, cell)]) ** 2,
      0,
    );
    return chiSquareTail(statistic, (this.sizes[a] - 1) * (columns - 1));
  }

  private find([a, b]: readonly number[]): Answered {
    return this.answered.find(({ features }) => features[0] === a && features[1] === b)!;
  }

  /** The margins of all the feature's tables, each weighted by its precision. */
  private single(feature: number): Measured {
    const size = this.sizes[feature];
    const parts = this.answered
      .filter(({ features }) => features.includes(feature))
      .map(({ features, oracle, reports, unbiased }) => {
        const variance = (share: number): number =>
          groupVariance(oracle, unbiased.length / size, share) / reports +
          samplingVariance(share, reports, Infinity);
        const margin = marginsOf(unbiased, this.sizes[features[1]])[features.indexOf(feature)];
        return { margin, variance, precision: 1 / variance(1 / size) };
      });
    const total = parts.reduce((sum, { precision }) => sum + precision, 0);
    const unbiased = Float64Array.from({ length: size }, (_, value) =>
      parts.reduce((sum, { margin, precision }) => sum + (precision / total) * margin[value], 0),
    );
    const standardErrors = projectOntoSimplex(unbiased).map((share) => {
      const drawn = parts.reduce(
        (sum, { variance, precision }) => sum + (precision / total) ** 2 * variance(share),
        0,
      );
      return Math.sqrt(Math.max(0, drawn - samplingVariance(share, this.devices, Infinity)));
    });
    return { unbiased, standardErrors };
  }
}
