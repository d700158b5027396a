// Which coordinate a device reports. Every selector draws a rank without looking at the gradient, and the
// coordinate of that rank is sent. So its cost is the ratio of the likeliest rank to the least likely.
import { z } from 'zod';
import { chanceAtLeast, flipChance } from '../../privacy/noise/chances.js';
import { CERTAIN, type Coins } from '../../privacy/noise/coins.js';

const chance = z
  .int()
  .min(1)
  .max(CERTAIN - 1);
const top = z.int().min(1);

export const selectorSchema = z.discriminatedUnion('kind', [
  /** `flat` is `uniform` with a step that is as many times longer as there are weights. */
  z.strictObject({ kind: z.enum(['uniform', 'flat']) }),
  /** One of the `top` ranks, but with the chance `miss` one of the others. */
  z.strictObject({ kind: z.literal('sampling'), top, miss: chance }),
  /** The weights of the ranks fall geometrically, from certain down to `lowest`. */
  z.strictObject({ kind: z.literal('exponential'), lowest: chance }),
  /** The `top` ranks have a bit set. Each bit flips with the chance `flip`, and one set bit is picked. */
  z.strictObject({ kind: z.literal('encoding'), top, flip: flipChance }),
]);

export type Selector = z.output<typeof selectorSchema>;
type Encoding = Extract<Selector, { kind: 'encoding' }>;

/** A selector among `count` coordinates that costs at most `epsilon`. */
export function selectorFor(
  kind: 'sampling' | 'exponential' | 'encoding',
  epsilon: number,
  count: number,
  top: number,
): Selector {
  if (kind === 'exponential') return { kind, lowest: chanceAtLeast(Math.exp(-epsilon)) };
  if (kind === 'sampling')
    return { kind, top, miss: chanceAtLeast((count - top) / (count - top + top * Math.exp(epsilon))) };
  // The paper flips as randomised response at epsilon does, which spends more: a favoured bit also has fewer rivals.
  let [tooFew, enough] = [0, CERTAIN / 2 - 1];
  while (enough - tooFew > 1) {
    const flip = Math.floor((tooFew + enough) / 2);
    if (epsilonOfSelector({ kind, top, flip }, count) > epsilon) tooFew = flip;
    else enough = flip;
  }
  return { kind, top, flip: enough };
}

export function epsilonOfSelector(selector: Selector, count: number): number {
  const law = rankLaw(selector, count);
  return Math.abs(Math.log(law[0] / law[count - 1]));
}

function keepChance(lowest: number, rank: number, count: number): number {
  return Math.max(lowest, Math.round(CERTAIN * (lowest / CERTAIN) ** (rank / (count - 1))));
}

/** The chance of each rank, the largest coordinate's first. Any that is left is the chance of none. */
export function rankLaw(selector: Selector, count: number): Float64Array {
  const law = new Float64Array(count);
  switch (selector.kind) {
    case 'sampling': {
      const { top, miss } = selector;
      return law.fill(miss / CERTAIN / (count - top)).fill((1 - miss / CERTAIN) / top, 0, top);
    }
    case 'encoding': {
      const [favoured, other] = encodingChances(selector, count);
      return law.fill(other).fill(favoured, 0, selector.top);
    }
    case 'exponential': {
      const weights = law.map((_, rank) => keepChance(selector.lowest, rank, count));
      const total = weights.reduce((sum, weight) => sum + weight);
      return weights.map((weight) => weight / total);
    }
    default:
      return law.fill(1 / count);
  }
}

/** The chances that one favoured bit, and one other bit, is the one picked. */
function encodingChances({ top, flip }: Encoding, count: number): [number, number] {
  const [flipped, kept] = [flip / CERTAIN, 1 - flip / CERTAIN];
  // The law of the number of set bits, leaving out those two.
  const rivals = new Float64Array(count - 1).fill(1, 0, 1);
  for (let bit = 1; bit < rivals.length; bit++) {
    const set = bit < top ? kept : flipped;
    for (let ones = bit; ones > 0; ones--) rivals[ones] += set * (rivals[ones - 1] - rivals[ones]);
    rivals[0] *= 1 - set;
  }
  const winsAgainst = (set: number): number =>
    rivals.reduce((sum, share, ones) => sum + share * (set / (ones + 2) + (1 - set) / (ones + 1)), 0);
  return [kept * winsAgainst(flipped), flipped * winsAgainst(kept)];
}

/** `count` stands for none. */
function drawRank(selector: Selector, count: number, coins: Coins): number {
  switch (selector.kind) {
    case 'sampling':
      return coins.toss(selector.miss)
        ? selector.top + coins.below(count - selector.top)
        : coins.below(selector.top);
    case 'encoding': {
      const set: number[] = [];
      for (let rank = 0; rank < count; rank++)
        if (rank < selector.top !== coins.toss(selector.flip)) set.push(rank);
      return set.length > 0 ? set[coins.below(set.length)] : count;
    }
    case 'exponential':
      for (;;) {
        const rank = coins.below(count);
        if (coins.toss(keepChance(selector.lowest, rank, count))) return rank;
      }
    default:
      return coins.below(count);
  }
}

/** A coordinate, by the size of its score, or `scores.length` for none. Equal scores are ranked at random. */
export function select(selector: Selector, scores: Float64Array, coins: Coins): number {
  const count = scores.length;
  const rank = drawRank(selector, count, coins);
  if (rank === count) return count;
  const sizes = new Float64Array(count);
  for (let at = 0; at < count; at++) sizes[at] = Math.abs(scores[at]);
  const size = sizes.sort()[count - 1 - rank];
  const tied: number[] = [];
  for (let at = 0; at < count; at++) if (Math.abs(scores[at]) === size) tied.push(at);
  return tied[coins.below(tied.length)];
}
