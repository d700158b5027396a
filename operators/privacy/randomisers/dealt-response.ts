// Randomised response in which a dealt token moves each device's chance of lying: half of all tokens lower it
// and half raise it, so the number of liars varies less than it would under independent coins.
import { z } from 'zod';
import { CERTAIN, type Coins } from '../noise/coins.js';
import { itemCount, type SupportLaw } from './frequency/oracle.js';

export const MAX_TOKENS = 1_000_000;

/** 0 is no token. */
export type Token = -1 | 0 | 1;

export const dealtShape = z
  .strictObject({
    kind: z.literal('joint'),
    size: itemCount,
    /** The chance of a lie with no token, and how far a token moves it. */
    lie: z.int().min(1),
    swing: z.int().min(0),
    /** How many a deal has, whether or not devices hold them all. */
    tokens: z.int().min(2).max(MAX_TOKENS).multipleOf(2),
  })
  .refine(
    ({ lie, swing }) => swing < lie && lie + swing < CERTAIN,
    'No token may make a lie or the truth certain',
  )
  .refine(({ size, lie }) => (CERTAIN - lie) * (size - 1) > lie, 'A report must favour the true item');

export type DealtResponse = z.output<typeof dealtShape>;

/** The signs of a whole deal, in a uniformly random order. */
export function dealTokens(tokens: number, coins: Coins): Int8Array {
  let raising = tokens / 2;
  return Int8Array.from({ length: tokens }, (_, dealt) => {
    if (coins.below(tokens - dealt) >= raising) return 1;
    raising--;
    return -1;
  });
}

export function answerWithToken(
  { size, lie, swing }: DealtResponse,
  item: number,
  token: Token,
  coins: Coins,
): number {
  const other = (item + 1 + coins.below(size - 1)) % size;
  return coins.toss(lie - token * swing) ? other : item;
}

/** The loss of one report whose chance of a lie the observer knows to be `lie`. */
export function epsilonOfLie(size: number, lie: number): number {
  return Math.abs(Math.log(((CERTAIN - lie) * (size - 1)) / lie));
}

/** The loss to an observer who knows the device's token, as the dealer does. */
export function epsilonGivenToken({ size, lie, swing }: DealtResponse): number {
  return Math.max(epsilonOfLie(size, lie - swing), epsilonOfLie(size, lie + swing));
}

export function dealtLaw({ size, lie }: DealtResponse): SupportLaw {
  const stray = lie / CERTAIN / (size - 1);
  return { gain: 1 - lie / CERTAIN - stray, strays: Array<number>(size).fill(stray) };
}

/** What the tokens take off the variance of an item's unbiased count, when `owners` of their `holders` have it. */
export function varianceSaved(shape: DealtResponse, holders: number, owners: number): number {
  const { size, lie, swing, tokens } = shape;
  const [rest, weight] = [holders - owners, 1 / (size - 1)];
  const pairs = (owners - rest * weight) ** 2 - (owners + rest * weight ** 2);
  const gain = 1 - (lie / CERTAIN) * (1 + weight);
  return ((swing / CERTAIN / gain) ** 2 * pairs) / (Math.max(tokens, holders) - 1);
}
