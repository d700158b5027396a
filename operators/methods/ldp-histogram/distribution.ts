// One feature's shares and quantiles, from the answers about it.
import type { Random } from '../../core/random.js';
import { steppedChannel } from '../../privacy/estimators/channel.js';
import { fitShares } from '../../privacy/estimators/deconvolve.js';
import {
  likeliestShares,
  reportVariance,
  samplingVariance,
  unbiasedShares,
} from '../../privacy/estimators/frequency-estimates.js';
import { piecewiseChannel } from '../../privacy/estimators/piecewise-estimates.js';
import { bootstrapSpread } from '../../privacy/estimators/resample.js';
import { projectOntoSimplex } from '../../privacy/numerics/simplex.js';
import { dealtLaw, type DealtResponse, varianceSaved } from '../../privacy/randomisers/dealt-response.js';
import type { Answers } from '../../privacy/randomisers/frequency/one-question.js';
import { oracleOf, type SupportLaw } from '../../privacy/randomisers/frequency/oracle.js';
import type { Piecewise } from '../../privacy/randomisers/piecewise.js';
import type { Question } from './parameters.js';

/** The fit runs on at least this many steps of the range, however few bins are published. */
const FINE_BINS = 64;
const CELL_GROUPS_PER_BIN = 4;
/** Stopping here, short of the maximum, is what keeps the fit smooth. */
const ROUNDS = 500;
const RESAMPLES = 20;

export interface Wanted {
  readonly slices: number;
  readonly quantiles: readonly number[];
  /** All that reported in the window, about this feature or another. */
  readonly devices: number;
  readonly random: Random;
}

export interface Distribution {
  readonly likelihood: Float64Array;
  /** Piecewise reports have neither of these. */
  readonly unbiased?: Float64Array;
  readonly projected?: Float64Array;
  /** Of the unbiased shares if there are any, and otherwise from a bootstrap. */
  readonly standardErrors: Float64Array;
  /** As fractions of the range. */
  readonly quantiles: Float64Array;
  readonly quantileErrors: Float64Array;
}

/** Takes the readings in a bin to be spread evenly. */
export function quantilesOf(shares: Float64Array, levels: readonly number[]): Float64Array {
  return Float64Array.from(levels, (level) => {
    let bin = 0;
    for (; bin < shares.length - 1 && level > shares[bin]; bin++) level -= shares[bin];
    return (bin + Math.min(1, level / shares[bin])) / shares.length;
  });
}

function fromSupport(law: SupportLaw, { reports, sums }: Answers, wanted: Wanted): Distribution {
  const [unbiased, likelihood] = [unbiasedShares(law, sums, reports), likeliestShares(law, sums)];
  const quantilesFrom = (counts: Float64Array): Float64Array =>
    quantilesOf(likeliestShares(law, counts), wanted.quantiles);
  const hasQuantiles = wanted.quantiles.length > 0;
  return {
    unbiased,
    projected: projectOntoSimplex(unbiased),
    likelihood,
    standardErrors: likelihood.map((share, item) =>
      Math.sqrt(
        Math.max(0, reportVariance(law, item, share)) / reports +
          samplingVariance(share, reports, wanted.devices),
      ),
    ),
    quantiles: quantilesOf(likelihood, wanted.quantiles),
    quantileErrors: hasQuantiles
      ? bootstrapSpread(sums, RESAMPLES, wanted.random, quantilesFrom)
      : new Float64Array(0),
  };
}

/** The sums count each item's reports without a token, and then with one. */
function fromDealt(shape: DealtResponse, { reports, sums }: Answers, wanted: Wanted): Distribution {
  const [law, withToken] = [dealtLaw(shape), sums.subarray(shape.size)];
  const plain = fromSupport(
    law,
    { reports, sums: withToken.map((count, item) => count + sums[item]) },
    wanted,
  );
  const holders = withToken.reduce((sum, count) => sum + count, 0);
  const held = likeliestShares(law, withToken);
  return {
    ...plain,
    standardErrors: plain.standardErrors.map((error, item) =>
      Math.sqrt(Math.max(0, error ** 2 - varianceSaved(shape, holders, holders * held[item]) / reports ** 2)),
    ),
  };
}

/** Adds up runs of neighbours, to leave `groups` sums. */
function coarsen(values: Float64Array, groups: number): Float64Array {
  const sums = new Float64Array(groups);
  values.forEach((value, at) => (sums[Math.floor((at * groups) / values.length)] += value));
  return sums;
}

function fromPiecewise(
  shape: Piecewise,
  { sums }: Answers,
  { slices, quantiles, random }: Wanted,
): Distribution {
  const fineBins = slices * Math.ceil(FINE_BINS / slices);
  const groups = Math.min(shape.cells, CELL_GROUPS_PER_BIN * fineBins);
  const channel = steppedChannel(piecewiseChannel(shape, fineBins, groups));
  const estimate = (counts: Float64Array): Float64Array => {
    const { shares } = fitShares(channel, counts, { maxRounds: ROUNDS });
    return Float64Array.of(...coarsen(shares, slices), ...quantilesOf(shares, quantiles));
  };
  const counts = coarsen(sums, groups);
  const [values, errors] = [estimate(counts), bootstrapSpread(counts, RESAMPLES, random, estimate)];
  return {
    likelihood: values.subarray(0, slices),
    standardErrors: errors.subarray(0, slices),
    quantiles: values.subarray(slices),
    quantileErrors: errors.subarray(slices),
  };
}

/** There is at least one answer. */
export function distributionOf(question: Question, answers: Answers, wanted: Wanted): Distribution {
  if (question.kind === 'piecewise') return fromPiecewise(question.shape, answers, wanted);
  if (question.kind === 'joint') return fromDealt(question, answers, wanted);
  return fromSupport(oracleOf(question), answers, wanted);
}
