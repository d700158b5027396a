// Probabilities as integers, always rounded towards more privacy.
import { z } from 'zod';
import { CERTAIN } from './coins.js';

/** Far more than the floating-point error of a probability, in 2^32nds. */
const ROUNDING_MARGIN = 0.01;

/** For an event that hides the reading: never 0, and never less than `probability`. */
export function chanceAtLeast(probability: number): number {
  return Math.ceil(probability * CERTAIN + ROUNDING_MARGIN);
}

/** For an event that reveals the reading: never certain, and never more than `probability`. */
export function chanceAtMost(probability: number): number {
  return Math.max(0, Math.floor(probability * CERTAIN - ROUNDING_MARGIN));
}

/** The chance of a lie in binary randomised response. Below one half, so that answers mean something. */
export const flipChance = z
  .int()
  .min(1)
  .max(CERTAIN / 2 - 1);

export function flipChanceFor(epsilon: number): number {
  return chanceAtLeast(1 / (Math.exp(epsilon) + 1));
}

export function epsilonOfFlip(flip: number): number {
  return Math.log((CERTAIN - flip) / flip);
}

/** The mean of a sign of +1 that is flipped with this chance. */
export function signalOfFlip(flip: number): number {
  return 1 - (2 * flip) / CERTAIN;
}
