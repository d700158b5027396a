import { sumBy } from '../../../common/sum-by.js';
import { sumOf } from '../../core/geometry/points.js';
import { sliceOf } from '../../core/geometry/space.js';
import type { HistogramOptions } from '../../methods/ldp-histogram/options.js';
import type { HistogramParameters } from '../../methods/ldp-histogram/parameters.js';
import { estimateNames } from '../../methods/ldp-histogram/solve.js';
import { cellCount } from '../../methods/ldp-joint/cells.js';
import { wantedTables } from '../../methods/ldp-joint/design.js';
import type { JointOptions } from '../../methods/ldp-joint/options.js';
import type { JointParameters } from '../../methods/ldp-joint/parameters.js';
import { predictedSquaredError, samplingVariance } from '../estimators/frequency-estimates.js';
import { type SlicedFeature, slicedFeatures } from '../local/slices.js';
import { oracleOf, type OracleShape } from '../randomisers/frequency/oracle.js';
import type { Case, Formula, Yardstick } from './error-model.js';

const UNBIASED =
  'The formula is for the unbiased shares. The published ones are never negative, which brings them closer when some are near 0.';

/** The table of the features in `set`, the last changing fastest. With no `held`, each point counts once. */
function trueShares(
  features: readonly SlicedFeature[],
  set: readonly number[],
  points: Float64Array,
  held?: Float64Array,
): Float64Array {
  const sizes = set.map((feature) => features[feature].slices.length);
  const counts = new Float64Array(cellCount(sizes));
  for (let row = 0; row < points.length / features.length; row++) {
    let cell = 0;
    for (let at = 0; at < set.length; at++)
      cell = cell * sizes[at] + sliceOf(points[row * features.length + set[at]], sizes[at]);
    counts[cell] += held?.[row] ?? 1;
  }
  const total = sumOf(counts);
  return counts.map((count) => (total > 0 ? count / total : 1 / counts.length));
}

/** NaN for a table that was not published. */
const lossOf = (truth: Float64Array, published: (cell: number) => number | undefined): number =>
  sumOf(truth.map((share, cell) => ((published(cell) ?? NaN) - share) ** 2)) / truth.length;

/** Each device answers one of the oracles, at random. */
function oracleFormula(
  shapes: readonly OracleShape[],
  truths: readonly Float64Array[],
  caveat?: string,
): Formula {
  return {
    caveat,
    lossesAt: (devices) =>
      truths.map((truth, at) => {
        const reports = devices / shapes.length;
        const drawing = sumBy([...truth], (share) => samplingVariance(share, reports, devices));
        return (predictedSquaredError(oracleOf(shapes[at]), reports, truth) + drawing) / truth.length;
      }),
  };
}

export function histogramYardstick({
  options,
  parameters,
  space,
  points,
}: Case<HistogramOptions, HistogramParameters>): Yardstick {
  const features = slicedFeatures('ldp-histogram', space, options.bins);
  const names = estimateNames(features);
  const shapes = parameters.questions.filter(
    (question) => question.kind !== 'piecewise' && question.kind !== 'joint',
  );
  const truthsOf = (held?: Float64Array): Float64Array[] =>
    features.map((_, at) => trueShares(features, [at], points, held));
  const hasFormula = shapes.length === features.length;
  return {
    measure: 'rms-of-shares',
    parts: features.map(({ name }) => ({ name, scale: 1 })),
    lossesOf({ estimates = [] }, held) {
      const published = new Map(estimates.map(({ name, value }) => [name, value]));
      return truthsOf(held).map((truth, at) => lossOf(truth, (slice) => published.get(names[at][slice])));
    },
    formula: hasFormula
      ? oracleFormula(shapes, truthsOf(), options.estimator === 'unbiased' ? undefined : UNBIASED)
      : undefined,
    alternatives: hasFormula ? ['response', 'subset', 'unary'].map((mechanism) => ({ mechanism })) : [],
  };
}

export function jointYardstick({
  options,
  parameters,
  space,
  points,
}: Case<JointOptions, JointParameters>): Yardstick {
  const features = slicedFeatures('ldp-joint', space, options.bins);
  const sets = wantedTables(options, features);
  const names = sets.map((set) => set.map((feature) => features[feature].name).join(' × '));
  const truthsOf = (held?: Float64Array): Float64Array[] =>
    sets.map((set) => trueShares(features, set, points, held));
  return {
    measure: 'rms-of-shares',
    parts: names.map((name) => ({ name, scale: 1 })),
    lossesOf: ({ tables = {} }, held) =>
      truthsOf(held).map((truth, at) =>
        lossOf(truth, (cell) => tables[names[at]]?.rows[cell][sets[at].length] as number | undefined),
      ),
    formula:
      parameters.mechanism === 'pairs'
        ? oracleFormula(
            parameters.pairs.map(({ oracle }) => oracle),
            truthsOf(),
            UNBIASED,
          )
        : undefined,
  };
}
