// Amplification by shuffling. With some chance each other device's report is a clone: drawn as the target's
// would be under one of its two possible readings, picked by a fair coin. The shuffled batch then reveals no
// more than the two counts of clones, one of which includes the target. After Feldman, McMillan and Talwar,
// "Hiding Among the Clones", 2021, evaluated numerically. The larger chance of their 2023 sequel does not
// hold for every randomiser, so only randomised response gets it.
import { BarycastError } from '../../../common/errors.js';
import { leastSatisfying } from '../numerics/special-functions.js';
import type { RandomiserKind } from '../randomisers/mechanism.js';
import { binomialLaw, type CountLaw, meanExcess } from './count-law.js';

export const MAX_DEVICES = 1e9;
const MAX_EPSILON = 100;
const MIN_DELTA = 1e-30;
export const EPSILON_TOLERANCE = 1e-6;
/** Counts of clones are rounded down by at most this share, which keeps large crowds quick. */
const COUNT_ROUNDING = 5e-5;

export interface Tier {
  /** Distinct honest devices whose reports were shuffled together. */
  readonly devices: number;
  readonly localEpsilon: number;
}

/** Devices that all ran one randomiser under the same parameters. */
export interface Crowd extends Tier {
  readonly randomiser: RandomiserKind;
}

/** One device's budget, and the law of the number of its clones. */
export interface Cover {
  readonly localEpsilon: number;
  readonly counts: readonly { readonly clones: number; readonly mass: number }[];
  readonly lost: number;
}

export function checkTier({ devices, localEpsilon }: Tier, delta: number): void {
  const check = (holds: boolean, problem: string): void => {
    if (!holds) throw new BarycastError('CONFIG', problem);
  };
  check(
    Number.isInteger(devices) && devices >= 1 && devices <= MAX_DEVICES,
    'The number of devices must be a whole number from 1 to a billion.',
  );
  check(
    localEpsilon > 0 && localEpsilon <= MAX_EPSILON,
    `Epsilon must be above 0 and at most ${MAX_EPSILON}.`,
  );
  check(delta >= MIN_DELTA && delta < 1, `Delta must be at least ${MIN_DELTA} and below 1.`);
}

/** A chance that may be added to `delta` without changing a result's printed digits. */
export function negligibleBeside(delta: number): number {
  return delta * 1e-9;
}

/** Fewer clones never hide better, so rounding their count down is safe. */
export function coverFrom(localEpsilon: number, { first, masses, lost }: CountLaw): Cover {
  const width = Math.max(1, Math.floor(first * COUNT_ROUNDING));
  const counts = Array.from({ length: Math.ceil(masses.length / width) }, (_, at) => ({
    clones: first + at * width,
    mass: masses.subarray(at * width, (at + 1) * width).reduce((sum, mass) => sum + mass),
  }));
  return { localEpsilon, counts, lost };
}

export function coverOf(crowd: Crowd, delta: number): Cover {
  checkTier(crowd, delta);
  const { devices, localEpsilon, randomiser } = crowd;
  const chance = randomiser === 'rr' ? 2 / (Math.exp(localEpsilon) + 1) : Math.exp(-localEpsilon);
  return coverFrom(localEpsilon, binomialLaw(devices - 1, chance, negligibleBeside(delta)));
}

export function deltaAt({ localEpsilon, counts, lost }: Cover, epsilon: number): number {
  const lie = 1 / (1 + Math.exp(localEpsilon));
  const gain = -(1 - lie) * Math.expm1(epsilon - localEpsilon);
  const loss = Math.exp(epsilon) * (1 - lie) - lie;
  if (gain <= 0) return 0;
  return counts.reduce(
    (delta, { clones, mass }) => delta + (mass * 2 * meanExcess(clones + 1, gain, loss)) / (clones + 1),
    lost,
  );
}

/** The least epsilon, up to `localEpsilon`, at which `deltaOf` is within `delta`. Errs upwards. */
export function epsilonWithin(
  delta: number,
  localEpsilon: number,
  deltaOf: (epsilon: number) => number,
): number {
  return leastSatisfying((epsilon) => deltaOf(epsilon) <= delta, 0, localEpsilon, EPSILON_TOLERANCE);
}

export function epsilonOf(cover: Cover, delta: number): number {
  return epsilonWithin(delta, cover.localEpsilon, (epsilon) => deltaAt(cover, epsilon));
}

/** The proven central epsilon of one shuffled batch, against a change in one device's reading. */
export function shuffledEpsilon(crowd: Crowd, delta: number): number {
  return epsilonOf(coverOf(crowd, delta), delta);
}
