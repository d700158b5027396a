// Bounds and estimates from the papers that no pipeline uses, against which the tests hold the accountant.
import { BarycastError } from '../../common/errors.js';
import {
  checkTier,
  coverFrom,
  epsilonOf,
  negligibleBeside,
  shuffledEpsilon,
  type Tier,
} from '../../operators/privacy/accountant/clones.js';
import { binomialLaw, lawOfSum } from '../../operators/privacy/accountant/count-law.js';
import { manySymbolEpsilon, responseLowerBound } from '../../operators/privacy/accountant/response-bounds.js';
import type { RandomiserKind } from '../../operators/privacy/randomisers/mechanism.js';

/**
 * A proven epsilon for each tier; publish the largest. A tier hides only among itself, unless all run
 * randomised response over the same `unmarkedSymbols` and nothing in a report or its plan shows the tier.
 */
export function tierEpsilons(
  tiers: readonly Tier[],
  delta: number,
  reports: { readonly randomiser: RandomiserKind } | { readonly unmarkedSymbols: number },
): number[] {
  if ('randomiser' in reports) return tiers.map((tier) => shuffledEpsilon({ ...tier, ...reports }, delta));
  const others = reports.unmarkedSymbols - 1;
  if (!Number.isInteger(others) || others < 1) {
    throw new BarycastError('CONFIG', 'Randomised response needs at least two symbols.');
  }
  for (const tier of tiers) checkTier(tier, delta);
  return tiers.map(({ localEpsilon }, target) => {
    const odds = Math.exp(localEpsilon);
    // Another device says each symbol with at least its chance of a lie, which covers this much of the target.
    const laws = tiers.map((tier, at) => {
      const chance = (2 * (odds + others)) / ((odds + 1) * (Math.exp(tier.localEpsilon) + others));
      return binomialLaw(tier.devices - Number(at === target), chance, negligibleBeside(delta));
    });
    return epsilonOf(coverFrom(localEpsilon, laws.reduce(lawOfSum)), delta);
  });
}

export function blanketEpsilon(tier: Tier, symbols: number, delta: number): number {
  checkTier(tier, delta);
  return manySymbolEpsilon(tier, symbols, delta, false);
}

export interface PaperSetting {
  readonly devices: number;
  readonly dims: number;
  readonly share: number;
  /** For one feature. */
  readonly localEpsilon: number;
  readonly delta: number;
}

export interface PaperEstimate {
  readonly name: string;
  readonly epsilon: number;
  /** Less than binary randomised response is known to leak in this crowd. */
  readonly isBelowLowerBound: boolean;
  readonly note: string;
}

/** The paper's central epsilons for one window of binary randomised response, beside what is known to hold. */
export function paperEstimates({ devices, dims, share, localEpsilon, delta }: PaperSetting): {
  lowerBound: number;
  provenBound: number;
  estimates: PaperEstimate[];
} {
  const crowd = { devices, localEpsilon, randomiser: 'rr' } as const;
  const lowerBound = responseLowerBound(crowd, 2, delta);
  const square = (crowdSize: number, scale: number): number =>
    (14 * Math.log((2 * scale) / delta) * (Math.exp(localEpsilon) + 1)) / (crowdSize - 1);
  const figures = {
    'Lemma 1 as printed': square(devices, 1),
    'Lemma 1 with its square root': Math.sqrt(square(devices, 1)),
    'Theorem 1': Math.log1p(share * Math.expm1(Math.sqrt(square(dims, share)))),
  };
  return {
    lowerBound,
    provenBound: shuffledEpsilon(crowd, delta),
    estimates: Object.entries(figures).map(([name, epsilon]) => ({
      name,
      epsilon,
      isBelowLowerBound: epsilon < lowerBound,
      note: 'An estimate from the paper of Ye et al., not a guarantee.',
    })),
  };
}
