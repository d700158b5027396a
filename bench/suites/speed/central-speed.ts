import { seededRandom } from '../../../operators/core/random.js';
import { fitted } from '../../../tools/simulation/central-simulation.js';
import { mixture } from '../../../tools/simulation/synthetic.js';
import { compile } from '../../../topology/pipeline/compile.js';
import { definePipeline } from '../../../topology/pipeline/define.js';
import { printTable, type Suite } from '../../measure/harness.js';

const K = 16;
const CASES: [number, number, string[]][] = [
  [1_000_000, 2, ['auto', 'grid', 'lloyd', 'tree', 'evolution', 'coreset']],
  [200_000, 16, ['auto', 'grid', 'hybrid', 'lloyd', 'evolution']],
];

/** From a window's snapshot to its solution, with each reading from a device of its own. */
async function solveSeconds(operator: object, coordinates: Float64Array, dims: number): Promise<number> {
  const features = Array.from({ length: dims }, (_, at) => ({ name: at + 1, range: [0, 1] }));
  const job = compile(definePipeline({ source: { file: 'rows' }, features, device: 'device', operator }));
  const count = coordinates.length / dims;
  const devices = Array.from({ length: count }, (_, row) => `device-${row}`);
  const summary = job.operator.open({ seed: '' });
  summary.add({ dims, coordinates, timesMs: new Float64Array(count), devices }, 0, count);
  const snapshot = summary.snapshot();
  const before = process.cpuUsage();
  await job.operator.solve(job.operator.restore(snapshot), { random: seededRandom('speed') });
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1e6;
}

export const suite: Suite = {
  title: `the CPU time of dp-kmeans at epsilon 1 beside kmeans in one thread, k = ${K}`,
  isLong: true,
  async run() {
    const table: string[][] = [];
    for (const [count, dims, algorithms] of CASES) {
      const rows = fitted({ rows: mixture(count, dims, K), dims }, 'box').rows.map(
        (value) => (value + 1) / 2,
      );
      const exact = await solveSeconds({ method: 'kmeans', k: K, threads: 1 }, rows, dims);
      table.push([`${count} readings, d = ${dims}: kmeans`, exact.toFixed(2), '1']);
      for (const algorithm of algorithms) {
        const operator = { method: 'dp-kmeans', k: K, epsilon: 1, expectedCount: count, algorithm };
        const seconds = await solveSeconds(operator, rows, dims);
        table.push([algorithm, seconds.toFixed(2), (seconds / exact).toFixed(1)]);
      }
    }
    printTable(['', 'CPU s', 'over kmeans'], table);
  },
};
