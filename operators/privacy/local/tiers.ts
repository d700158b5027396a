// Budgets that differ from device to device. A report shows its tier, so a device hides only among its own.
import type { Table } from '../../contract.js';
import type { Guarantee } from '../accountant/composition.js';
import type { Coins } from '../noise/coins.js';
import type { Randomiser } from '../randomisers/mechanism.js';
import type { ReportSummary } from '../summaries/report-summary.js';

/** The dearest tier within `maxEpsilon`, or failing that the cheapest. The choice must not depend on a reading. */
export function tierWithin(randomiser: Randomiser, maxEpsilon: number): Randomiser {
  const rising = (randomiser.tiers ?? [randomiser]).toSorted((a, b) => a.epsilon - b.epsilon);
  return rising.findLast(({ epsilon }) => epsilon <= maxEpsilon) ?? rising[0];
}

/** The tier of a simulated device. */
export function drawTier(randomiser: Randomiser, coins: Coins): Randomiser {
  if (!randomiser.tiers) return randomiser;
  let remaining = coins.uniform();
  return randomiser.tiers.find(({ share }) => (remaining -= share) < 0) ?? randomiser;
}

export interface BatchGuarantee {
  /** Of the device that is worst off. */
  readonly guarantee: Guarantee;
  /** To publish, if there are tiers. */
  readonly tables?: Record<string, Table>;
}

/** `guaranteeFor` gives the guarantee of a crowd in which all ran one randomiser. */
export function batchGuarantee(
  summary: ReportSummary,
  randomiser: Randomiser,
  guaranteeFor: (reports: number, randomiser: Randomiser) => Guarantee,
): BatchGuarantee {
  if (!randomiser.tiers || summary.count === 0) return { guarantee: guaranteeFor(summary.count, randomiser) };
  const counts = summary.tierCounts();
  const crowds = randomiser.tiers
    .map((tier, at) => ({ tier, reports: counts[at] }))
    .filter(({ reports }) => reports > 0)
    .map(({ tier, reports }) => ({ tier, reports, ...guaranteeFor(reports, tier) }));
  const worst = (part: keyof Guarantee): number => Math.max(...crowds.map((crowd) => crowd[part]));
  const rows = crowds.map(({ tier, reports, epsilon, delta }) => [tier.epsilon, reports, epsilon, delta]);
  return {
    guarantee: { epsilon: worst('epsilon'), delta: worst('delta') },
    tables: { tiers: { columns: ['localEpsilon', 'devices', 'epsilon', 'delta'], rows } },
  };
}
