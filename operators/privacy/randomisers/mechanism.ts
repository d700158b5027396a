// The half of a local method that runs on a device. Neither it nor anything it imports may load the kernel
// or a Node module.
import { z } from 'zod';
import { BarycastError } from '../../../common/errors.js';
import type { Coins } from '../noise/coins.js';
import type { DealtResponse, Token } from './dealt-response.js';

/** `rr` is k-ary randomised response, which shuffling helps more. `any` is every other pure randomiser. */
export type RandomiserKind = 'any' | 'rr';

/**
 * For a device that keeps numbers from one report for the next. They are as private as its readings. Later
 * reports then hint at who sent the earlier ones, so shuffling earns nothing.
 */
export interface Residual {
  readonly length: number;
  /** In place of `Randomiser.randomise`, at the same cost. Changes `unsent`, which starts as zeros. */
  randomise(unsent: Float64Array, point: Float64Array, coins: Coins): Uint8Array;
}

export interface Randomiser {
  readonly dims: number;
  /** The same for every reading and every toss of the coins. */
  readonly reportBytes: number;
  /** The log of the worst likelihood ratio between two readings, worked out from the parameters. */
  readonly epsilon: number;
  readonly kind: RandomiserKind;
  /** If categories have budgets of their own: by category, the most that a report can raise the odds of it. */
  readonly itemEpsilons?: readonly number[];
  /** If the shuffler deals tokens. Reports are then not independent, and `epsilon` holds whatever the token. */
  readonly dealt?: DealtResponse;
  /** If devices choose their budget: every choice, of which this is the dearest. `share` is a guess at who will. */
  readonly tiers?: readonly (Randomiser & { readonly share: number })[];
  /** `point` has `dims` coordinates in [0, 1]. */
  randomise(point: Float64Array, coins: Coins, token?: Token): Uint8Array;
  readonly residual?: Residual;
  /** Reports carry a lasting pseudonym, to which a device must agree. */
  readonly namesDevice?: boolean;
}

/** Takes parameters that a stranger may have written. Throws a CORRUPT error unless they are sound. */
export type Mechanism = (parameters: unknown) => Randomiser;

export function defineMechanism<Parameters>(
  schema: z.ZodType<Parameters>,
  create: (parameters: Parameters) => Randomiser,
): Mechanism {
  return (parameters) => {
    const parsed = schema.safeParse(parameters);
    if (parsed.success) return create(parsed.data);
    throw new BarycastError(
      'CORRUPT',
      `The plan's parameters are not valid: ${z.prettifyError(parsed.error)}`,
    );
  };
}
