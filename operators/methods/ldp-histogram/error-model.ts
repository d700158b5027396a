import type { ErrorCase, ErrorModel } from '../../privacy/errors/error-model.js';
import { oracleFormula, shareLoss, trueShares, UNBIASED } from '../../privacy/local/share-error.js';
import { slicedFeatures } from '../../privacy/local/slices.js';
import type { HistogramOptions } from './options.js';
import type { HistogramParameters } from './parameters.js';
import { estimateNames } from './solve.js';

export function histogramErrorModel({
  options,
  parameters,
  space,
  points,
}: ErrorCase<HistogramOptions, HistogramParameters>): ErrorModel {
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
      return truthsOf(held).map((truth, at) => shareLoss(truth, (slice) => published.get(names[at][slice])));
    },
    formula: hasFormula
      ? oracleFormula(shapes, truthsOf(), options.estimator === 'unbiased' ? undefined : UNBIASED)
      : undefined,
    alternatives: hasFormula ? ['response', 'subset', 'unary'].map((mechanism) => ({ mechanism })) : [],
  };
}
