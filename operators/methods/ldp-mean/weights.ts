import { circleModel, lineModel, type NoiseModel } from '../../privacy/estimators/fleet-mean.js';
import { epsilonOfNoise } from '../../privacy/randomisers/number-noise.js';
import type { LdpMeanOptions } from './options.js';
import type { MeanTier } from './parameters.js';

export type Weighting = LdpMeanOptions['weighting'];

/** The variance of readings that fill their range evenly. */
const EVEN_SPREAD = 1 / 12;

export function modelOf({ noise, angleNoise }: MeanTier, isAngle: boolean): NoiseModel {
  return isAngle ? circleModel(angleNoise!) : lineModel(noise);
}

/** How much a report of each tier counts, at most 1. Public figures alone decide, so weights add no bias of their own. */
export function tierWeights(tiers: readonly MeanTier[], weighting: Weighting, isAngle: boolean): number[] {
  const weights = tiers.map((tier) => {
    if (weighting === 'equal') return 1;
    if (weighting === 'signal') return Math.tanh(epsilonOfNoise(isAngle ? tier.angleNoise! : tier.noise) / 2);
    const { base, growth } = modelOf(tier, isAngle);
    return 1 / (base + (1 + growth) * EVEN_SPREAD);
  });
  return weights.map((weight) => weight / Math.max(...weights));
}
