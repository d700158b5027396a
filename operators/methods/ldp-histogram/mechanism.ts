import { sliceOf } from '../../core/geometry/space.js';
import { answerWithToken, epsilonGivenToken } from '../../privacy/randomisers/dealt-response.js';
import { askOneOf } from '../../privacy/randomisers/frequency/one-question.js';
import { oracleOf } from '../../privacy/randomisers/frequency/oracle.js';
import { INDEX_BYTES, writeIndex } from '../../privacy/randomisers/frequency/tallies.js';
import { defineMechanism, type Randomiser } from '../../privacy/randomisers/mechanism.js';
import { epsilonOfPiecewise, samplePiecewise } from '../../privacy/randomisers/piecewise.js';
import { parametersSchema, type Question } from './parameters.js';

function randomiserOf(question: Question, feature: number, dims: number): Randomiser {
  if (question.kind === 'piecewise') {
    return {
      dims,
      reportBytes: INDEX_BYTES,
      epsilon: epsilonOfPiecewise(question.shape),
      kind: 'any',
      randomise: (point, coins) => writeIndex(samplePiecewise(question.shape, point[feature], coins)),
    };
  }
  if (question.kind === 'joint') {
    const { size } = question;
    return {
      dims,
      reportBytes: INDEX_BYTES,
      epsilon: epsilonGivenToken(question),
      kind: 'any',
      dealt: question,
      // The report tells whether there was a token, and never which.
      randomise: (point, coins, token = 0) =>
        writeIndex(
          answerWithToken(question, sliceOf(point[feature], size), token, coins) + size * Math.abs(token),
        ),
    };
  }
  const oracle = oracleOf(question);
  const { reportBytes, epsilon, kind, itemEpsilons, strays } = oracle;
  return {
    dims,
    reportBytes,
    epsilon,
    kind,
    itemEpsilons,
    randomise: (point, coins) => oracle.answer(sliceOf(point[feature], strays.length), coins),
  };
}

export const ldpHistogramMechanism = defineMechanism(parametersSchema, ({ questions }) =>
  askOneOf(questions.map((question, feature) => randomiserOf(question, feature, questions.length))),
);
