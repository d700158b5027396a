// From the options to the question that devices answer about each feature.
import { BarycastError } from '../../../common/errors.js';
import {
  bestOracleFor,
  perItemFor,
  responseFor,
  subsetFor,
  unaryFor,
} from '../../privacy/estimators/choose-oracle.js';
import type { SlicedFeature } from '../../privacy/local/slices.js';
import { CERTAIN } from '../../privacy/noise/coins.js';
import { leastSatisfying } from '../../privacy/numerics/special-functions.js';
import {
  type DealtResponse,
  dealtShape,
  epsilonGivenToken,
  epsilonOfLie,
} from '../../privacy/randomisers/dealt-response.js';
import { piecewiseFor, squareWaveFor } from '../../privacy/randomisers/piecewise.js';
import { itemBudgets } from './budgets.js';
import type { HistogramOptions } from './options.js';
import { type HistogramParameters, MAX_QUESTIONS, type Question } from './parameters.js';

const USUAL_STRENGTH = 0.5;
const OWN_OPTIONS = { budgets: 'per-item', levels: 'per-item', tokens: 'joint', strength: 'joint' } as const;

/** With a strength of 1 the truth or a lie is certain for one token, so only an analysis may ask for that. */
export function dealtResponse(size: number, lie: number, strength: number, tokens: number): DealtResponse {
  return { kind: 'joint', size, lie, swing: Math.floor(strength * Math.min(lie, CERTAIN - lie)), tokens };
}

/** The fewest lies with which a report costs at most `epsilon`, even to an observer who knows its token. */
function dealtWithin(size: number, options: HistogramOptions): DealtResponse {
  const {
    epsilon,
    tokens = options.expectedCount,
    strength = Math.min(USUAL_STRENGTH, epsilon / 4),
  } = options;
  if (tokens === undefined)
    throw new BarycastError(
      'CONFIG',
      'operator.mechanism is joint, which needs tokens: the number of devices, or a few more.',
    );
  const shapeAt = (lie: number): DealtResponse =>
    dealtResponse(size, Math.ceil(lie), strength, tokens + (tokens % 2));
  const isHidden = ({ lie, swing }: DealtResponse): boolean => epsilonOfLie(size, lie - swing) <= epsilon;
  const shape = shapeAt(leastSatisfying((lie) => isHidden(shapeAt(lie)), 1, CERTAIN * (1 - 1 / size), 0.5));
  if (!dealtShape.shape.tokens.safeParse(shape.tokens).success)
    throw new BarycastError('CONFIG', `operator.tokens is needed, since a deal cannot have ${tokens}.`);
  if (epsilonGivenToken(shape) <= epsilon && dealtShape.safeParse(shape).success) return shape;
  throw new BarycastError(
    'CONFIG',
    `operator.strength is too high: at ${strength}, a report costs more than an epsilon of ${epsilon} once its token is known. Lower it, or raise epsilon.`,
  );
}

function questionOn({ name, slices, range }: SlicedFeature, options: HistogramOptions): Question {
  const { epsilon, estimator, mechanism } = options;
  const size = slices.length;
  switch (mechanism) {
    case 'auto':
      return bestOracleFor(size, epsilon);
    case 'response':
      return responseFor(size, epsilon);
    case 'subset':
      return subsetFor(size, epsilon);
    case 'unary':
      return unaryFor(size, epsilon);
    case 'per-item':
      return perItemFor(itemBudgets(options, slices));
    case 'joint':
      return dealtWithin(size, options);
    case 'piecewise':
    case 'square-wave':
      if (!range)
        throw new BarycastError(
          'CONFIG',
          `operator.mechanism is ${mechanism}, which needs a range, and ${JSON.stringify(name)} has categories. Use auto.`,
        );
      if (estimator === 'unbiased' || estimator === 'projected')
        throw new BarycastError('CONFIG', `operator.estimator must be likelihood or auto for ${mechanism}.`);
      return {
        kind: 'piecewise',
        shape: (mechanism === 'piecewise' ? piecewiseFor : squareWaveFor)(epsilon),
      };
  }
}

export function design(options: HistogramOptions, features: readonly SlicedFeature[]): HistogramParameters {
  const { mechanism } = options;
  if (features.length > MAX_QUESTIONS)
    throw new BarycastError('CONFIG', `ldp-histogram takes at most ${MAX_QUESTIONS} features.`);
  for (const [key, owner] of Object.entries(OWN_OPTIONS)) {
    if (options[key as keyof typeof OWN_OPTIONS] !== undefined && mechanism !== owner)
      throw new BarycastError('CONFIG', `operator.${key} needs mechanism: ${owner}.`);
  }
  if ((mechanism === 'per-item' || mechanism === 'joint') && features.length > 1)
    throw new BarycastError(
      'CONFIG',
      `operator.mechanism is ${mechanism}, which takes one feature. Give each a pipeline of its own.`,
    );
  return { questions: features.map((feature) => questionOn(feature, options)) };
}
