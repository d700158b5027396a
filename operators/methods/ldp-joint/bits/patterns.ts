// Estimators that read whole patterns of bits.
import type { Channel } from '../../../privacy/estimators/channel.js';
import { CERTAIN } from '../../../privacy/noise/coins.js';
import type { CodeBook } from '../parameters.js';
import type { Patterns } from './summary.js';

/**
 * Weighs each cell of a table, for each pattern, by the product of a weight for each of the cell's values.
 * The last feature's weights are kept apart, which divides the memory by its number of values.
 */
export function weighPatterns(
  { bits, counts }: Patterns,
  weightsOf: (member: number, bits: Uint8Array) => Float64Array,
): Channel {
  const weights = bits.map((seen, member) => {
    const known = new Map([...new Set(seen)].map((each) => [each, weightsOf(member, each)]));
    return seen.map((each) => known.get(each)!);
  });
  const lasts = weights.pop()!;
  const fronts = weights.reduce((left, right) =>
    left.map((row, pattern) => {
      const next = right[pattern];
      return Float64Array.from(
        { length: row.length * next.length },
        (_, at) => row[Math.floor(at / next.length)] * next[at % next.length],
      );
    }),
  );
  return {
    inputs: fronts[0].length * lasts[0].length,
    outputs: counts.length,
    forward(shares, chances) {
      for (let pattern = 0; pattern < chances.length; pattern++) {
        const front = fronts[pattern];
        const last = lasts[pattern];
        let chance = 0;
        for (let row = 0, cell = 0; row < front.length; row++) {
          let sum = 0;
          for (let column = 0; column < last.length; column++) sum += shares[cell++] * last[column];
          chance += front[row] * sum;
        }
        chances[pattern] = chance;
      }
    },
    backward(values, means) {
      means.fill(0);
      for (let pattern = 0; pattern < values.length; pattern++) {
        const front = fronts[pattern];
        const last = lasts[pattern];
        for (let row = 0, cell = 0; row < front.length; row++) {
          const scale = values[pattern] * front[row];
          for (let column = 0; column < last.length; column++) means[cell++] += scale * last[column];
        }
      }
    },
  };
}

/** The chance of seeing `bits` under each value, over that under the likeliest. */
export function likelihoods({ codes }: CodeBook, flip: number, bits: Uint8Array): Float64Array {
  // The distance to a code, less the number of ones in `bits`, which is the same for all.
  const distances = codes.map((code) => code.reduce((sum, place) => sum + 1 - 2 * bits[place], 0));
  const least = Math.min(...distances);
  return Float64Array.from(distances, (distance) => (flip / (CERTAIN - flip)) ** (distance - least));
}
