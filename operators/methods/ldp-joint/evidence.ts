import type { Solution } from '../../contract.js';
import type { Random } from '../../core/random.js';
import { logGammaTails } from '../../privacy/numerics/special-functions.js';

export interface Measured {
  /** Some may be negative. */
  readonly unbiased: Float64Array;
  /** About the shares of the devices that reported. */
  readonly standardErrors: Float64Array;
}

/** What a window's reports say of sets of features, whichever mechanism made them. */
export interface Evidence {
  /** Those whose tables can be estimated. */
  readonly pairs: readonly (readonly [number, number])[];
  /** On the estimates so far. */
  readonly remarks: Pick<Solution, 'details' | 'notes'>;
  measure(set: readonly number[]): Measured;
  /** None is negative, and they add up to 1. */
  shares(set: readonly number[]): Float64Array;
  /** The standard deviation of `shares` under the bootstrap. */
  spread?(set: readonly number[], resamples: number, random: Random): Float64Array;
  /** How often noise alone would make two independent features look this dependent. */
  independenceChance(a: number, b: number): number;
}

export function chiSquareTail(statistic: number, degrees: number): number {
  return statistic > 0 ? Math.exp(logGammaTails(degrees / 2, statistic / 2).above) : 1;
}
