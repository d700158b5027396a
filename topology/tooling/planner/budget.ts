// What a pipeline reveals as it is written, and the settings that would meet a target.
import type { Guarantee } from '../../../operators/privacy/accountant/composition.js';
import {
  fewestDevices,
  largestLocalEpsilon,
  leastWhole,
  smallestCrowd,
} from '../../../operators/privacy/accountant/planner.js';
import { crowdCost, gainsFromShuffling } from '../../../operators/privacy/local/crowd-cost.js';
import type { Job } from '../../pipeline/compile.js';
import { centralOptionsOf, crowdRules } from '../../pipeline/privacy-settings.js';
import { mostReleasesOfUnit } from '../../stages/central-ledger.js';
import { privateOptionsOf, randomiserOf, variantOf } from './variant.js';

/** Epsilons are searched in these parts of one. */
const PARTS = 1000;
const MOST_EPSILON = 64;
const ROUNDING = 1 + 1e-12;

export interface Span {
  /** In one window and group. */
  readonly devices: number;
  readonly windows: number;
}

export interface TargetForecast extends Guarantee {
  /** By the pipeline as it is written. */
  readonly isMet: boolean;
  /** The options with the largest epsilon that meet it. Null if there are none. */
  readonly operator: { readonly epsilon: number; readonly delta?: number } | null;
  /** The fewest devices in each window that meet it at the pipeline's own epsilon. Null if no number does, or under central privacy. */
  readonly smallestBatch: number | null;
}

export interface Budget {
  /** Of one report. Null under central privacy. */
  readonly localEpsilon: number | null;
  readonly window: Guarantee;
  /** Of all the windows together. */
  readonly total: Guarantee;
  /** What `privacy.spent` will say by then. The aggregator adds windows up, which is looser than `total`. */
  readonly spent: Guarantee;
  /** The smallest window that is still released. */
  readonly atMinBatch: (Guarantee & { readonly devices: number }) | null;
  readonly target: TargetForecast | null;
}

const isWithin = (cost: Guarantee, target: Guarantee): boolean =>
  cost.epsilon <= target.epsilon * ROUNDING && cost.delta <= target.delta * ROUNDING;

/** Methods refuse an epsilon for being too small, so a refusal sends the search upwards. */
function largestEpsilon(
  variantAt: (epsilon: number) => Job | string,
  meets: (job: Job) => boolean,
  most: number,
): Job | undefined {
  const isTooLarge = (parts: number): boolean => {
    const variant = variantAt(parts / PARTS);
    return typeof variant !== 'string' && !meets(variant);
  };
  const parts = leastWhole(isTooLarge, 0, Math.floor(Math.min(most, MOST_EPSILON) * PARTS) + 1) - 1;
  const found = variantAt(parts / PARTS);
  return typeof found === 'string' ? undefined : found;
}

function localTarget(
  job: Job,
  { devices, windows }: Span,
  target: Guarantee,
  total: Guarantee,
): TargetForecast {
  const rules = { ...crowdRules(job.pipeline), delta: target.delta };
  const randomiser = randomiserOf(job);
  const isMet = isWithin(total, target);
  // No plan does better than one window of randomised response, whose figures are quick to find.
  const isShuffled = gainsFromShuffling(randomiser);
  const most = isShuffled ? largestLocalEpsilon({ devices, randomiser: 'rr' }, target) + 1 / PARTS : Infinity;
  const least = isShuffled && smallestCrowd({ localEpsilon: randomiser.epsilon, randomiser: 'rr' }, target);
  const found = largestEpsilon(
    (epsilon) => variantOf(job.pipeline, { epsilon }),
    (variant) => isWithin(crowdCost(randomiserOf(variant), devices, windows, rules), target),
    most,
  );
  const isEnough = (count: number): boolean => isWithin(crowdCost(randomiser, count, windows, rules), target);
  return {
    ...target,
    isMet,
    operator: found ? { epsilon: privateOptionsOf(found.pipeline).epsilon } : null,
    smallestBatch: least ? (fewestDevices(isEnough, least) ?? null) : isMet ? 1 : null,
  };
}

function localBudget(job: Job, span: Span, epsilon?: number, delta?: number): Budget {
  const { devices, windows } = span;
  const [randomiser, rules] = [randomiserOf(job), crowdRules(job.pipeline)];
  delta ??= rules.delta;
  const window = crowdCost(randomiser, devices, 1, rules);
  const total = crowdCost(randomiser, devices, windows, { ...rules, delta });
  return {
    localEpsilon: randomiser.epsilon,
    window,
    total,
    spent: { epsilon: windows * window.epsilon, delta: Math.min(1, windows * window.delta) },
    atMinBatch: { devices: rules.minBatch, ...crowdCost(randomiser, rules.minBatch, 1, rules) },
    target: epsilon === undefined ? null : localTarget(job, span, { epsilon, delta }, total),
  };
}

function centralBudget(job: Job, { windows }: Span, epsilon?: number, delta?: number): Budget {
  const releases = Math.min(windows, mostReleasesOfUnit(job.pipeline) ?? Infinity);
  const totalOf = ({ central }: Job): Guarantee => central!.costOf(releases);
  const [own, total] = [centralOptionsOf(job.pipeline).delta, totalOf(job)];
  const budget = {
    localEpsilon: null,
    window: job.central!.costOf(1),
    total,
    spent: total,
    atMinBatch: null,
  };
  if (epsilon === undefined) return { ...budget, target: null };

  const target = { epsilon, delta: delta ?? own };
  const variantAt = (epsilon: number): Job | string => {
    const variant = variantOf(job.pipeline, { epsilon });
    if (typeof variant === 'string' || totalOf(variant).delta <= target.delta * ROUNDING) return variant;
    // The total delta is in proportion to the option, unless it has reached 1. Two digits, rounded down.
    const fitting =
      (own * target.delta) / (totalOf(variant).delta < 1 ? totalOf(variant).delta : own * releases);
    const digit = 10 ** (Math.floor(Math.log10(fitting)) - 1);
    return variantOf(job.pipeline, {
      epsilon,
      delta: Number((Math.floor((fitting / digit) * ROUNDING) * digit).toPrecision(2)),
    });
  };
  const found = largestEpsilon(variantAt, (variant) => isWithin(totalOf(variant), target), Infinity);
  const options = found && centralOptionsOf(found.pipeline);
  const operator = options ? { epsilon: options.epsilon, delta: options.delta } : null;
  return { ...budget, target: { ...target, isMet: isWithin(total, target), operator, smallestBatch: null } };
}

/** `epsilon` and `delta` are a target for all the windows together. Delta's default is the pipeline's own. */
export function forecastBudget(job: Job, span: Span, epsilon?: number, delta?: number): Budget {
  return (job.central ? centralBudget : localBudget)(job, span, epsilon, delta);
}
