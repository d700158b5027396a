import { poissonEpsilon, shuffledLowerBound } from '../../../operators/privacy/audit/batch-references.js';
import {
  ADVERSARIES,
  batchGame,
  type BatchSetting,
  ORDERS,
  provenEpsilon,
} from '../../../operators/privacy/audit/batched-gaussian.js';
import { type Finding, judgeAll, type Verdict } from '../../../operators/privacy/audit/game.js';
import { type AuditOptions, coinsFor, powerNotes, verdictOf } from './audit.js';

export interface Experiment extends BatchSetting {
  readonly experiment: 'batched-gaussian';
  /** On the proven epsilon. */
  readonly verdict: Verdict;
  readonly confidence: number;
  readonly provenEpsilon: number;
  /** No guarantee: it would hold only if batches were sampled, and not cut from an order. */
  readonly poissonEpsilon: number;
  /** For one epoch of the full shuffle and the worst-case adversary, by formula. */
  readonly lowerBound: number;
  readonly findings: (Finding & { readonly refutesPoisson: boolean })[];
  readonly notes: string[];
}

/** The batched Gaussian mechanism in each order, against each adversary. */
export async function batchExperiment(setting: BatchSetting, options: AuditOptions): Promise<Experiment> {
  const { runs, confidence, onStart } = options;
  const games = ORDERS.flatMap((order) =>
    ADVERSARIES.map((adversary) => batchGame(adversary, order, setting)),
  );
  const findings = await judgeAll(games, { runs, alpha: 1 - confidence, coins: coinsFor(options) }, onStart);
  const poisson = poissonEpsilon(setting);
  return {
    experiment: 'batched-gaussian',
    ...setting,
    verdict: verdictOf(findings),
    confidence,
    provenEpsilon: provenEpsilon(setting),
    poissonEpsilon: poisson,
    lowerBound: shuffledLowerBound(setting),
    findings: findings.map((finding) => ({ ...finding, refutesPoisson: finding.audited > poisson })),
    notes: powerNotes(findings.slice(0, 1)),
  };
}
