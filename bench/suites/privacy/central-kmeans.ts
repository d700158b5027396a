import { writeFileSync } from 'node:fs';
import { ALGORITHMS, chooseAlgorithm } from '../../../operators/methods/dp-kmeans/algorithms.js';
import { peelingFor } from '../../../operators/methods/dp-kmeans/coreset/coreset.js';
import { type Algorithm, dpKMeansOptions } from '../../../operators/methods/dp-kmeans/options.js';
import { projectPath } from '../../../tools/project.js';
import {
  briefFor,
  type Data,
  exactCost,
  privateCosts,
  type Trial,
} from '../../../tools/simulation/central-simulation.js';
import { median } from '../../../tools/simulation/synthetic.js';
import { loadRanged, RANGED_SETS } from '../../data/central-data.js';
import { costChart, type Panel } from '../../measure/cost-chart.js';
import { printTable, runPythonPeer, type Suite, writeFloats } from '../../measure/harness.js';

const EPSILONS = [0.1, 0.3, 1, 4];
const PEER = 'diffprivlib';
/** diffprivlib does not import with a newer scikit-learn, so these have an environment of their own. */
const PACKAGES = ['scikit-learn==1.5.2', 'diffprivlib==0.6.6'];
const NAMES = Object.keys(ALGORITHMS) as Algorithm[];

function isOffered({ rows, dims }: Data, trial: Trial): boolean {
  const count = rows.length / dims;
  if (dims > (ALGORITHMS[trial.algorithm].maxDims ?? Infinity)) return false;
  return trial.algorithm !== 'coreset' || peelingFor(briefFor(trial, dims, count)).weightOf(count) > 0;
}

function autoChoice({ rows, dims }: Data, k: number, epsilon: number): Algorithm {
  const options = dpKMeansOptions.parse({
    method: 'dp-kmeans',
    k,
    epsilon,
    expectedCount: rows.length / dims,
  });
  return chooseAlgorithm(options, briefFor({ algorithm: 'grid', k, epsilon }, dims, options.expectedCount));
}

export const suite: Suite = {
  title:
    'the median cost of dp-kmeans and diffprivlib over that of k-means; redraws docs/images/dp-kmeans.svg',
  needsData: true,
  isLong: true,
  async run({ dataFolder }) {
    const panels: Panel[] = [];
    const misses: string[] = [];
    for (const set of RANGED_SETS) {
      const [data, { k, name }] = [loadRanged(dataFolder!, set), set];
      const runs = data.rows.length < 20_000 ? 15 : 3;
      const exact = await exactCost(data, k);
      const ratios = new Map<string, number[]>();
      for (const algorithm of NAMES) {
        const row: number[] = [];
        for (const trial of EPSILONS.map((epsilon) => ({ algorithm, k, epsilon })))
          row.push(isOffered(data, trial) ? median(await privateCosts(data, trial, runs)) / exact : NaN);
        if (row.some(Number.isFinite)) ratios.set(algorithm, row);
      }
      const best = EPSILONS.map((_, at) =>
        Math.min(...[...ratios.values()].map((row) => row[at] || Infinity)),
      );
      const args = [writeFloats('rows', data.rows), data.dims, k, runs, ...EPSILONS];
      const peer = runPythonPeer<number[][]>('diffprivlib_kmeans.py', PACKAGES, args, 'python-diffprivlib');
      ratios.set(
        PEER,
        peer.map((costs) => median(costs) / exact),
      );

      const chosen = EPSILONS.map((epsilon) => autoChoice(data, k, epsilon));
      chosen.forEach((algorithm, at) => {
        const most = Math.min(
          1.1 * best[at],
          ratios.get(PEER)![at],
          name === 'Pickups' && EPSILONS[at] === 1 ? 1.05 : Infinity,
        );
        if (!(ratios.get(algorithm)![at] <= most)) misses.push(`${name} at ${EPSILONS[at]}`);
      });
      const title = `${name}: ${(data.rows.length / data.dims).toLocaleString('en')} points, d = ${data.dims}, k = ${k}`;
      panels.push({ title, ratios });
      printTable(
        [`${title}, ${runs} runs`, ...EPSILONS.map((epsilon) => `epsilon ${epsilon}`)],
        [
          ...[...ratios].map(([series, row]) => [
            series,
            ...row.map((ratio) => (ratio ? ratio.toFixed(3) : '-')),
          ]),
          ['auto is', ...chosen],
        ],
      );
    }
    writeFileSync(projectPath('docs/images/dp-kmeans.svg'), costChart(panels, EPSILONS, [PEER, ...NAMES]));
    if (misses.length > 0)
      throw new Error(`auto is behind diffprivlib, or too far from the best: ${misses.join(', ')}.`);
  },
};
