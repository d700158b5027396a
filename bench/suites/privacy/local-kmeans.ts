import {
  ballFleet,
  boxFleet,
  costWithoutPrivacy,
  localKMeans,
  meanCost,
  simulateWindow,
} from '../../../tools/simulation/local-simulation.js';
import { median } from '../../../tools/simulation/synthetic.js';
import { printTable, type Suite } from '../../measure/harness.js';

const DEVICES = 100_000;

interface Case {
  readonly dims: number;
  readonly options: { epsilon: number; algorithm: string; shape?: 'ball'; reach?: number };
  readonly seeds: number;
  /** For the ratio to k-means++, or on the ball for the cost. Too low a figure means that noise is missing. */
  readonly target?: readonly [number, number];
}

const CASES: Case[] = [
  { dims: 2, options: { epsilon: 4, algorithm: 'grid' }, seeds: 10, target: [0, 1.05] },
  { dims: 2, options: { epsilon: 1, algorithm: 'grid' }, seeds: 10, target: [0, 1.35] },
  { dims: 5, options: { epsilon: 4, algorithm: 'grid' }, seeds: 10, target: [0, 1.25] },
  { dims: 10, options: { epsilon: 4, algorithm: 'cell-sums' }, seeds: 10, target: [0, 1.3] },
  {
    dims: 100,
    options: { epsilon: 4, algorithm: 'cell-sums', shape: 'ball' },
    seeds: 10,
    target: [0, 0.045],
  },
  {
    dims: 100,
    options: { epsilon: 1, algorithm: 'cell-sums', shape: 'ball' },
    seeds: 10,
    target: [0.3, 0.45],
  },
  { dims: 2, options: { epsilon: 4, algorithm: 'net-tree' }, seeds: 5 },
  { dims: 5, options: { epsilon: 4, algorithm: 'net-tree' }, seeds: 5 },
  { dims: 2, options: { epsilon: 4, algorithm: 'lsh-tree' }, seeds: 5 },
  { dims: 10, options: { epsilon: 4, algorithm: 'lsh-tree' }, seeds: 5 },
  { dims: 2, options: { epsilon: 4, algorithm: 'metric-grid' }, seeds: 5 },
  { dims: 2, options: { epsilon: 8, algorithm: 'metric-grid', reach: 1 }, seeds: 5, target: [0, 1.4] },
  {
    dims: 2,
    options: { epsilon: 8, algorithm: 'metric-plain', reach: 1 },
    seeds: 5,
    target: [2.5, Infinity],
  },
  { dims: 10, options: { epsilon: 32, algorithm: 'metric-plain', reach: 1 }, seeds: 5, target: [0, 1.8] },
];

export const suite: Suite = {
  title: `ldp-kmeans beside k-means++, ${DEVICES} devices, k = 8, median over seeds`,
  isLong: true,
  async run() {
    const rows = [];
    for (const { dims, options, seeds, target } of CASES) {
      const isBall = options.shape === 'ball';
      const [costs, ratios]: number[][] = [[], []];
      for (let seed = 1; seed <= seeds; seed++) {
        const fleet = (isBall ? ballFleet : boxFleet)(DEVICES, dims, seed);
        const cost = meanCost(fleet, await simulateWindow(localKMeans(dims, options), fleet, seed));
        costs.push(isBall ? 4 * cost : cost);
        if (!isBall) ratios.push(cost / (await costWithoutPrivacy(fleet)));
      }
      const figure = median(isBall ? costs : ratios);
      const isMet = !target || (figure >= target[0] && figure <= target[1] && Number.isFinite(figure));
      if (!isMet) process.exitCode = 1;
      rows.push([
        `${options.algorithm}, ${isBall ? 'ball' : 'box'}`,
        dims,
        options.epsilon,
        median(costs).toPrecision(3),
        isBall ? '' : figure.toFixed(3),
        `${costs.filter((cost) => cost === Infinity).length} of ${seeds}`,
        target ? `${target.join(' to ')}: ${isMet ? 'met' : 'MISSED'}` : '',
      ]);
    }
    printTable(['algorithm', 'features', 'epsilon', 'cost', 'over k-means++', 'withheld', 'target'], rows);
  },
};
