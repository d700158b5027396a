import { mixture } from '../../../tools/simulation/synthetic.js';
import { loadDataset } from '../../data/datasets.js';
import { contest, Field, printStandings } from '../../measure/contest.js';
import type { Suite } from '../../measure/harness.js';

const [COUNT, K, THREADS] = [1_000_000, 100, 2];

async function besidePeers(name: string, field: Field): Promise<void> {
  const peers = ['scikit-learn', 'faiss, sampled', 'faiss, all rows'].map(
    (peer) =>
      [peer, field.python('kmeans_speed.py', ['scikit-learn', 'faiss-cpu'], peer, K, THREADS)] as const,
  );
  const kmeans = field.ours({ method: 'kmeans', k: K, threads: THREADS }, 'solving');
  const standings = await contest({ kmeans, ...Object.fromEntries(peers) }, { costOf: field.costOf });
  printStandings(`${name}, d = ${field.dims}`, standings);
}

export const suite: Suite = {
  title: 'solving a million readings at k = 100 in two threads, beside scikit-learn and faiss',
  isLong: true,
  async run({ dataFolder }) {
    await besidePeers('overlapping', new Field(mixture(COUNT, 2, K), 2));
    await besidePeers('separate', new Field(mixture(COUNT, 8, K), 8));
    await besidePeers('separate', new Field(mixture(COUNT, 16, K), 16));
    await besidePeers('overlapping', new Field(mixture(COUNT, 16, K, 1, 1), 16));
    if (dataFolder) await besidePeers('pickups', new Field(loadDataset(dataFolder, 'pickups').rows, 2));
  },
};
