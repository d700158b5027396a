// Shrinks noisy means towards a public baseline. Offsets are in half range widths, as in the paper's [-1, 1].
import { sumBy } from '../../../common/sum-by.js';

export interface Noisy {
  /** Of the raw mean from the baseline. */
  readonly offset: number;
  readonly standardError: number;
  /** The offset that the user expects. */
  readonly pilot?: number;
}

export interface Shrunk {
  readonly offset: number;
  /** Infinity where nothing of the raw mean is left. */
  readonly penalty: number;
}

export function shrink(form: 'l1' | 'l2', offset: number, penalty: number): number {
  return form === 'l1'
    ? Math.sign(offset) * Math.max(0, Math.abs(offset) - penalty)
    : offset / (1 + 2 * penalty);
}

export function recalibrate(form: 'l1' | 'l2', means: readonly Noisy[], strength: number): Shrunk[] {
  // What the true offsets' mean square must be, for the raw ones to be as large as they are.
  const signal = sumBy(means, ({ offset, standardError }) => offset ** 2 - standardError ** 2) / means.length;
  const penaltyOf = ({ standardError, pilot }: Noisy): number => {
    if (form === 'l1') return strength * standardError;
    if (pilot !== undefined)
      return pilot === 0 ? Infinity : (strength * standardError) / (2 * Math.abs(pilot));
    return signal > 0 ? standardError ** 2 / (2 * Math.min(1, signal)) : Infinity;
  };
  return means.map((mean) => {
    const penalty = penaltyOf(mean);
    return { offset: shrink(form, mean.offset, penalty), penalty };
  });
}
