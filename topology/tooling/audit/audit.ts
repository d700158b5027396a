// Audits the code that a pipeline would run, on made-up inputs. It reads no data, key or topic.
import { BarycastError } from '../../../common/errors.js';
import { deviceChosenTopFeatures } from '../../../operators/methods/ldp-mean/planted-fault.js';
import { type Finding, type Game, judgeAll, type Verdict } from '../../../operators/privacy/audit/game.js';
import { SHUFFLE_FAULTS, withHalvedNoise } from '../../../operators/privacy/audit/planted-faults.js';
import { exactShuffleLoss, shuffleGame } from '../../../operators/privacy/audit/shuffle-game.js';
import { type Curator, curatorWith } from '../../../operators/privacy/central/curator.js';
import { type Coins, secureCoins } from '../../../operators/privacy/noise/coins.js';
import { seededCoins } from '../../../operators/privacy/noise/seeded-coins.js';
import { kindOf, namesOfKind } from '../../../operators/registry.js';
import { compile, type Job } from '../../pipeline/compile.js';
import { crowdRules } from '../../pipeline/privacy-settings.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { centralGames, type Check } from './central-games.js';
import { type Fault, FAULTS } from './choices.js';
import { randomisersOf, reportGames } from './local-games.js';
import { realShuffler } from './real-shuffler.js';

/** Here shuffling earns much, so a poor shuffle shows within two thousand runs. */
const SHUFFLED_CROWD = { devices: 1000, localEpsilon: 4 };
const SHUFFLE_COST = 50;
/** Half of the largest epsilon that a method takes. */
const MOST_DOUBLED = 32;
/** Of the features, under the fault that lets a device choose them. */
const CHOSEN_SHARE = 0.5;
const UNPROTECTED =
  'Some categories are unprotected, so no epsilon is claimed for a whole report. Only the others were audited.';

export interface AuditOptions {
  /** On each input of a game. */
  readonly runs: number;
  /** That no game raises a false alarm. */
  readonly confidence: number;
  /** Without one, the coins are those of production. */
  readonly seed?: string;
  readonly onStart?: (game: Game, place: number, count: number) => void;
}

export interface PipelineAuditOptions extends AuditOptions {
  readonly plant?: Fault;
  /** Leaves out the shuffler, which is the same for every local method. */
  readonly skipShuffler?: boolean;
}

export interface Audit {
  readonly pipeline: string;
  readonly method: string;
  readonly planted: Fault | null;
  readonly verdict: Verdict;
  readonly confidence: number;
  readonly findings: Finding[];
  readonly checks: Check[];
  readonly notes: string[];
}

interface Trial {
  readonly games: Game[];
  readonly checks: Check[];
  readonly notes: string[];
}

export function coinsFor({ seed }: AuditOptions): Coins {
  return seed === undefined ? secureCoins() : seededCoins(seed);
}

export function verdictOf(parts: readonly { verdict: Verdict }[]): Verdict {
  return parts.some(({ verdict }) => verdict === 'violation') ? 'violation' : 'no violation found';
}

function withDoubledEpsilon({ pipeline }: Job): Job {
  const { epsilon } = pipeline.operator as { epsilon: number };
  if (epsilon > MOST_DOUBLED)
    throw new BarycastError('CONFIG', `Only an epsilon of up to ${MOST_DOUBLED} can be doubled.`);
  return compile({ ...pipeline, operator: { ...pipeline.operator, epsilon: 2 * epsilon } } as Pipeline);
}

async function shufflerGame({ pipeline }: Job, plant?: Fault): Promise<Game> {
  const setting = { ...SHUFFLED_CROWD, delta: crowdRules(pipeline).delta };
  const real = await realShuffler(setting.devices);
  const fault = Object.entries(SHUFFLE_FAULTS).find(([name]) => name === plant)?.[1];
  const subject = `the shuffler, on ${setting.devices} bits at local epsilon ${setting.localEpsilon}`;
  return {
    ...shuffleGame(subject, fault?.(real) ?? real, setting),
    cost: SHUFFLE_COST,
    exact: fault ? undefined : exactShuffleLoss(setting),
  };
}

async function localTrial(job: Job, { plant, skipShuffler }: PipelineAuditOptions): Promise<Trial> {
  const claims = await randomisersOf(job);
  let runs = claims;
  if (plant === 'doubled-epsilon') runs = await randomisersOf(withDoubledEpsilon(job));
  if (plant === 'device-selection')
    runs = claims.map(({ dims, epsilon }) => deviceChosenTopFeatures(dims, CHOSEN_SHARE, epsilon));
  return {
    games: [...reportGames(job, claims, runs), ...(skipShuffler ? [] : [await shufflerGame(job, plant)])],
    checks: [],
    notes: claims[0].epsilon === Infinity ? [UNPROTECTED] : [],
  };
}

function checkSuits(job: Job, plant?: Fault): void {
  const { layout, pipeline, space } = job;
  const { method } = pipeline.operator;
  if (!layout.isPrivate) {
    const names = namesOfKind('central', 'local').join(', ');
    throw new BarycastError(
      'CONFIG',
      `${method} is not private: it adds no noise and claims no epsilon, so there is nothing to audit. The private methods are ${names}.`,
    );
  }
  const suited = Object.entries(FAULTS)
    .filter(([, model]) => ['any', kindOf(job.method), method].includes(model))
    .map(([name]) => name);
  if (plant && !suited.includes(plant))
    throw new BarycastError(
      'CONFIG',
      `${plant} cannot be planted in ${method}. Choose from ${suited.join(', ')}.`,
    );
  if (plant === 'device-selection' && space.measures.length < 2)
    throw new BarycastError('CONFIG', `${plant} needs at least two features to choose from.`);
}

export function powerNotes(findings: readonly Finding[]): string[] {
  const blind = findings.filter(({ claimed, ceiling }) => ceiling <= claimed);
  return blind.map(
    ({ subject }) =>
      `These runs could not have shown a violation for ${subject}: the ceiling is under the claim. Ten times the runs raise a game's ceiling by 2.3.`,
  );
}

export async function auditPipeline(pipeline: Pipeline, options: PipelineAuditOptions): Promise<Audit> {
  const { runs, confidence, plant, onStart } = options;
  const [job, coins] = [compile(pipeline), coinsFor(options)];
  checkSuits(job, plant);
  const curatorOf = (own: Coins): Curator =>
    plant === 'halved-noise' ? withHalvedNoise(curatorWith(own)) : curatorWith(own);
  const { games, checks, notes }: Trial = job.local
    ? await localTrial(job, options)
    : await centralGames(job, plant === 'doubled-epsilon' ? withDoubledEpsilon(job) : job, curatorOf, coins);
  const findings = await judgeAll(games, { runs, alpha: 1 - confidence, coins }, onStart);
  return {
    pipeline: pipeline.name,
    method: pipeline.operator.method,
    planted: plant ?? null,
    verdict: verdictOf([...findings, ...checks]),
    confidence,
    findings,
    checks,
    notes: [...notes, ...powerNotes(findings)],
  };
}
