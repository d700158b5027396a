import type { Random } from '../../../core/random.js';
import { fitShares } from '../../../privacy/estimators/deconvolve.js';
import { bootstrapSpread } from '../../../privacy/estimators/resample.js';
import { projectOntoSimplex } from '../../../privacy/numerics/simplex.js';
import { allPairs } from '../cells.js';
import type { Evidence, Measured } from '../evidence.js';
import type { JointOptions } from '../options.js';
import { lassoShares } from './lasso.js';
import { Moments } from './moments.js';
import { likelihoods, weighPatterns } from './patterns.js';
import type { BitSummary, Patterns } from './summary.js';

const MAX_ROUNDS = 5000;
const LEAST_ROUNDS = 20;
const TOLERANCE = 1e-6;
/** Patterns times cells times rounds, over all the tables of a window: a few seconds. */
const FIT_WORK = 2e9;
/** Of a start. Without it, EM could never revive a cell that the start has wrongly at zero. */
const EVEN_SHARE = 0.1;

const LASSO_IS_BLIND =
  'Lasso sees each feature alone, so any dependence in its shares is an artefact. Use it only as a baseline.';

const withEvenShare = (shares: Float64Array): Float64Array =>
  shares.map((share) => (1 - EVEN_SHARE) * share + EVEN_SHARE / shares.length);

export class BitEvidence implements Evidence {
  readonly pairs: [number, number][];
  private readonly moments: Moments;
  private readonly patternsOf: (set: readonly number[]) => Patterns;
  private readonly fits = { tablesFitted: 0, tablesSettled: 0, mostRounds: 0 };

  /** `tables` is about how many will be estimated, which share the work that EM may do. */
  constructor(
    private readonly summary: BitSummary,
    private readonly estimator: JointOptions['estimator'] = 'moment',
    private readonly tables = 1,
  ) {
    this.pairs = allPairs(summary.parameters.books.length);
    this.moments = new Moments(summary);
    this.patternsOf = summary.patternReader();
  }

  get remarks(): Evidence['remarks'] {
    const { tablesFitted, tablesSettled } = this.fits;
    if (tablesFitted === 0) return { notes: this.estimator === 'lasso' ? [LASSO_IS_BLIND] : [] };
    const stopped = `EM reached its limit of rounds before it settled in ${tablesFitted - tablesSettled} of ${tablesFitted} tables.`;
    return { details: this.fits, notes: tablesSettled < tablesFitted ? [stopped] : [] };
  }

  measure(set: readonly number[]): Measured {
    const { moments } = this;
    if (set.length > 2) return moments.fromPatterns(set, this.patternsOf(set));
    return set.length === 1 ? moments.single(set[0]) : moments.pair(set[0], set[1]);
  }

  independenceChance(a: number, b: number): number {
    return this.moments.independenceChance(a, b);
  }

  shares(set: readonly number[]): Float64Array {
    if (this.estimator === 'moment' || set.length === 1)
      return projectOntoSimplex(this.measure(set).unbiased);
    const means = set.map((feature) => this.moments.meanBits(feature));
    if (this.estimator === 'lasso') return this.lasso(set, means);
    const { shares, rounds, isSettled } = this.fit(set, this.patternsOf(set), means);
    this.fits.tablesFitted++;
    this.fits.tablesSettled += Number(isSettled);
    this.fits.mostRounds = Math.max(this.fits.mostRounds, rounds);
    return shares;
  }

  spread(set: readonly number[], resamples: number, random: Random): Float64Array {
    const { counts, bits } = this.patternsOf(set);
    const spreads = bootstrapSpread(counts, resamples, random, (drawn) => {
      const patterns = { counts: drawn, bits };
      if (this.estimator === 'moment')
        return projectOntoSimplex(this.moments.fromPatterns(set, patterns).unbiased);
      const means = meanBitsOf(patterns);
      return this.estimator === 'lasso' ? this.lasso(set, means) : this.fit(set, patterns, means).shares;
    });
    // These two read every report, though the resamples may come from a sample.
    const readsAll = this.estimator === 'lasso' || (this.estimator === 'moment' && set.length === 2);
    const sampled = counts.reduce((sum, count) => sum + count, 0) / this.summary.count;
    return readsAll ? spreads.map((spread) => spread * Math.sqrt(sampled)) : spreads;
  }

  private lasso(set: readonly number[], means: readonly Float64Array[]): Float64Array {
    const { count, parameters } = this.summary;
    const ones = Float64Array.from(
      means.flatMap((bits) => [...bits]),
      (mean) => count * this.moments.debias(mean),
    );
    return lassoShares(
      set.map((feature) => parameters.books[feature]),
      ones,
      count,
    );
  }

  private fit(
    set: readonly number[],
    patterns: Patterns,
    means: readonly Float64Array[],
  ): ReturnType<typeof fitShares> {
    const { books, flip } = this.summary.parameters;
    const channel = weighPatterns(patterns, (member, bits) => likelihoods(books[set[member]], flip, bits));
    const affordable = Math.floor(FIT_WORK / this.tables / (channel.inputs * channel.outputs));
    const maxRounds = Math.max(LEAST_ROUNDS, Math.min(MAX_ROUNDS, affordable));
    let start: Float64Array | undefined;
    if (this.estimator === 'hybrid-sparse') start = this.lasso(set, means);
    else if (this.estimator === 'hybrid') start = withEvenShare(this.lasso(set, means));
    // A fit that is cut short stays near its start, and equal shares are a poor place to stay.
    else if (maxRounds < MAX_ROUNDS) start = withEvenShare(projectOntoSimplex(this.measure(set).unbiased));
    return fitShares(channel, patterns.counts, { maxRounds, tolerance: TOLERANCE, start });
  }
}

function meanBitsOf({ counts, bits }: Patterns): Float64Array[] {
  const total = Math.max(
    1,
    counts.reduce((sum, count) => sum + count, 0),
  );
  return bits.map((seen) =>
    Float64Array.from(
      seen[0],
      (_, bit) => seen.reduce((sum, each, at) => sum + each[bit] * counts[at], 0) / total,
    ),
  );
}
