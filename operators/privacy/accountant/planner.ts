// The accountant run backwards.
import { leastSatisfying } from '../numerics/special-functions.js';
import { coverOf, type Crowd, deltaAt, MAX_DEVICES } from './clones.js';
import type { Guarantee } from './composition.js';

const meets = (crowd: Crowd, { epsilon, delta }: Guarantee): boolean =>
  deltaAt(coverOf(crowd, delta), epsilon) <= delta;

/** By bisection, erring downwards by at most `tolerance`. `holds` must be true from `low` up to some point. */
export function greatestSatisfying(
  holds: (x: number) => boolean,
  low: number,
  high: number,
  tolerance: number,
): number {
  return 0 - leastSatisfying((minus) => holds(-minus), -high, -low, tolerance);
}

/** The least whole number above `low` that `holds` for. It must hold for `high`. */
export function leastWhole(holds: (whole: number) => boolean, low: number, high: number): number {
  while (high - low > 1) {
    const middle = Math.floor((low + high) / 2);
    if (holds(middle)) high = middle;
    else low = middle;
  }
  return high;
}

/** Searches upwards from `least`. Undefined if not even a billion devices are enough. */
export function fewestDevices(isEnough: (devices: number) => boolean, least = 1): number | undefined {
  let [few, enough] = [least - 1, least];
  for (; !isEnough(enough); [few, enough] = [enough, Math.min(MAX_DEVICES, 2 * enough)])
    if (enough >= MAX_DEVICES) return undefined;
  return leastWhole(isEnough, few, enough);
}

export function largestLocalEpsilon(crowd: Omit<Crowd, 'localEpsilon'>, target: Guarantee): number {
  // Beyond this, a device has no clones to speak of.
  const most = target.epsilon + Math.log(crowd.devices) + 1;
  return greatestSatisfying(
    (localEpsilon) => meets({ ...crowd, localEpsilon }, target),
    target.epsilon,
    most,
    1e-5,
  );
}

/** Undefined if not even a billion devices are enough. */
export function smallestCrowd(crowd: Omit<Crowd, 'devices'>, target: Guarantee): number | undefined {
  return fewestDevices((devices) => meets({ ...crowd, devices }, target));
}
