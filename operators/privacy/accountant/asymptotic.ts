// The Gaussian limit of Chen, Cao and Ge, "A Generalized Shuffle Framework for Privacy Amplification", 2024.
// It drops an error term of unknown size, and can fall below what randomised response is known to leak: an
// estimate, never a guarantee.
import { leastSatisfying, normalTail } from '../numerics/special-functions.js';
import type { Tier } from './clones.js';

const LARGEST_EPSILON = 500;

/** Undefined where the formula gives no usable figure, as for a lone device. */
export function asymptoticEstimate(
  tiers: readonly Tier[],
  delta: number,
  windows = 1,
): { mu: number; epsilon: number } | undefined {
  const lies = tiers.map(({ localEpsilon }) => 1 / (1 + Math.exp(localEpsilon)));
  const cover = tiers.reduce((sum, { devices }, at) => sum + devices * lies[at], 0) - Math.max(...lies);
  if (!(cover > 0)) return undefined;
  const mu = Math.sqrt((2 * windows) / cover);
  const epsilon = gaussianEpsilon(mu, delta);
  return epsilon === undefined ? undefined : { mu, epsilon };
}

/** Of Gaussian noise on a value that moves by `mu` deviations. Undefined if it is too large to be of use. */
export function gaussianEpsilon(mu: number, delta: number): number | undefined {
  const holds = (epsilon: number): boolean =>
    normalTail(epsilon / mu - mu / 2) - Math.exp(epsilon) * normalTail(epsilon / mu + mu / 2) <= delta;
  return holds(LARGEST_EPSILON) ? leastSatisfying(holds, 0, LARGEST_EPSILON, 1e-7) : undefined;
}
