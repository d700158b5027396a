import type { Coins } from '../../privacy/noise/coins.js';
import { defineMechanism, type Randomiser } from '../../privacy/randomisers/mechanism.js';
import { epsilonOfNoise, outputsOf, sampleNumber } from '../../privacy/randomisers/number-noise.js';
import {
  angleFlags,
  type MeanParameters,
  PAIR_BYTES,
  parametersSchema,
  reportBytesOf,
} from './parameters.js';

/** Distinct and rising. The reading has no say, so showing them costs nothing. */
function drawFeatures({ dims, focus }: MeanParameters, count: number, coins: Coins): Uint16Array {
  if (focus && !coins.toss(focus.explore)) return Uint16Array.of(focus.kept[coins.below(focus.kept.length)]);
  if (count === 1) return Uint16Array.of(coins.below(dims));
  if (count === dims) return new Uint16Array(dims).map((_, feature) => feature);
  // Floyd's algorithm.
  const drawn = new Set<number>();
  for (let last = dims - count; last < dims; last++) {
    const feature = coins.below(last + 1);
    drawn.add(drawn.has(feature) ? last : feature);
  }
  return Uint16Array.from(drawn).sort();
}

function tierRandomiser(parameters: MeanParameters, tier: number): Randomiser {
  const { dims, angles } = parameters;
  const { sampled, noise, angleNoise = noise } = parameters.tiers[tier];
  const [isAngle, reportBytes] = [angleFlags(parameters), reportBytesOf(parameters)];
  const noises = Array.from(isAngle, (flag) => (flag ? angleNoise : noise));
  const dearestFirst = noises.map(epsilonOfNoise).sort((a, b) => b - a);
  return {
    dims,
    reportBytes,
    epsilon: dearestFirst.slice(0, sampled).reduce((sum, epsilon) => sum + epsilon),
    // One bit of one feature hides as well as binary randomised response: the blanket bound is worst when
    // every feature swings from one end of its range to the other.
    kind: sampled === 1 && outputsOf(noise) === 2 && angles.length === 0 ? 'rr' : 'any',
    randomise(point, coins) {
      const report = new Uint8Array(reportBytes);
      report[0] = tier;
      let at = 1;
      for (const feature of drawFeatures(parameters, sampled, coins)) {
        const output = sampleNumber(noises[feature], point[feature], coins);
        report[at] = feature;
        report[at + 1] = feature >> 8;
        report[at + 2] = output;
        report[at + 3] = output >> 8;
        at += PAIR_BYTES;
      }
      return report;
    },
  };
}

export function meanRandomiser(parameters: MeanParameters): Randomiser {
  const tiers = parameters.tiers.map(({ share }, tier) => ({ ...tierRandomiser(parameters, tier), share }));
  const dearest = tiers.reduce((most, tier) => (tier.epsilon > most.epsilon ? tier : most));
  return tiers.length > 1 ? { ...dearest, tiers } : dearest;
}

export const ldpMeanMechanism = defineMechanism(parametersSchema, meanRandomiser);
