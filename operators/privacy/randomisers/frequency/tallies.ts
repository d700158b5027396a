// The two forms of a report about categories: an index, or a bit for each category.
import type { Tally } from '../../summaries/tally-summary.js';
import { unaryBytes } from '../unary-encoding.js';

export const INDEX_BYTES = 2;

/** Little-endian. */
export const writeIndex = (index: number): Uint8Array => Uint8Array.of(index & 0xff, index >> 8);

export const readIndex = (report: Uint8Array): number => report[0] | (report[1] << 8);

export class IndexTally implements Tally {
  readonly reportBytes = INDEX_BYTES;
  readonly largestStep = 1;
  readonly onlyRises = true;

  constructor(readonly size: number) {}

  add(report: Uint8Array, sums: Float64Array): boolean {
    const index = readIndex(report);
    if (index >= this.size) return false;
    sums[index]++;
    return true;
  }
}

const ONES_IN_BYTE = Uint8Array.from(
  { length: 256 },
  (_, byte) => byte.toString(2).replaceAll('0', '').length,
);

/**
 * Counts each of `size` bits, in reports that have exactly `ones` of them set if that is given. It counts the
 * values of each byte, and splits those into bits only when asked: one step for a byte, and no branch.
 */
export class BitTally implements Tally {
  readonly reportBytes: number;
  readonly largestStep = 1;
  readonly onlyRises = true;
  private readonly byteCounts: Int32Array;
  private isFlushed = true;

  constructor(
    readonly size: number,
    private readonly ones?: number,
  ) {
    this.reportBytes = unaryBytes(size);
    this.byteCounts = new Int32Array(256 * this.reportBytes);
  }

  add(report: Uint8Array): boolean {
    const { reportBytes, byteCounts, ones } = this;
    const onesInByte = ONES_IN_BYTE;
    if (report[reportBytes - 1] > 0xff >> (8 * reportBytes - this.size)) return false;
    let found = 0;
    for (let at = 0; at < reportBytes; at++) {
      const byte = report[at];
      found += onesInByte[byte];
      byteCounts[(at << 8) | byte]++;
    }
    this.isFlushed = false;
    if (ones === undefined || found === ones) return true;
    for (let at = 0; at < reportBytes; at++) byteCounts[(at << 8) | report[at]]--;
    return false;
  }

  flush(sums: Float64Array): void {
    if (this.isFlushed) return;
    const { reportBytes, byteCounts } = this;
    for (let at = 0; at < reportBytes; at++) {
      // The upper half of the values has the top bit. Folding it onto the lower half leaves the other bits.
      for (let bit = 7, start = at << 8; bit >= 0; bit--) {
        let count = 0;
        for (let half = 1 << bit, low = start; low < start + half; low++) {
          count += byteCounts[low + half];
          byteCounts[low] += byteCounts[low + half];
        }
        if (count > 0) sums[8 * at + bit] += count;
      }
    }
    byteCounts.fill(0);
    this.isFlushed = true;
  }
}
