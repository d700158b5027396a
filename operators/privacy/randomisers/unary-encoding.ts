// Optimised unary encoding: a bit for each cell. The device's own is 1 half the time, and every other with
// the chance `flip`. Two readings differ in two bits, so the worst ratio is (1 - flip) / flip. After Wang,
// Blocki, Li and Jha, "Locally Differentially Private Protocols for Frequency Estimation", 2017.
// Cell z is bit z % 8 of byte z / 8.
import { CERTAIN, type Coins } from '../noise/coins.js';

export function unaryBytes(cells: number): number {
  return Math.ceil(cells / 8);
}

export function encodeUnary(own: number, cells: number, flip: number, coins: Coins): Uint8Array {
  const bits = new Uint8Array(unaryBytes(cells));
  for (let at = 0, word = 0; at < bits.length; at++, word >>>= 8) {
    if (at % 4 === 0) word = coins.toss32(flip);
    bits[at] = word;
  }
  if (cells % 8 > 0) bits[bits.length - 1] &= (1 << (cells % 8)) - 1;
  bits[own >> 3] = (bits[own >> 3] & ~(1 << (own & 7))) | ((coins.word() & 1) << (own & 7));
  return bits;
}

/** Adds to the first `cells` of `sums`. False, with nothing added, if any bit beyond them is set. */
export function addUnary(bits: Uint8Array, cells: number, sums: Float64Array): boolean {
  if (bits[cells >> 3] >> (cells & 7) > 0 || !isZeroFrom(bits, unaryBytes(cells))) return false;
  for (let at = 0; at < bits.length; at++) {
    for (let byte = bits[at]; byte !== 0; byte &= byte - 1) sums[at * 8 + 31 - Math.clz32(byte & -byte)]++;
  }
  return true;
}

export function isZeroFrom(bytes: Uint8Array, start: number): boolean {
  for (let at = start; at < bytes.length; at++) if (bytes[at] !== 0) return false;
  return true;
}

export interface Shares {
  /** Unbiased, so some are negative. */
  readonly shares: Float64Array;
  /** The standard deviation of an empty cell's share. */
  readonly noise: number;
}

export function estimateShares(sums: Float64Array, reports: number, flip: number): Shares {
  const stray = flip / CERTAIN;
  return {
    shares: sums.map((sum) => (sum / reports - stray) / (0.5 - stray)),
    noise: Math.sqrt((stray * (1 - stray)) / reports) / (0.5 - stray),
  };
}
