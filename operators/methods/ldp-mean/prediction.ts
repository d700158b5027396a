// What error to expect before any device has reported, by the normal approximation of Duan, Ye and Hu.
// Readings and errors are in range widths, or for an angle in turns.
import { sumBy } from '../../../common/sum-by.js';
import { errorVariance } from '../../privacy/estimators/fleet-mean.js';
import { CERTAIN } from '../../privacy/noise/coins.js';
import { normalTail } from '../../privacy/numerics/special-functions.js';
import type { NumberNoise } from '../../privacy/randomisers/number-noise.js';
import { angleFlags, type MeanParameters } from './parameters.js';
import { modelOf, tierWeights, type Weighting } from './weights.js';

/** One of these is the worst fleet for any mechanism. Angles have none: their error grows as they scatter. */
const EXTREME_FLEETS = [[0.5], [0], [0, 1]];

export interface PredictedError {
  readonly bias: number;
  readonly variance: number;
}

export interface Fleet {
  readonly devices: number;
  readonly weighting?: Weighting;
  /** Equally likely readings of a feature. Default: the worst case, or for an angle that all agree. */
  readonly likely?: (feature: number) => readonly number[];
}

const meanOf = (values: readonly number[], of: (value: number) => number = Number): number =>
  sumBy(values, of) / values.length;
const squaredError = ({ bias, variance }: PredictedError): number => bias ** 2 + variance;

/** A centred window cannot follow a reading to the ends of its range. */
function seenAs(noise: NumberNoise, reading: number): number {
  const blind = 'window' in noise && noise.placement === 'centred' ? noise.window / noise.cells / 2 : 0;
  return Math.min(1 - blind, Math.max(blind, reading));
}

/** For each feature's raw mean. */
export function predictErrors(
  parameters: MeanParameters,
  { devices, weighting = 'equal', likely }: Fleet,
): PredictedError[] {
  const { dims, tiers, focus } = parameters;
  const [kept, explore] = [new Set(focus?.kept), focus ? focus.explore / CERTAIN : 1];
  return Array.from(angleFlags(parameters), (flag, feature) => {
    const chance = explore / dims + (kept.has(feature) ? (1 - explore) / kept.size : 0);
    const weights = tierWeights(tiers, weighting, flag === 1);
    const strata = tiers.map((tier, at) => ({
      ...modelOf(tier, flag === 1),
      weight: weights[at],
      reports: devices * tier.share * tier.sampled * chance,
    }));
    if (flag) {
      const angles = (likely?.(feature) ?? [0]).map((turns) => 2 * Math.PI * turns);
      const [east, north] = [meanOf(angles, Math.cos), meanOf(angles, Math.sin)];
      const spread = meanOf(angles, (angle) => Math.sin(angle - Math.atan2(north, east)) ** 2);
      const across = errorVariance(strata, devices, { offset: 0, spread });
      return { bias: 0, variance: across / (2 * Math.PI * Math.hypot(east, north)) ** 2 };
    }
    const shares = strata.map(({ reports, weight }) => reports * weight);
    const errorFor = (readings: readonly number[]): PredictedError => {
      const seen = readings.map(
        (reading) =>
          sumBy(tiers, ({ noise }, at) => shares[at] * seenAs(noise, reading)) / sumBy(shares, Number),
      );
      const mean = meanOf(seen);
      const spread = meanOf(seen, (reading) => (reading - mean) ** 2);
      return {
        bias: mean - meanOf(readings),
        variance: errorVariance(strata, devices, { offset: mean - 0.5, spread }),
      };
    };
    return (likely ? [likely(feature)] : EXTREME_FLEETS)
      .map(errorFor)
      .reduce((worst, error) => (squaredError(error) > squaredError(worst) ? error : worst));
  });
}

export function meanSquaredError(errors: readonly PredictedError[]): number {
  return sumBy(errors, squaredError) / errors.length;
}

/** The chance that every feature's mean is within `tolerance` of the truth. */
export function chanceAllWithin(errors: readonly PredictedError[], tolerance: number): number {
  return errors.reduce((all, { bias, variance }) => {
    const [low, high] = [-tolerance, tolerance].map((end) => (end - bias) / Math.sqrt(variance));
    return all * (normalTail(low) - normalTail(high));
  }, 1);
}
