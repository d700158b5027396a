import type { ErrorCase, ErrorModel } from '../../privacy/errors/error-model.js';
import { oracleFormula, shareLoss, trueShares, UNBIASED } from '../../privacy/local/share-error.js';
import { slicedFeatures } from '../../privacy/local/slices.js';
import { wantedTables } from './design.js';
import type { JointOptions } from './options.js';
import type { JointParameters } from './parameters.js';

export function jointErrorModel({
  options,
  parameters,
  space,
  points,
}: ErrorCase<JointOptions, JointParameters>): ErrorModel {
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
        shareLoss(truth, (cell) => tables[names[at]]?.rows[cell][sets[at].length] as number | undefined),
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
