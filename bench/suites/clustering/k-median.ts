import type { Operator } from '../../../operators/contract.js';
import { selectRows } from '../../../operators/core/geometry/points.js';
import { Space } from '../../../operators/core/geometry/space.js';
import { bico } from '../../../operators/methods/bico/method.js';
import { kMedianMethod } from '../../../operators/methods/k-median/method.js';
import { centresOf, runRows } from '../../../tools/simulation/run-rows.js';
import { evenlyWeighted, medianCost } from '../../../tools/simulation/spiked-blobs.js';
import { median } from '../../../tools/simulation/synthetic.js';
import { loadDataset } from '../../data/datasets.js';
import { cpuSeconds, printTable, runPythonPeer, type Suite, writeFloats } from '../../measure/harness.js';

const SEEDS = [1, 2, 3];
const MEDOID_SAMPLE = 5000;
const CASES = [
  ['pickups', 10],
  ['pickups', 30],
  ['letter', 10],
  ['letter', 26],
] as const;

/** The worst cost over the seeds, on all of `rows`, over the peer's. */
async function costRatio(rows: Float64Array, dims: number, k: number, medoids: boolean): Promise<number> {
  const args = [medoids ? 'medoids' : 'medians', writeFloats('rows', rows), dims, k];
  const peer = runPythonPeer<{ centres: number[] }>('k_median.py', ['scipy', 'kmedoids'], args);
  const points = evenlyWeighted(rows, dims);
  const costs: number[] = [];
  for (const seed of SEEDS) {
    const operator = { method: 'k-median', k, medoids };
    const [update] = await runRows(rows, dims, { operator, seed, partitions: 4 });
    costs.push(medianCost(points, centresOf(update)));
  }
  return Math.max(...costs) / medianCost(points, peer.centres);
}

/** Million readings for each CPU second. */
function ingestion(operator: Operator, coordinates: Float64Array, dims: number): number {
  const count = coordinates.length / dims;
  const seconds = [0, 1, 2, 3, 4].map((round) => {
    const summary = operator.open({ seed: String(round) });
    const taken = cpuSeconds(() =>
      summary.add({ dims, coordinates, timesMs: new Float64Array(0) }, 0, count),
    );
    summary.dispose();
    return taken;
  });
  return count / median(seconds) / 1e6;
}

export const suite: Suite = {
  title:
    "k-median's cost over batch k-median and PyPI kmedoids (worst of three seeds), and its speed beside bico",
  needsData: true,
  async run({ dataFolder }) {
    const table: (string | number)[][] = [];
    for (const [name, k] of CASES) {
      const { rows, dims } = loadDataset(dataFolder!, name);
      const stride = Math.floor(rows.length / dims / MEDOID_SAMPLE);
      const sample = selectRows(
        rows,
        dims,
        [...Array(MEDOID_SAMPLE).keys()].map((at) => at * stride),
      );
      const ratios = [await costRatio(rows, dims, k, false), await costRatio(sample, dims, k, true)];
      const setting = { space: Space.plain(dims) };
      const [ours, bicos] = [
        kMedianMethod.create({ method: 'k-median', k, medoids: false }, setting),
        bico.create({ method: 'bico', k }, setting),
      ].map((operator) => ingestion(operator, rows, dims));
      table.push([
        ...[name, k, ...ratios.map((ratio) => ratio.toFixed(4))],
        ...[ours, bicos, ours / bicos].map((rate) => rate.toFixed(2)),
        Math.max(...ratios) > 1.02 || ours < bicos / 3 ? 'MISS' : '',
      ]);
    }
    printTable(['data', 'k', 'medians', 'medoids', 'M/s', 'bico M/s', 'speed ratio', ''], table);
  },
};
