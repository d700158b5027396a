// A report is  the features' codes end to end, each bit flipped by its own coin | 4 random bytes.
// Bit z is bit z % 8 of byte z / 8. The aggregator samples reports by their hash, and without the random bytes
// it would keep or drop all equal reports together.
import { sliceOf } from '../../../core/geometry/space.js';
import { epsilonOfFlip } from '../../../privacy/noise/chances.js';
import type { Randomiser } from '../../../privacy/randomisers/mechanism.js';
import { unaryBytes } from '../../../privacy/randomisers/unary-encoding.js';
import { type BitParameters, bitsIn, type CodeBook } from '../parameters.js';

const SALT_BYTES = 4;

export const bitReportBytes = (books: readonly CodeBook[]): number => unaryBytes(bitsIn(books)) + SALT_BYTES;

/** Where each feature's bits start in a report. */
export const startsOf = (books: readonly CodeBook[]): number[] =>
  books.map((_, at) => bitsIn(books.slice(0, at)));

export const bitAt = (report: Uint8Array, place: number): number => (report[place >> 3] >> (place & 7)) & 1;

/** The most bits in which two readings can differ. Every feature adds to it, and so to the cost of a report. */
export function widestDifference(books: readonly CodeBook[]): number {
  let total = 0;
  for (const { codes } of books) {
    let widest = 0;
    for (const [at, code] of codes.entries()) {
      for (const other of codes.slice(0, at)) {
        const shared = code.filter((place) => other.includes(place)).length;
        widest = Math.max(widest, code.length + other.length - 2 * shared);
      }
    }
    total += widest;
  }
  return total;
}

export function bitRandomiser({ flip, books }: BitParameters): Randomiser {
  const [bits, starts, reportBytes] = [bitsIn(books), startsOf(books), bitReportBytes(books)];
  const saltAt = unaryBytes(bits);
  return {
    dims: books.length,
    reportBytes,
    epsilon: widestDifference(books) * epsilonOfFlip(flip),
    kind: 'any',
    randomise(point, coins) {
      const report = new Uint8Array(reportBytes);
      for (let at = 0, word = 0; at < saltAt; at++, word >>>= 8) {
        if (at % 4 === 0) word = coins.toss32(flip);
        report[at] = word;
      }
      report[saltAt - 1] &= 0xff >> (8 * saltAt - bits);
      for (let at = saltAt, word = coins.word(); at < reportBytes; at++, word >>>= 8) report[at] = word;
      for (let feature = 0; feature < books.length; feature++) {
        const { codes } = books[feature];
        for (const place of codes[sliceOf(point[feature], codes.length)]) {
          const at = starts[feature] + place;
          report[at >> 3] ^= 1 << (at & 7);
        }
      }
      return report;
    },
  };
}
