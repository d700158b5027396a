// The game of every audit: run a mechanism many times on each of two neighbouring inputs, and let an observer
// guess which it was. The observer is chosen on a fifth of the runs and judged on the rest, since choosing it
// on the runs that judge it, as the paper does, voids the confidence.
import type { Guarantee } from '../accountant/composition.js';
import type { Coins } from '../noise/coins.js';
import { ceilingOf, epsilonOfErrors, type Errors, type Terms } from './bound.js';
import { chooseObserver, errorsAt, luckiestObserver, type Scores } from './threshold.js';

const HELD_OUT_SHARE = 0.2;

export interface Effort {
  /** On each input. */
  readonly runs: number;
  /** The chance of a false alarm. */
  readonly alpha: number;
  readonly coins: Coins;
}

export interface Claim extends Guarantee {
  /** What the observer sees. */
  readonly subject: string;
  readonly isOneSided?: boolean;
}

export interface Game extends Claim {
  /** Independent runs, scored in one way or several. Higher scores must speak for the first input. */
  play(runs: number, coins: Coins): Scores[] | Promise<Scores[]>;
  /** A name for each way of scoring, if there are several. */
  readonly statistics?: readonly string[];
  /** How many times dearer than most a run is. The game gets as many times fewer. */
  readonly cost?: number;
  /** The loss of the two inputs, if it can be worked out. */
  readonly exact?: number;
  /** A further claim on which the same error rates bear, and so at no further risk. */
  readonly corollary?: Claim & { epsilonOf(errors: Errors, alpha: number): number };
}

export type Verdict = 'violation' | 'no violation found';

export interface Finding {
  readonly subject: string;
  readonly verdict: Verdict;
  readonly claimed: number;
  readonly delta: number;
  /** A lower bound on the true epsilon. */
  readonly audited: number;
  /** The most that these runs could have shown. */
  readonly ceiling: number;
  /** Of the counted runs. */
  readonly errors: Errors;
  readonly threshold: number;
  readonly statistic: string | null;
  readonly exact: number | null;
  /** The best of all thresholds on all runs. It holds at no stated confidence. */
  readonly estimate: number | null;
}

const LEAST_RUNS = 100;

function findingOf(
  { subject, epsilon, delta }: Claim,
  audited: number,
): Pick<Finding, 'subject' | 'verdict' | 'claimed' | 'delta' | 'audited'> {
  const verdict = audited > epsilon ? 'violation' : 'no violation found';
  return { subject, verdict, claimed: epsilon, delta, audited };
}

export async function judge(game: Game, { runs: wanted, alpha, coins }: Effort): Promise<Finding[]> {
  const runs = Math.max(LEAST_RUNS, Math.round(wanted / (game.cost ?? 1)));
  const terms: Terms = { delta: game.delta, alpha, isOneSided: game.isOneSided };
  const statistics = await game.play(runs, coins);
  const heldOut = Math.round(HELD_OUT_SHARE * runs);
  const part = ([first, second]: Scores, from: number, to: number): Scores => [
    first.subarray(from, to),
    second.subarray(from, to),
  ];
  const { statistic, threshold } = chooseObserver(
    statistics.map((scores) => part(scores, 0, heldOut)),
    terms,
  );
  const errors = errorsAt(part(statistics[statistic], heldOut, runs), threshold);
  const finding: Finding = {
    ...findingOf(game, epsilonOfErrors(errors, terms)),
    ceiling: ceilingOf(errors.runs, terms),
    errors,
    threshold,
    statistic: game.statistics?.[statistic] ?? null,
    exact: game.exact ?? null,
    estimate: epsilonOfErrors(luckiestObserver(statistics[statistic], terms).errors, terms),
  };
  const { corollary } = game;
  if (!corollary) return [finding];
  const ceiling = corollary.epsilonOf({ ...errors, falsePositives: 0, falseNegatives: 0 }, alpha);
  const implied = findingOf(corollary, corollary.epsilonOf(errors, alpha));
  return [finding, { ...finding, ...implied, ceiling, exact: null, estimate: null }];
}

/** The games share `alpha`. */
export async function judgeAll(
  games: readonly Game[],
  effort: Effort,
  onStart?: (game: Game, place: number, count: number) => void,
): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const [place, game] of games.entries()) {
    onStart?.(game, place, games.length);
    findings.push(...(await judge(game, { ...effort, alpha: effort.alpha / games.length })));
  }
  return findings;
}
