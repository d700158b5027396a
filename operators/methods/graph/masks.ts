// Sums that hide their terms, after Bonawitz and others, "Practical Secure Aggregation for Privacy-Preserving
// Machine Learning", 2017, without dropouts. Values are fixed-point integers modulo 2^64. Each pair of
// followers expands a shared key into a mask, which the first adds and the second subtracts.
import { createCipheriv } from 'node:crypto';
import { BarycastError } from '../../../common/errors.js';

const UNIT = 2 ** 24;

/** `values` are not negative. Refuses any that could overflow in a sum of `terms`. */
export function toFixedPoint(values: Float64Array, terms: number): BigUint64Array {
  const limit = 2 ** 63 / terms;
  const words = new BigUint64Array(values.length);
  for (let at = 0; at < values.length; at++) {
    const scaled = Math.round(values[at] * UNIT);
    if (!(scaled < limit)) {
      throw new BarycastError(
        'LIMIT',
        'A squared distance is too large for a sum between parties. ' +
          'Leave operator.standardise on, or give each feature a range.',
      );
    }
    words[at] = BigInt(scaled);
  }
  return words;
}

export function fromFixedPoint(words: BigUint64Array): Float64Array {
  const values = new Float64Array(words.length);
  for (let at = 0; at < words.length; at++) values[at] = Number(words[at]) / UNIT;
  return values;
}

export function addWords(target: BigUint64Array, words: BigUint64Array): void {
  for (let at = 0; at < target.length; at++) target[at] += words[at];
}

function subtractWords(target: BigUint64Array, words: BigUint64Array): void {
  for (let at = 0; at < target.length; at++) target[at] -= words[at];
}

/** One party's masks for one run of a protocol. Each stretch of a pair's key stream is drawn once. */
export class Masks {
  private readonly drawn = new Map<number, number>();

  /** `keyWith` gives the 32 bytes shared with another party. They must serve no other run. */
  constructor(
    private readonly self: number,
    private readonly keyWith: (party: number) => Uint8Array,
  ) {}

  /** The masks cancel once all of `followers` have called this for the same sum. */
  hide(words: BigUint64Array, followers: readonly number[]): void {
    for (const other of followers) {
      if (other !== this.self)
        (this.self < other ? addWords : subtractWords)(words, this.draw(other, words.length));
    }
  }

  private draw(other: number, length: number): BigUint64Array {
    const round = this.drawn.get(other) ?? 0;
    this.drawn.set(other, round + 1);
    // ChaCha20 takes its block counter, then its nonce.
    const start = Buffer.alloc(16);
    start.writeUInt32LE(round, 4);
    const mask = new BigUint64Array(length);
    const bytes = new Uint8Array(mask.buffer);
    bytes.set(createCipheriv('chacha20', this.keyWith(other), start).update(bytes));
    return mask;
  }
}
