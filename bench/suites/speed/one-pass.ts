import { mixture } from '../../../tools/simulation/synthetic.js';
import { loadDataset } from '../../data/datasets.js';
import { contest, Field, printStandings } from '../../measure/contest.js';
import type { Suite } from '../../measure/harness.js';

const K = 20;
const PACKAGES = ['scikit-learn', 'river'];
/** River and CluStream would take minutes on more. */
const MAX_ROWS = 50_000;

export const suite: Suite = {
  title: 'one pass over readings in their own order, solve included, k = 20',
  isLong: true,
  async run({ dataFolder }) {
    for (const name of dataFolder ? ['pickups', 'beijing-dongsi', 'letter', 'kdd'] : ['mixture']) {
      const { rows, dims } = dataFolder
        ? loadDataset(dataFolder, name)
        : { rows: mixture(1e5, 8, K), dims: 8 };
      const field = new Field(rows.subarray(0, dims * MAX_ROWS), dims);
      const standings = await contest(
        {
          bico: field.ours({ method: 'bico', k: K }, 'both'),
          MiniBatchKMeans: field.python('one_pass.py', PACKAGES, 'MiniBatchKMeans', K),
          'River KMeans': field.python('one_pass.py', PACKAGES, 'River', K),
          ...Object.fromEntries(
            ['BICO', 'CluStream', 'StreamKM++'].map((peer) => [`MOA ${peer}`, field.moa(peer, K)]),
          ),
        },
        { costOf: field.costOf },
      );
      printStandings(`${name}, ${field.count} rows, d = ${dims}`, standings);
    }
  },
};
