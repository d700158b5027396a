// The one expectation-maximisation loop: from counts of a randomiser's outputs back to shares of its inputs.
import { type Channel, denseChannel } from './channel.js';

export interface FitOptions {
  readonly maxRounds: number;
  /** Stops once no share moves by more than this in a round. Default: never. */
  readonly tolerance?: number;
  /** Default: equal shares. A share of zero stays zero. */
  readonly start?: Float64Array;
}

export interface Fit {
  readonly shares: Float64Array;
  readonly rounds: number;
  /** False if `maxRounds` stopped it. */
  readonly isSettled: boolean;
}

/** Subnormal numbers would slow every later round. */
const LEAST_SHARE = 1e-100;

/** The shares of inputs that best explain `observed` counts of outputs. No round lowers the likelihood. */
export function fitShares(channel: Channel, observed: Float64Array, options: FitOptions): Fit {
  const { maxRounds, tolerance = -1, start } = options;
  const total = observed.reduce((sum, count) => sum + count, 0);
  const shares = start?.slice() ?? new Float64Array(channel.inputs).fill(1 / channel.inputs);
  if (total === 0) return { shares, rounds: 0, isSettled: true };
  const [ratios, gains] = [new Float64Array(channel.outputs), new Float64Array(channel.inputs)];
  for (let round = 1; round <= maxRounds; round++) {
    channel.forward(shares, ratios);
    for (let output = 0; output < ratios.length; output++)
      ratios[output] = ratios[output] > 0 ? observed[output] / ratios[output] : 0;
    channel.backward(ratios, gains);
    let moved = 0;
    for (let input = 0; input < shares.length; input++) {
      if (shares[input] === 0) continue;
      const share = Math.max(LEAST_SHARE, (shares[input] * gains[input]) / total);
      moved = Math.max(moved, Math.abs(share - shares[input]));
      shares[input] = share;
    }
    if (moved <= tolerance) return { shares, rounds: round, isSettled: true };
  }
  return { shares, rounds: maxRounds, isSettled: false };
}

/** A fixed number of rounds from equal shares. `rows` has, for each input, its chances of each output. */
export function deconvolve(
  rows: readonly Float64Array[],
  observed: Float64Array,
  rounds: number,
): Float64Array {
  return fitShares(denseChannel(rows), observed, { maxRounds: rounds }).shares;
}
