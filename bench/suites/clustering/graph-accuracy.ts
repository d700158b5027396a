import { sumBy } from '../../../common/sum-by.js';
import { partiesOf, zonesOfRows } from '../../../tools/simulation/graph-rows.js';
import { matchedAccuracy, plantedNetwork } from '../../../tools/simulation/planted-network.js';
import { printTable, type Suite } from '../../measure/harness.js';

const SEEDS = 20;
const TARGET = 0.95;

const RUNS: { name: string; options: object; columns?: number; isHeld?: boolean }[] = [
  { name: 'one party', options: {}, isHeld: true },
  { name: 'one party, no filter', options: { smoothing: 0 } },
  { name: 'half the columns alone', options: {}, columns: 8 },
  { name: 'basic, 2 parties', options: { ...partiesOf(2), protocol: 'basic' }, isHeld: true },
  { name: 'optimised, 2 parties, 4 local', options: { ...partiesOf(2), localClusters: 4 }, isHeld: true },
  { name: 'optimised, 2 parties, 8 local', options: partiesOf(2), isHeld: true },
  { name: 'tree, 4 parties, 8 local', options: { ...partiesOf(4), protocol: 'tree' }, isHeld: true },
];

export const suite: Suite = {
  title: `graph on four planted zones of 1,200 nodes: mean and worst accuracy over ${SEEDS} networks`,
  async run() {
    const networks = Array.from({ length: SEEDS }, (_, seed) => plantedNetwork(seed));
    const table: string[][] = [];
    for (const { name, options, columns, isHeld } of RUNS) {
      const line = [name];
      let summed = 0;
      for (const weighting of ['mean', 'symmetric']) {
        const scores: number[] = [];
        for (const [seed, { classes, edges, rows }] of networks.entries()) {
          const { zones, details } = await zonesOfRows(
            classes.map((_, node) => `n${node}`),
            rows.map((row) => row.slice(0, columns)),
            { k: 4, edges, weighting, ...options },
            seed,
          );
          scores.push(matchedAccuracy(zones, classes));
          summed += (details!.summedValues ?? 0) / SEEDS / 2;
        }
        const mean = sumBy(scores, (score) => score) / SEEDS;
        const isMiss = isHeld && mean < TARGET;
        if (isMiss) process.exitCode = 1;
        line.push(`${mean.toFixed(3)}, ${Math.min(...scores).toFixed(3)}${isMiss ? ' MISS' : ''}`);
      }
      table.push([...line, summed.toFixed(0)]);
    }
    printTable(['', 'mean weighting', 'symmetric', 'values summed'], table);
  },
};
