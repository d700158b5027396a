// Table 2 of Zhang and others, "Attributed Graph Clustering in Collaborative Settings", 2024.
import { sumBy } from '../../../common/sum-by.js';
import { partiesOf, zonesOfRows } from '../../../tools/simulation/graph-rows.js';
import { matchedAccuracy } from '../../../tools/simulation/planted-network.js';
import { readDataLines } from '../../data/datasets.js';
import { printTable, type Suite } from '../../measure/harness.js';

const SEEDS = 10;
const PAPER = 67.81;
const [PAPER_MARGIN, OWN_MARGIN] = [3, 2];

const twoParties = { ...partiesOf(2), localClusters: 7 };
const RUNS: [name: string, options: object, paper: string][] = [
  ['one party', {}, '68.2'],
  ['2 parties, 7 local', twoParties, '67.8 ± 1.8'],
  ['2 parties, 14 local', partiesOf(2), '69.7 ± 1.0'],
  ['2 parties, 14 local, refined', { ...partiesOf(2), refine: true }, ''],
  ['one party, symmetric', { weighting: 'symmetric' }, '68.2'],
  ['2 parties, 7 local, symmetric', { ...twoParties, weighting: 'symmetric' }, '67.8 ± 1.8'],
];

export const suite: Suite = {
  title: `graph on Cora: accuracy in percent over ${SEEDS} seeds, beside the paper`,
  needsData: true,
  async run({ dataFolder }) {
    const [papers, edges] = ['cora/cora.content.gz', 'cora/cora.cites'].map((file) =>
      readDataLines(dataFolder!, file)
        .filter(Boolean)
        .map((line) => line.trim().split('\t')),
    );
    const subjects = [...new Set(papers.map((cells) => cells.at(-1)))];
    const classes = papers.map((cells) => subjects.indexOf(cells.at(-1)));
    const [nodes, rows] = [papers.map(([id]) => id), papers.map((cells) => cells.slice(1, -1).map(Number))];

    const table: string[][] = [];
    let alone: number | undefined;
    for (const [name, options, paper] of RUNS) {
      const scores: number[] = [];
      const before = process.cpuUsage();
      for (let seed = 1; seed <= SEEDS; seed++) {
        const all = { k: 7, edges, smoothing: 9, standardise: false, ...options };
        scores.push(100 * matchedAccuracy((await zonesOfRows(nodes, rows, all, seed)).zones, classes));
      }
      const mean = sumBy(scores, (score) => score) / SEEDS;
      const deviation = Math.sqrt(sumBy(scores, (score) => (score - mean) ** 2) / (SEEDS - 1));
      const seconds = process.cpuUsage(before).user / 1e6 / SEEDS;
      alone ??= mean;
      const isMiss = Math.abs(mean - PAPER) > PAPER_MARGIN || Math.abs(mean - alone) > OWN_MARGIN;
      const accuracy = `${mean.toFixed(1)} ± ${deviation.toFixed(1)}${isMiss ? ' MISS' : ''}`;
      table.push([name, accuracy, paper, seconds.toFixed(1)]);
    }
    printTable(['', 'accuracy', 'paper', 'CPU s a run'], table);
    console.log(`MISS: over ${PAPER_MARGIN} points from ${PAPER}, or ${OWN_MARGIN} from the first row.\n`);
  },
};
