// A report:  coordinate: uint16, or the number of weights for none | the value's code: uint16
import type { Coins } from '../../privacy/noise/coins.js';
import { defineMechanism } from '../../privacy/randomisers/mechanism.js';
import { gradientOf } from './gradients.js';
import { featureCount, parametersSchema } from './parameters.js';
import { epsilonOfSelector, select } from './selectors.js';
import { epsilonOfValue, sampleValue } from './values.js';

export const REPORT_BYTES = 4;

export const fedselMechanism = defineMechanism(parametersSchema, (parameters) => {
  const { model, weights, clip, selector, value, residual } = parameters;

  function report(coordinate: number, exact: number, coins: Coins): Uint8Array {
    const code = sampleValue(value, exact / clip, coins);
    return Uint8Array.of(coordinate, coordinate >> 8, code, code >> 8);
  }

  function randomise(point: Float64Array, coins: Coins): Uint8Array {
    const { values, scores } = gradientOf(model, weights, point);
    const coordinate = select(selector, scores, coins);
    return report(coordinate, values.at(coordinate) ?? 0, coins);
  }

  function randomiseWith(unsent: Float64Array, point: Float64Array, coins: Coins): Uint8Array {
    const { values } = gradientOf(model, weights, point);
    for (let at = 0; at < values.length; at++) unsent[at] += values[at];
    const coordinate = select(selector, unsent, coins);
    if (coordinate === weights.length) return report(coordinate, 0, coins);
    const total = unsent[coordinate];
    unsent[coordinate] = 0;
    return report(coordinate, total + residual!.momentum * (total - values[coordinate]), coins);
  }

  return {
    dims: featureCount(model),
    reportBytes: REPORT_BYTES,
    epsilon: epsilonOfSelector(selector, weights.length) + epsilonOfValue(value),
    kind: 'any',
    randomise,
    ...(residual && { residual: { length: weights.length, randomise: randomiseWith } }),
  };
});
