// From an observer's errors to a lower bound on epsilon: Algorithm 5 of Annamalai, Balle, Hayes and De Cristofaro,
// "To Shuffle or not to Shuffle: Auditing DP-SGD with Shuffling".
import { logGamma } from '../numerics/special-functions.js';

/** Of an observer who says whether a run had the first input or the second. */
export interface Errors {
  /** On each input. */
  readonly runs: number;
  /** Runs on the second input that were taken for the first. */
  readonly falsePositives: number;
  readonly falseNegatives: number;
}

export interface Terms {
  readonly delta: number;
  /** The chance that the bound is too high. */
  readonly alpha: number;
  /** Only evidence for the first input is limited. */
  readonly isOneSided?: boolean;
}

/** The Clopper-Pearson bound: the rate at which `events` or fewer in `runs` have only the chance `risk`. */
export function upperRate(events: number, runs: number, risk: number): number {
  if (events === runs) return 1;
  const others = runs - events;
  const logOrders = logGamma(runs + 1) - logGamma(events + 1) - logGamma(others + 1);
  // That chance's log is concave in log(1 - rate), so Newton's method closes in from the safe side.
  let logRest = Math.log1p(-(events + 1) / (runs + 2));
  for (let step = Infinity, left = 100; Math.abs(step) > 1e-9 * -logRest && left > 0; left--) {
    const odds = Math.expm1(-logRest);
    let sum = 1;
    for (let fewer = events, term = 1; fewer > 0 && term > sum * 1e-15; fewer--)
      sum += term *= fewer / (runs - fewer + 1) / odds;
    const logChance = logOrders + events * Math.log(odds) + runs * logRest + Math.log(sum);
    step = ((logChance - Math.log(risk)) * sum) / others;
    logRest -= step;
  }
  return -Math.expm1(logRest);
}

/** Both hold together, except with the chance `alpha`. */
export function errorRates(errors: Errors, alpha: number): { positive: number; negative: number } {
  return {
    positive: upperRate(errors.falsePositives, errors.runs, alpha / 2),
    negative: upperRate(errors.falseNegatives, errors.runs, alpha / 2),
  };
}

/** Negative where the errors show nothing, so that weak observers can still be ranked. */
export function evidenceOf(errors: Errors, { delta, alpha, isOneSided }: Terms): number {
  const { positive, negative } = errorRates(errors, alpha);
  const logRatio = (missed: number, mistaken: number): number =>
    Math.log(Math.max(0, 1 - delta - missed) / mistaken);
  return Math.max(logRatio(negative, positive), isOneSided ? -Infinity : logRatio(positive, negative));
}

export function epsilonOfErrors(errors: Errors, terms: Terms): number {
  return Math.max(0, evidenceOf(errors, terms));
}

/** What an observer who never errs would show in so many runs. */
export function ceilingOf(runs: number, terms: Terms): number {
  return epsilonOfErrors({ runs, falsePositives: 0, falseNegatives: 0 }, terms);
}
