import { sliceOf } from '../../core/geometry/space.js';
import { askOneOf } from '../../privacy/randomisers/frequency/one-question.js';
import { oracleOf } from '../../privacy/randomisers/frequency/oracle.js';
import { defineMechanism, type Randomiser } from '../../privacy/randomisers/mechanism.js';
import { bitRandomiser } from './bits/randomiser.js';
import { type PairParameters, parametersSchema } from './parameters.js';

function pairRandomiser({ sizes, pairs }: PairParameters): Randomiser {
  return askOneOf(
    pairs.map(({ features: [a, b], oracle: shape }): Randomiser => {
      const oracle = oracleOf(shape);
      const { reportBytes, epsilon, kind } = oracle;
      return {
        dims: sizes.length,
        reportBytes,
        epsilon,
        kind,
        randomise: (point, coins) =>
          oracle.answer(sliceOf(point[a], sizes[a]) * sizes[b] + sliceOf(point[b], sizes[b]), coins),
      };
    }),
  );
}

export const ldpJointMechanism = defineMechanism(parametersSchema, (parameters) =>
  parameters.mechanism === 'pairs' ? pairRandomiser(parameters) : bitRandomiser(parameters),
);
