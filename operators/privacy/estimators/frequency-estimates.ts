// From the number of reports that support each item to the items' shares, and how far off those are.
import type { Oracle, SupportLaw } from '../randomisers/frequency/oracle.js';

/** Some may be negative. */
export function unbiasedShares(
  { gain, strays }: SupportLaw,
  counts: Float64Array,
  reports: number,
): Float64Array {
  return counts.map((count, item) => (count / reports - strays[item]) / gain);
}

/**
 * The shares that maximise the sum of count · log(stray + gain · share), exactly. That is the likelihood if a
 * report names one item, and otherwise treats the items that it names as separate reports.
 */
export function likeliestShares({ gain, strays }: SupportLaw, counts: Float64Array): Float64Array {
  const shares = new Float64Array(counts.length);
  let kept = [...counts.keys()].filter((item) => counts[item] > 0);
  if (kept.length === 0) return shares.fill(1 / counts.length);
  for (;;) {
    const mass = kept.reduce((sum, item) => sum + strays[item] / gain, 1);
    const total = kept.reduce((sum, item) => sum + counts[item], 0);
    shares.fill(0);
    for (const item of kept) shares[item] = (counts[item] * mass) / total - strays[item] / gain;
    const positive = kept.filter((item) => shares[item] > 0);
    if (positive.length === kept.length) return shares;
    kept = positive;
  }
}

/** The variance that the coins give one report's unbiased share of `item`, which `share` of devices hold. */
export function reportVariance({ gain, strays }: SupportLaw, item: number, share: number): number {
  const [stray, hit] = [strays[item], strays[item] + gain];
  return (share * hit * (1 - hit) + (1 - share) * stray * (1 - stray)) / gain ** 2;
}

/** As `reportVariance`, for the sum over any `members` items of an oracle that treats all items alike. */
export function groupVariance(oracle: Oracle, members: number, share: number): number {
  const { gain, strays, picks } = oracle;
  if (picks === undefined) return members * reportVariance(oracle, 0, share / members);
  const [hit, others] = [strays[0] + gain, strays.length - 1];
  // The picks beside the true item are a sample without replacement, of which `marked` would count.
  const given = (isMember: number): number => {
    const marked = (members - isMember) / others;
    const spread = (draws: number): number =>
      (draws * marked * (1 - marked) * (others - draws)) / Math.max(1, others - 1);
    return hit * spread(picks - 1) + (1 - hit) * spread(picks) + hit * (1 - hit) * (isMember - marked) ** 2;
  };
  return (share * given(1) + (1 - share) * given(0)) / gain ** 2;
}

/** What it adds to a share's variance that only `reports` of all `devices` were asked about it. */
export function samplingVariance(share: number, reports: number, devices: number): number {
  return Math.max(0, share * (1 - share) * (1 / reports - 1 / devices));
}

/** The expected sum over items of the unbiased share's squared error, against the reporting devices' own shares. */
export function predictedSquaredError(law: SupportLaw, reports: number, shares?: ArrayLike<number>): number {
  const { length } = law.strays;
  return (
    law.strays.reduce((sum, _, item) => sum + reportVariance(law, item, shares?.[item] ?? 1 / length), 0) /
    reports
  );
}
