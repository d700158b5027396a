// What a crowd's reports reveal over many windows, by the accountant that publishes the guarantee.
import { composedEpsilon, type Guarantee } from '../accountant/composition.js';
import type { Randomiser } from '../randomisers/mechanism.js';
import { type CrowdRules, guaranteeOf } from './release.js';

/** False if reports are not independent, which the bounds for shuffling assume, or have no finite epsilon. */
export function gainsFromShuffling({ residual, dealt, epsilon }: Randomiser): boolean {
  return !residual && !dealt && epsilon < Infinity;
}

function tierCost(tier: Randomiser, reports: number, windows: number, rules: CrowdRules): Guarantee {
  const each = guaranteeOf(reports, tier, { ...rules, delta: rules.delta / windows });
  const added = { epsilon: windows * each.epsilon, delta: each.delta && rules.delta };
  if (windows === 1 || !gainsFromShuffling(tier)) return added;
  const devices = Math.max(1, reports - rules.assumedCorrupt);
  const epsilon = composedEpsilon(
    { devices, localEpsilon: tier.epsilon, randomiser: tier.kind },
    windows,
    rules.delta,
  );
  return epsilon < added.epsilon ? { epsilon, delta: rules.delta } : added;
}

/** For the device that is worst off, if tiers get their expected shares. `rules.delta` is for all the windows together. */
export function crowdCost(
  randomiser: Randomiser,
  devices: number,
  windows: number,
  rules: CrowdRules,
): Guarantee {
  const costs = (randomiser.tiers ?? [{ ...randomiser, share: 1 }]).map((tier) =>
    tierCost(tier, Math.floor(devices * tier.share + 1e-9), windows, rules),
  );
  const worst = (part: keyof Guarantee): number => Math.max(...costs.map((cost) => cost[part]));
  return { epsilon: worst('epsilon'), delta: worst('delta') };
}
