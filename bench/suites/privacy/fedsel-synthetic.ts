import {
  accuracyOf,
  refineCentroids,
  sparseExamples,
  train,
} from '../../../tools/simulation/federated-training.js';
import { median } from '../../../tools/simulation/synthetic.js';
import { printTable, type Suite } from '../../measure/harness.js';

const [SETS, ROUNDS, DEVICES] = [20, 100, 480];

const CLASSIFIERS: { name: string; options: object; least?: number; epochs?: number }[] = [
  { name: 'sampling, epsilon 2', options: { epsilon: 2 }, least: 82 },
  { name: 'sampling, epsilon 4', options: { epsilon: 4 }, least: 90 },
  { name: 'exponential, epsilon 2', options: { epsilon: 2, selector: 'exponential' } },
  { name: 'encoding, epsilon 2', options: { epsilon: 2, selector: 'encoding' } },
  { name: 'flat, epsilon 2', options: { epsilon: 2, selector: 'flat' } },
  { name: 'flat, epsilon 2, rate 0.01', options: { epsilon: 2, selector: 'flat', learningRate: 0.01 } },
  { name: 'two reports at 2', options: { epsilon: 2 }, epochs: 2 },
  { name: 'the same, residual', options: { epsilon: 2, residual: true }, epochs: 2 },
  { name: 'the same, momentum 0.5', options: { epsilon: 2, residual: true, momentum: 0.5 }, epochs: 2 },
];

const CENTROIDS = [
  { epsilon: 4, devices: 10_000, most: 1.05 },
  { epsilon: 2, devices: 10_000 },
  { epsilon: 2, devices: 1000 },
  { epsilon: 4, devices: 10_000, isCold: true },
];

function verdict(target: number | undefined, isMet: boolean): string {
  if (target === undefined) return '';
  if (!isMet) process.exitCode = 1;
  return `${target}: ${isMet ? 'met' : 'MISSED'}`;
}

export const suite: Suite = {
  title: `fedsel on ${SETS} synthetic data sets: a classifier of 101 weights, and four centroids`,
  isLong: true,
  async run() {
    const scores = CLASSIFIERS.map((): number[] => []);
    for (let seed = 1; seed <= SETS; seed++) {
      const [{ space, rows }, tested] = sparseExamples(ROUNDS * DEVICES, 12_000, seed);
      for (const [at, { options, epochs = 1 }] of CLASSIFIERS.entries()) {
        const fleet = { space, rows: rows.subarray(0, rows.length / epochs) };
        const model = await train(fleet, { ...options, expectedCount: DEVICES }, ROUNDS, seed);
        scores[at].push(100 * accuracyOf(model, tested));
      }
    }
    printTable(
      ['classifier', 'accuracy, %', 'standard error', 'at least'],
      CLASSIFIERS.map(({ name, least }, at) => {
        const mean = scores[at].reduce((sum, score) => sum + score) / SETS;
        const error = Math.hypot(...scores[at].map((score) => score - mean)) / Math.sqrt(SETS * (SETS - 1));
        return [name, mean.toFixed(1), error.toFixed(1), verdict(least, mean >= least!)];
      }),
    );

    const rows = [];
    for (const { epsilon, devices, most, isCold } of CENTROIDS) {
      const runs = [];
      for (let seed = 1; seed <= SETS; seed++)
        runs.push(await refineCentroids(epsilon, devices, seed, { isCold }));
      const [start, end] = [median(runs.map((run) => run.start)), median(runs.map((run) => run.end))];
      rows.push([
        epsilon,
        devices,
        isCold ? 'random' : start.toFixed(2),
        end.toFixed(2),
        verdict(most, end <= most!),
      ]);
    }
    printTable(
      ['kmeans, epsilon', 'devices a round', 'cost at the start', 'after ten rounds', 'at most'],
      rows,
    );
  },
};
