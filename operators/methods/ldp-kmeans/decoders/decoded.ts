import type { Swamped } from '../../../privacy/local/local-contract.js';
import { normalCutoff } from '../../../privacy/numerics/special-functions.js';

/** An estimate of where some of the devices are. */
export interface Place {
  readonly position: ArrayLike<number>;
  /** Of all devices. Positive. */
  readonly share: number;
  /** The mean squared distance from `position` that the decoder cannot resolve. */
  readonly blur: number;
}

export interface Decoded {
  readonly places: readonly Place[];
  /** How much of the positions is signal and not noise, where they are estimated and not fixed. */
  readonly signalShare?: number;
  readonly details?: Record<string, number>;
}

export const TOO_FEW_REPORTS: Swamped = { swamped: 'nothing stands out from the noise', details: {} };

const FALSE_ALARM = 1e-4;

/** The level that noise alone reaches in about one of `cells`. */
export function keepingLevel(noise: number, cells: number): number {
  return normalCutoff(1 / cells) * noise;
}

/** Some cell nearly always passes `keepingLevel` by luck, so the evidence for any signal must be stronger. */
export function standsOut(shares: Float64Array, noise: number, leastTotal = 0): boolean {
  const level = normalCutoff(FALSE_ALARM / shares.length) * noise;
  return level < 1 && shares.reduce((sure, share) => (share > level ? sure + share : sure), 0) > leastTotal;
}

export const uint16At = (report: Uint8Array, at: number): number => report[at] | (report[at + 1] << 8);
