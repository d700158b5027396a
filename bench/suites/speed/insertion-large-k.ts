import { mixture } from '../../../tools/simulation/synthetic.js';
import { Field } from '../../measure/contest.js';
import type { Suite } from '../../measure/harness.js';
import { insertionContest, printGeometricMean } from '../../measure/insertion-contest.js';

/** The C++ takes minutes for a round at k = 1,000. */
const SIZES = [
  { k: 100, widths: [2, 8, 16, 34, 128], rounds: 3 },
  { k: 1000, widths: [2, 8], rounds: 1 },
];

export const suite: Suite = {
  title: "BICO insertion beside the authors' C++, k = 100 and 1,000, coreset 200 k",
  isLong: true,
  async run() {
    for (const { k, widths, rounds } of SIZES) {
      const ratios: number[] = [];
      for (const dims of widths) {
        const field = new Field(mixture(dims > 50 ? 100_000 : 500_000, dims, k), dims);
        ratios.push(await insertionContest('mixture', field, k, rounds));
      }
      printGeometricMean(ratios);
    }
  },
};
