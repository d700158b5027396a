// Figures to set beside an audit of the batched Gaussian mechanism. Neither is a guarantee for it.
import { sumOfCopies } from '../accountant/composition.js';
import { leastSatisfying, normalTail } from '../numerics/special-functions.js';
import type { BatchSetting } from './batched-gaussian.js';

/** In deviations. */
const REACH = 9;
const CUTS = 4000;
const MOST_STEPS = 2 ** 14;
const NEGLIGIBLE = 1e-13;

/** What the largest sum of one fully shuffled epoch reveals to the worst-case adversary. */
export function shuffledLowerBound({ sigma, batches, delta }: BatchSetting): number {
  const isPassed = (cut: number, shift: number): number =>
    -Math.expm1(
      Math.log1p(-normalTail((cut - shift) / sigma)) + (batches - 1) * Math.log1p(-normalTail(cut / sigma)),
    );
  let best = 1;
  for (let step = 1; step <= CUTS; step++) {
    const cut = ((2 + REACH * sigma) * step) / CUTS;
    best = Math.max(best, (isPassed(cut, 2) - delta) / isPassed(cut, 1));
  }
  return Math.log(best);
}

/** The epsilon if each record joined each batch by a coin of its own. Losses are rounded to the nearest step. */
export function poissonEpsilon({ sigma, batches, epochs, delta }: BatchSetting): number {
  const [share, copies] = [1 / batches, batches * epochs];
  const lossAt = (sum: number): number => Math.log(1 - share + share * Math.exp((sum - 0.5) / sigma ** 2));
  const chanceAbove = (loss: number): number => {
    const sum = 0.5 + sigma ** 2 * Math.log((Math.expm1(loss) + share) / share);
    return sum > -Infinity
      ? (1 - share) * normalTail(sum / sigma) + share * normalTail((sum - 1) / sigma)
      : 1;
  };
  const [least, most] = [lossAt(-REACH * sigma), lossAt(1 + REACH * sigma)];
  const step = ((most - least) * Math.max(1, Math.sqrt(copies) / 10, epochs)) / MOST_STEPS;
  const first = Math.floor(least / step);
  const above = Float64Array.from({ length: Math.ceil(most / step) - first + 2 }, (_, at) =>
    chanceAbove((first + at - 0.5) * step),
  );
  const masses = above.subarray(1).map((rest, at) => above[at] - rest);
  const total = sumOfCopies({ first, masses, lost: 0 }, copies, NEGLIGIBLE);
  const deltaAt = (epsilon: number): number =>
    total.masses.reduce(
      (sum, mass, at) => sum + mass * Math.max(0, -Math.expm1(epsilon - (total.first + at) * step)),
      0,
    );
  return leastSatisfying((epsilon) => deltaAt(epsilon) <= delta, 0, copies * most, 1e-4);
}
