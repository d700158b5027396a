import assert from 'node:assert/strict';
import { poissonEpsilon, shuffledLowerBound } from '../../../operators/privacy/audit/batch-references.js';
import {
  batchGame,
  type BatchSetting,
  type Order,
} from '../../../operators/privacy/audit/batched-gaussian.js';
import { type Finding, type Game, judge } from '../../../operators/privacy/audit/game.js';
import { SHUFFLE_FAULTS } from '../../../operators/privacy/audit/planted-faults.js';
import { shuffleGame, type Shuffler } from '../../../operators/privacy/audit/shuffle-game.js';
import { seededCoins } from '../../../operators/privacy/noise/seeded-coins.js';
import { realShuffler } from '../../../topology/tooling/audit/real-shuffler.js';
import { printTable, type Suite } from '../../measure/harness.js';

const SETTING: BatchSetting = { sigma: 1, batches: 100, batchSize: 1, epochs: 1, buffer: 10, delta: 1e-5 };
/** Ranges come from a few seeds of a separate simulation, so one more seed may fall a little outside. */
const SLACK = 0.15;

type Range = [low: number, high: number];

async function audited(game: Game, runs: number, [low, high]: Range): Promise<Finding> {
  const [finding] = await judge(game, { runs, alpha: 0.05, coins: seededCoins(game.subject) });
  const isExpected = finding.audited >= low * (1 - SLACK) && finding.audited <= high * (1 + SLACK);
  if (!isExpected) console.log(`UNEXPECTED ${game.subject}: ${finding.audited}, not ${low} to ${high}.`);
  if (!isExpected) process.exitCode = 1;
  return finding;
}

const figures = (...values: (number | null)[]): string[] => values.map((value) => value!.toFixed(2));

async function noiseLevels(): Promise<void> {
  const expected: [sigma: number, Range, paper: number][] = [
    [0.5, [4.71, 5.44], 8.96],
    [1, [1.59, 2.07], 4.01],
    [1.5, [0.2, 0.48], 1.44],
  ];
  const rows = [];
  for (const [sigma, range, paper] of expected) {
    const setting = { ...SETTING, sigma };
    const found = await audited(batchGame('worst-case', 'full', setting), 1e5, range);
    if (sigma === 1) assert(found.audited >= 1.4 && found.audited <= found.claimed);
    const known = [poissonEpsilon(setting), shuffledLowerBound(setting), found.claimed];
    rows.push([sigma, ...figures(...known, found.audited, found.estimate, paper)]);
  }
  printTable(['sigma', 'Poisson', 'lower bound', 'proven', 'audited', 'estimate', 'paper, 1e9 runs'], rows);
}

async function orders(): Promise<void> {
  const large = { sigma: 1.5, batchSize: 100 };
  const expected: [Order, Partial<BatchSetting>, runs: number, Range][] = [
    ['full', { sigma: 3.3 }, 5e5, [0.03, 0.05]],
    ['buffered', { sigma: 3.3 }, 5e5, [0.19, 0.22]],
    ['none', { sigma: 3.3 }, 5e5, [0.76, 0.88]],
    ['batch-then-shuffle', large, 1e5, [1.38, 1.84]],
    ['none', large, 1e5, [1.38, 1.84]],
  ];
  const rows = [];
  for (const [order, change, runs, range] of expected) {
    const setting = { ...SETTING, ...change };
    const found = await audited(batchGame('worst-case', order, setting), runs, range);
    const all = figures(poissonEpsilon(setting), found.claimed, found.audited, found.estimate);
    rows.push([order, setting.sigma, setting.batchSize, runs, ...all]);
  }
  printTable(['order', 'sigma', 'batch size', 'runs', 'Poisson', 'proven', 'audited', 'estimate'], rows);
}

/** Stands in for the real shuffler where that would take minutes. */
const permute: Shuffler = (devices, coins) => {
  const order = [...devices];
  for (let last = order.length - 1; last > 0; last--) {
    const [drawn, held] = [coins.below(last + 1), order[last]];
    order[last] = order[drawn];
    order[drawn] = held;
  }
  return order;
};

async function shufflers(): Promise<void> {
  const real = await realShuffler(1000);
  const buffered = SHUFFLE_FAULTS['buffered-shuffle'];
  const expected: [string, Shuffler, localEpsilon: number, runs: number, Range, isViolation?: boolean][] = [
    ['the real shuffler', real, 4, 2000, [0, 0.48], false],
    [
      'the real one for each of 8 partitions',
      SHUFFLE_FAULTS['partition-shuffle'](real),
      4,
      2000,
      [1.8, 4],
      true,
    ],
    ['full, simulated', permute, 4, 1e4, [0, 0.48], false],
    ['no shuffle', SHUFFLE_FAULTS['no-shuffle'](), 4, 1e4, [3.8, 4.02], true],
    ['buffers of 100, simulated', buffered(permute), 4, 1e4, [3.33, 3.91], true],
    ['buffers of 100, simulated', buffered(permute), 2, 1e4, [0, 0.41]],
    ['buffers of 100, simulated', buffered(permute), 2, 1e5, [0.4, 0.68], true],
  ];
  const rows = [];
  for (const [name, shuffle, localEpsilon, runs, range, isViolation] of expected) {
    const game = shuffleGame(name, shuffle, { devices: 1000, localEpsilon, delta: SETTING.delta });
    const found = await audited(game, runs, range);
    if (isViolation !== undefined) assert.equal(found.verdict === 'violation', isViolation, name);
    rows.push([name, localEpsilon, runs, ...figures(found.claimed, found.audited), found.verdict]);
  }
  printTable(['order', 'local epsilon', 'runs', 'claimed', 'audited', 'verdict'], rows);
}

export const suite: Suite = {
  title: "The auditor on the paper's batched Gaussian mechanism, and on sound and faulty shufflers",
  isLong: true,
  async run() {
    await noiseLevels();
    await orders();
    await shufflers();
  },
};
