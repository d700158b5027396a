import type { Estimate, Table } from '../../contract.js';
import type { Random } from '../../core/random.js';
import type { LocalSolution } from '../../privacy/local/local-contract.js';
import { type SlicedFeature, tooFewReports, withNoClusters } from '../../privacy/local/slices.js';
import { answersIn } from '../../privacy/randomisers/frequency/one-question.js';
import { oracleOf } from '../../privacy/randomisers/frequency/oracle.js';
import { IndexTally } from '../../privacy/randomisers/frequency/tallies.js';
import type { Tally, TallySummary } from '../../privacy/summaries/tally-summary.js';
import { dealtDisclosure, type Disclosure, perItemDisclosure } from './disclosure.js';
import { distributionOf } from './distribution.js';
import type { HistogramOptions } from './options.js';
import { type HistogramParameters, itemsOf, type Question } from './parameters.js';

/** Below this, a fit by EM or the variance of dealt tokens means nothing. */
const LEAST_FOR_A_FIT = 100;

export interface Counting {
  readonly options: HistogramOptions;
  readonly features: readonly SlicedFeature[];
  readonly colluders: number;
}

function sumsOf(question: Question): number {
  return question.kind === 'piecewise'
    ? question.shape.cells
    : itemsOf(question)! * (question.kind === 'joint' ? 2 : 1);
}

export function tallyOf(question: Question): Tally {
  return question.kind === 'piecewise' || question.kind === 'joint'
    ? new IndexTally(sumsOf(question))
    : oracleOf(question).tally();
}

export function estimateNames(features: readonly SlicedFeature[]): string[][] {
  return features.map(({ name, slices }) =>
    slices.map((slice) => (features.length > 1 ? `${name}=${slice}` : slice)),
  );
}

export function solveHistogram(
  { parameters: { questions }, sums, count }: TallySummary<HistogramParameters>,
  { options, features, colluders }: Counting,
  random: Random,
): LocalSolution {
  const least = questions.every(({ kind }) => kind === 'piecewise' || kind === 'joint') ? LEAST_FOR_A_FIT : 1;
  if (count < least) return tooFewReports(least);

  const estimates: Estimate[] = [];
  const shares: Table = { columns: ['name', 'unbiased', 'projected', 'likelihood'], rows: [] };
  const quantiles: Table = { columns: ['feature', 'quantile', 'value', 'standardError'], rows: [] };
  const unasked: string[] = [];
  const names = estimateNames(features);
  for (const [at, answers] of answersIn(sums, count, questions.map(sumsOf)).entries()) {
    const { name, slices, range } = features[at];
    if (answers.reports === 0) {
      unasked.push(`No device happened to report ${JSON.stringify(name)}.`);
      continue;
    }
    const levels = range ? options.quantiles : [];
    const found = distributionOf(questions[at], answers, {
      slices: slices.length,
      quantiles: levels,
      devices: count,
      random,
    });
    const { unbiased, projected, likelihood, standardErrors } = found;
    const usual = questions[at].kind === 'per-item' ? 'likelihood' : 'projected';
    const values = found[options.estimator === 'auto' ? usual : options.estimator] ?? likelihood;
    names[at].forEach((label, slice) => {
      estimates.push({ name: label, value: values[slice], standardError: standardErrors[slice] });
      if (unbiased && projected)
        shares.rows.push([label, unbiased[slice], projected[slice], likelihood[slice]]);
    });
    const [low, high] = range ?? [0, 1];
    levels.forEach((level, row) =>
      quantiles.rows.push([
        name,
        level,
        low + (high - low) * found.quantiles[row],
        (high - low) * found.quantileErrors[row],
      ]),
    );
  }

  const [first] = questions;
  const disclosure: Disclosure =
    first.kind === 'joint'
      ? dealtDisclosure(first, sums, colluders)
      : first.kind === 'per-item'
        ? perItemDisclosure(first, features[0].slices)
        : {};
  const tables = Object.entries({ shares, quantiles }).filter(([, { rows }]) => rows.length > 0);
  return withNoClusters({
    estimates,
    details: disclosure.details,
    tables: { ...Object.fromEntries(tables), ...disclosure.tables },
    notes: [...(disclosure.notes ?? []), ...unasked],
  });
}
