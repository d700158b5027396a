import { mixture } from '../../../tools/simulation/synthetic.js';
import { loadDataset } from '../../data/datasets.js';
import { Field } from '../../measure/contest.js';
import type { Suite } from '../../measure/harness.js';
import { insertionContest, printGeometricMean } from '../../measure/insertion-contest.js';

const K = 20;

export const suite: Suite = {
  title: "BICO insertion beside the authors' C++ (PyPI bico), k = 20, coreset 4,000",
  async run({ dataFolder }) {
    const ratios: number[] = [];
    for (const dims of [2, 8, 16, 34, 128]) {
      const field = new Field(mixture(dims > 50 ? 200_000 : 1_000_000, dims, K), dims);
      ratios.push(await insertionContest('mixture', field, K));
    }
    printGeometricMean(ratios.splice(0));
    if (!dataFolder) return;
    for (const name of ['pickups', 'air-quality', 'letter', 'kdd', 'gas-all']) {
      const { rows, dims } = loadDataset(dataFolder, name);
      ratios.push(await insertionContest(name, new Field(rows, dims), K));
    }
    printGeometricMean(ratios);
  },
};
