// Randomisers for one of `size` items. A report supports some items: the device's own with the chance
// stray + gain, and any other with the chance stray.
// - Randomised response names one item: Warner, 1965, and Kairouz, Bonawitz and Ramage, "Discrete Distribution
//   Estimation under Local Privacy", 2016.
// - Per-item response is the same with a chance of a decoy for each item.
// - Subset selection names `picks` items: Ye and Barg, "Optimal Schemes for Discrete Distribution Estimation
//   under Locally Differential Privacy", 2018.
// - Unary encoding names each item independently (unary-encoding.ts).
import { z } from 'zod';
import { sumBy } from '../../../../common/sum-by.js';
import { epsilonOfFlip, flipChance } from '../../noise/chances.js';
import { CERTAIN, type Coins } from '../../noise/coins.js';
import type { Tally } from '../../summaries/tally-summary.js';
import type { RandomiserKind } from '../mechanism.js';
import { encodeUnary, unaryBytes } from '../unary-encoding.js';
import { BitTally, INDEX_BYTES, IndexTally, writeIndex } from './tallies.js';

export const MAX_ITEMS = 4096;
export const itemCount = z.int().min(2).max(MAX_ITEMS);

const TOO_NOISY = 'A report must favour the true item';

export const oracleShapes = [
  z
    .strictObject({ kind: z.literal('response'), size: itemCount, decoy: z.int().min(1) })
    .refine(({ size, decoy }) => size * decoy < CERTAIN, TOO_NOISY),
  z
    .strictObject({ kind: z.literal('per-item'), decoys: z.array(z.int().min(0)).min(2).max(MAX_ITEMS) })
    .refine(({ decoys }) => sumBy(decoys, Number) < CERTAIN, TOO_NOISY),
  z
    .strictObject({ kind: z.literal('subset'), size: itemCount, picks: z.int().min(1), omit: z.int().min(1) })
    .refine(({ size, picks, omit }) => (CERTAIN - omit) * size > picks * CERTAIN, TOO_NOISY),
  z.strictObject({ kind: z.literal('unary'), size: itemCount, flip: flipChance }),
] as const;
export const oracleShape = z.discriminatedUnion('kind', oracleShapes);

/** Public integers, with chances in 2^32nds. */
export type OracleShape = z.output<typeof oracleShape>;

export interface SupportLaw {
  readonly gain: number;
  /** By item. */
  readonly strays: readonly number[];
}

export interface Oracle extends SupportLaw {
  /** How many items each report supports, if that is fixed. */
  readonly picks?: number;
  readonly reportBytes: number;
  readonly epsilon: number;
  readonly kind: RandomiserKind;
  /** By item, the most that a report can raise the odds of it. Only where those differ. */
  readonly itemEpsilons?: readonly number[];
  answer(item: number, coins: Coins): Uint8Array;
  /** Counts the reports that support each item. */
  tally(): Tally;
}

export function oracleOf(shape: OracleShape): Oracle {
  switch (shape.kind) {
    case 'response':
      return responseOracle(Array<number>(shape.size).fill(shape.decoy));
    case 'per-item':
      return responseOracle(shape.decoys);
    case 'subset':
      return subsetOracle(shape.size, shape.picks, shape.omit);
    case 'unary':
      return unaryOracle(shape.size, shape.flip);
  }
}

/** Sends item y with the chance `decoys[y]` whatever the truth, and the truth with the chance that is left. */
function responseOracle(decoys: readonly number[]): Oracle {
  let hidden = 0;
  const ends = Float64Array.from(decoys, (decoy) => (hidden += decoy));
  const itemEpsilons = decoys.map((decoy) => Math.log1p((CERTAIN - hidden) / decoy));
  const isEven = decoys.every((decoy) => decoy === decoys[0]);
  return {
    gain: 1 - hidden / CERTAIN,
    strays: decoys.map((decoy) => decoy / CERTAIN),
    picks: 1,
    reportBytes: INDEX_BYTES,
    epsilon: Math.max(...itemEpsilons),
    kind: isEven ? 'rr' : 'any',
    itemEpsilons: isEven ? undefined : itemEpsilons,
    answer(item, coins) {
      // The search runs even for a true answer, so that the time taken does not tell which was sent.
      const word = coins.word();
      let [low, high] = [0, ends.length - 1];
      while (low < high) {
        const middle = (low + high) >> 1;
        if (word < ends[middle]) high = middle;
        else low = middle + 1;
      }
      return writeIndex(word < hidden ? low : item);
    },
    tally: () => new IndexTally(decoys.length),
  };
}

function subsetOracle(size: number, picks: number, omit: number): Oracle {
  const hit = 1 - omit / CERTAIN;
  const stray = (picks - hit) / (size - 1);
  const chosen = new Uint16Array(picks);
  return {
    gain: hit - stray,
    strays: Array<number>(size).fill(stray),
    picks,
    reportBytes: unaryBytes(size),
    epsilon: Math.log(((CERTAIN - omit) * (size - picks)) / (omit * picks)),
    kind: 'any',
    answer(item, coins) {
      const bits = new Uint8Array(unaryBytes(size));
      const other = (rank: number): number => rank + Number(rank >= item);
      // Floyd's sampling of `picks` other items, one of which then gives way to the truth.
      for (let at = 0, top = size - 1 - picks; at < picks; at++, top++) {
        const drawn = other(coins.below(top + 1));
        chosen[at] = (bits[drawn >> 3] >> (drawn & 7)) & 1 ? other(top) : drawn;
        bits[chosen[at] >> 3] |= 1 << (chosen[at] & 7);
      }
      const [replaced, swap] = [chosen[coins.below(picks)], Number(!coins.toss(omit))];
      bits[replaced >> 3] ^= swap << (replaced & 7);
      bits[item >> 3] ^= swap << (item & 7);
      return bits;
    },
    tally: () => new BitTally(size, picks),
  };
}

function unaryOracle(size: number, flip: number): Oracle {
  return {
    gain: 0.5 - flip / CERTAIN,
    strays: Array<number>(size).fill(flip / CERTAIN),
    reportBytes: unaryBytes(size),
    epsilon: epsilonOfFlip(flip),
    kind: 'any',
    answer: (item, coins) => encodeUnary(item, size, flip, coins),
    tally: () => new BitTally(size),
  };
}
