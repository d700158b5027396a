// Every claim that a Randomiser makes, as games.
import { coordinateOfSlice } from '../../core/geometry/space.js';
import { countedEpsilon } from '../accountant/response-bounds.js';
import { type CrowdRules, guaranteeOf } from '../local/release.js';
import { seededCoins } from '../noise/seeded-coins.js';
import type { Token } from '../randomisers/dealt-response.js';
import type { Randomiser } from '../randomisers/mechanism.js';
import { errorRates } from './bound.js';
import type { Game } from './game.js';
import { type Pair, type Reporter, reportGame } from './report-game.js';

export interface Fleet {
  /** The reports in a batch. */
  readonly devices: number;
  readonly rules: CrowdRules;
  readonly pairs: readonly Pair[];
}

const EARLIER_REPORTS = 8;
const MOST_BUDGETS = 8;

/** Half the reports of a device that keeps a residual are its first, and half come after several others. */
function reporterOf(randomiser: Randomiser, token?: Token): Reporter {
  const { dims, reportBytes, residual, namesDevice } = randomiser;
  return {
    reportBytes,
    reportsOf(point, coins) {
      if (!residual) return () => randomiser.randomise(point, coins, token);
      // A private past may differ with the input. One that was sent under a pseudonym is known, so it must not.
      const [earlier, earlierCoins] = namesDevice
        ? [new Float64Array(dims).fill(0.5), seededCoins('known past')]
        : [point, coins];
      const pasts = [0, 1].map(() => new Float64Array(residual.length));
      for (let report = 0; report < EARLIER_REPORTS; report++)
        residual.randomise(pasts[1], earlier, earlierCoins);
      return () => residual.randomise(pasts[coins.below(2)].slice(), point, coins);
    },
  };
}

/**
 * The observer's guess makes each report one bit, and it can count those in a shuffled batch. If the true error
 * rates are lower than their bounds, it could add errors. So the count's loss at the bounds is a lower bound.
 */
function batchCorollary(claims: Randomiser, label: string, { devices, rules }: Fleet): Game['corollary'] {
  const guarantee = guaranteeOf(devices, claims, rules);
  if (guarantee.epsilon >= claims.epsilon) return undefined;
  // The claim for dealt tokens holds even if the observer knows who sent each report.
  const honest = claims.dealt ? 1 : Math.max(1, devices - rules.assumedCorrupt);
  return {
    subject: `a shuffled batch of ${devices}${label}`,
    ...guarantee,
    epsilonOf(errors, alpha) {
      const { positive, negative } = errorRates(errors, alpha);
      if (positive + negative >= 1) return 0;
      return Math.max(
        countedEpsilon(honest, positive, 1 - negative, rules.delta),
        countedEpsilon(honest, negative, 1 - positive, rules.delta),
      );
    },
  };
}

/** A category's budget limits the evidence for it, and not that against it. One category stands for each budget. */
function itemGames({ itemEpsilons = [] }: Randomiser, runs: Randomiser, label: string): Game[] {
  const pointOf = (item: number): Float64Array =>
    Float64Array.of(coordinateOfSlice(item, itemEpsilons.length));
  const budgets = [...new Set(itemEpsilons)].filter(Number.isFinite).sort((a, b) => a - b);
  return budgets
    .filter((_, at) => at % Math.ceil(budgets.length / MOST_BUDGETS) === 0)
    .map((epsilon) => {
      const item = itemEpsilons.indexOf(epsilon);
      const subject = `one report, as evidence for category ${item + 1}${label}`;
      const pair = [pointOf(item), pointOf((item + 1) % itemEpsilons.length)] as const;
      return reportGame({ subject, epsilon, delta: 0, isOneSided: true }, reporterOf(runs), [pair]);
    });
}

function tierGames(claims: Randomiser, runs: Randomiser, label: string, fleet: Fleet): Game[] {
  const { epsilon, dealt } = claims;
  const gameOf = (subject: string, token?: Token): Game =>
    reportGame({ subject: subject + label, epsilon, delta: 0 }, reporterOf(runs, token), fleet.pairs);
  const tokens: Token[] = dealt ? [1, -1] : [];
  return [
    ...(epsilon < Infinity
      ? [{ ...gameOf('one report'), corollary: batchCorollary(claims, label, fleet) }]
      : []),
    ...tokens.map((token) => gameOf(`one report and its token ${token}`, token)),
    ...itemGames(claims, runs, label),
  ];
}

/** `runs` is held to what `claims` states. They differ only under a planted fault. `label` ends each subject. */
export function randomiserGames(claims: Randomiser, runs: Randomiser, label: string, fleet: Fleet): Game[] {
  if (!claims.tiers) return tierGames(claims, runs, label, fleet);
  return claims.tiers.flatMap((tier, at) =>
    tierGames(tier, runs.tiers?.[at] ?? runs, `${label}, tier ${at + 1}`, fleet),
  );
}
