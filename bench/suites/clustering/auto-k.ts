import { Space } from '../../../operators/core/geometry/space.js';
import { seededRandom } from '../../../operators/core/random.js';
import type { Method } from '../../../operators/contract.js';
import { methods } from '../../../operators/registry.js';
import { mixture, MIXTURE_SHAPES } from '../../../tools/simulation/mixtures.js';
import { runRows } from '../../../tools/simulation/run-rows.js';
import { loadDataset } from '../../data/datasets.js';
import { printTable, type Suite } from '../../measure/harness.js';

const METHODS = ['kmeans', 'bico'] as const;
const COUNTS = Array.from({ length: 12 }, (_, at) => at + 1);

async function countIn(rows: Float64Array, dims: number, method: string, seed = 1): Promise<number> {
  return (await runRows(rows, dims, { operator: { method, k: 'auto' }, seed }))[0].centroids.length;
}

async function printHits(): Promise<void> {
  const trials = [
    ['bico', 300],
    ['bico', 3000],
    ['kmeans', 3000],
  ] as const;
  const table: (string | number)[][] = [];
  for (const [name, shape] of Object.entries(MIXTURE_SHAPES)) {
    const hits = trials.map(() => 0);
    for (const dims of [2, 5, 30]) {
      for (const k of COUNTS) {
        const rows = mixture(k, dims, `bench ${name} ${k} ${dims}`, shape)(3000);
        for (const [at, [method, count]] of trials.entries())
          hits[at] += Number((await countIn(rows.subarray(0, count * dims), dims, method)) === k);
      }
    }
    table.push([name, ...hits]);
  }
  printTable(['right, of 36', ...trials.map((trial) => trial.join(' '))], table);
}

/** The CPU time of filling a summary and of solving it, once the code is warm. */
async function timesOf(
  options: { method: (typeof METHODS)[number]; k: number | 'auto' },
  rows: Float64Array,
  dims: number,
): Promise<number[]> {
  const method: Method = methods[options.method];
  const operator = method.create(method.options.parse(options), { space: Space.plain(dims) });
  const count = rows.length / dims;
  const cpu = (): number => process.cpuUsage().user + process.cpuUsage().system;
  const runs = Math.ceil(10_000 / count);
  let [filling, solving] = [0, 0];
  for (let run = count < 10_000 ? -runs : 0; run < runs; run++) {
    if (run === 0) [filling, solving] = [0, 0];
    const start = cpu();
    const summary = operator.open({ seed: '' });
    summary.add({ coordinates: rows, dims } as Parameters<typeof summary.add>[0], 0, count);
    const filled = cpu();
    await operator.solve(summary, { random: seededRandom(String(run)) });
    [filling, solving] = [filling + filled - start, solving + cpu() - filled];
    summary.dispose();
  }
  return [solving, filling + solving];
}

async function printTimes(): Promise<void> {
  const table: (string | number)[][] = [];
  for (const method of METHODS) {
    for (const count of [300, 2000, 50_000]) {
      for (const dims of [2, 30]) {
        const cells: string[] = [];
        for (const k of [1, 3, 12]) {
          const rows = mixture(k, dims, 'time')(count);
          const [known, auto] = [
            await timesOf({ method, k }, rows, dims),
            await timesOf({ method, k: 'auto' }, rows, dims),
          ];
          cells.push(auto.map((time, at) => (time / known[at]).toFixed(1)).join(', '));
        }
        table.push([`${method}, ${count} readings, ${dims} features`, ...cells]);
      }
    }
  }
  printTable(['CPU over a known k: solve, all', 'k = 1', 'k = 3', 'k = 12'], table);
}

export const suite: Suite = {
  title: 'k: auto: how often it finds the true number, and its time beside a known k',
  async run({ dataFolder }) {
    if (dataFolder) {
      const { rows } = loadDataset(dataFolder, 's1');
      for (const method of METHODS) {
        const found: number[] = [];
        for (let seed = 1; seed <= 20; seed++) found.push(await countIn(rows, 2, method, seed));
        console.log(`S1, ${method}: ${found.join(' ')}`);
      }
    }
    await printHits();
    await printTimes();
  },
};
