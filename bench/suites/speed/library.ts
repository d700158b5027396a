import { mixture } from '../../../tools/simulation/synthetic.js';
import { contest, Field, printStandings } from '../../measure/contest.js';
import type { Suite } from '../../measure/harness.js';

const [K, ROWS] = [20, 1_000_000];
/** The differences are smaller than the noise of one round. */
const ROUNDS = 15;

export const suite: Suite = {
  title: `a clusterer's learnMany beside the bare insertion of the suite "insertion", a million rows, k = ${K}`,
  isLong: true,
  async run() {
    for (const dims of [2, 8, 16, 34]) {
      const field = new Field(mixture(ROWS, dims, K), dims);
      const standings = await contest(
        {
          'bare insertion': field.ours({ method: 'bico', k: K }, 'adding'),
          'a Float64Array': field.library(K, 'flat'),
          lists: field.library(K, 'lists'),
          objects: field.library(K, 'objects'),
        },
        { rounds: ROUNDS },
      );
      printStandings(`d = ${dims}`, standings);
    }
  },
};
