import { dealTokens, type Token } from './dealt-response.js';
import type { Randomiser } from './mechanism.js';

/** The randomiser of a device that holds `token`. */
export function withToken(randomiser: Randomiser, token: Token): Randomiser {
  return token === 0
    ? randomiser
    : { ...randomiser, randomise: (point, coins) => randomiser.randomise(point, coins, token) };
}

/** For simulating one window: each report takes the next token of a deal, while there are any. */
export function withOwnDeal(randomiser: Randomiser): Randomiser {
  const { dealt } = randomiser;
  if (!dealt) return randomiser;
  let signs: Int8Array | undefined;
  let used = 0;
  return {
    ...randomiser,
    randomise(point, coins) {
      signs ??= dealTokens(dealt.tokens, coins);
      return randomiser.randomise(point, coins, (signs.at(used++) ?? 0) as Token);
    },
  };
}
