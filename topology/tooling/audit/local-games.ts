import { seededRandom } from '../../../operators/core/random.js';
import type { Game } from '../../../operators/privacy/audit/game.js';
import { randomiserGames } from '../../../operators/privacy/audit/randomiser-games.js';
import { extremePairs } from '../../../operators/privacy/audit/report-game.js';
import { drawTier } from '../../../operators/privacy/local/tiers.js';
import { seededCoins } from '../../../operators/privacy/noise/seeded-coins.js';
import type { Randomiser } from '../../../operators/privacy/randomisers/mechanism.js';
import type { Job } from '../../pipeline/compile.js';
import { crowdRules } from '../../pipeline/privacy-settings.js';
import { planFeatures } from '../../protocols/local-privacy/aggregator/plan-book.js';

const DEFAULT_BATCH = 1000;
const REHEARSAL_DEVICES = 1000;

/** Under the first plan, and under the one that follows a window of made-up readings if that differs. */
export async function randomisersOf({ local }: Job): Promise<Randomiser[]> {
  const [mechanism, random] = [local!.mechanism, seededRandom('rehearsal')];
  const parameters = local!.firstParameters(random);
  const [first, reports, coins] = [mechanism(parameters), local!.open(parameters), seededCoins('rehearsal')];
  for (let device = 0; device < REHEARSAL_DEVICES; device++) {
    const point = new Float64Array(first.dims).map(() => random() ** 2);
    reports.add(drawTier(first, coins).randomise(point, coins));
  }
  const next = local!.nextParameters(parameters, await local!.solve(reports, { random }), random);
  return JSON.stringify(next) === JSON.stringify(parameters) ? [first] : [first, mechanism(next)];
}

/** Holds `runs` to `claims`, plan by plan. */
export function reportGames(job: Job, claims: readonly Randomiser[], runs: readonly Randomiser[]): Game[] {
  const rules = crowdRules(job.pipeline);
  const { expectedCount = DEFAULT_BATCH } = job.pipeline.operator as { expectedCount?: number };
  const fleet = {
    rules,
    devices: Math.max(rules.minBatch, expectedCount),
    pairs: extremePairs(planFeatures(job).map(({ wraps }) => wraps === true)),
  };
  return claims.flatMap((claim, plan) =>
    randomiserGames(claim, runs[plan] ?? runs[0], plan > 0 ? ', later plan' : '', fleet),
  );
}
