import { Space } from '../../../operators/core/geometry/space.js';
import { seededRandom } from '../../../operators/core/random.js';
import { bico } from '../../../operators/methods/bico/method.js';
import { median, mixture } from '../../../tools/simulation/synthetic.js';
import { mergeSnapshots } from '../../../topology/stages/solve-window.js';
import { cpuSeconds, printTable, type Suite } from '../../measure/harness.js';

const [COUNT, K, PARTS] = [1_000_000, 20, 16];
const medianOf = (work: () => void): number => median([0, 1, 2, 3, 4].map(() => cpuSeconds(work)));

/** Four sums, so that no addition waits for the last. */
function scan(rows: Float64Array): number {
  let [a, b, c, d] = [0, 0, 0, 0];
  for (let at = 0; at + 3 < rows.length; at += 4) {
    a += rows[at];
    b += rows[at + 1];
    c += rows[at + 2];
    d += rows[at + 3];
  }
  return a + b + c + d;
}

export const suite: Suite = {
  title: `what bounds bico at k = ${K}: a bare scan of the same columns, and the solve stage's work for a window`,
  async run() {
    const table: (string | number)[][] = [];
    for (const dims of [2, 8, 34]) {
      const coordinates = mixture(COUNT, dims, K);
      const operator = bico.create({ method: 'bico', k: K }, { space: Space.plain(dims) });
      const summarize = (from: number, to: number): Uint8Array => {
        const summary = operator.open({ seed: '' });
        summary.add({ dims, coordinates, timesMs: new Float64Array(0) }, from, to);
        const snapshot = summary.snapshot();
        summary.dispose();
        return snapshot;
      };
      const [scanning, inserting] = [medianOf(() => scan(coordinates)), medianOf(() => summarize(0, COUNT))];
      const parts = Array.from({ length: PARTS }, (_, at) =>
        summarize((at * COUNT) / PARTS, ((at + 1) * COUNT) / PARTS),
      );
      const merging = medianOf(() => mergeSnapshots(operator, parts).dispose());
      const merged = mergeSnapshots(operator, parts);
      const solves: number[] = [];
      for (const seed of 'abcde') {
        const before = process.cpuUsage();
        await operator.solve(merged, { random: seededRandom(seed) });
        const { user, system } = process.cpuUsage(before);
        solves.push((user + system) / 1e3);
      }
      merged.dispose();
      table.push([
        dims,
        ...[scanning, inserting].map((seconds) => (COUNT / seconds / 1e6).toFixed(1)),
        `${((100 * scanning) / inserting).toFixed(1)}%`,
        (parts[0].length / 1000).toFixed(0),
        ((1000 * merging) / PARTS).toFixed(1),
        median(solves).toFixed(0),
      ]);
    }
    printTable(
      ['d', 'scan, M/s', 'insert, M/s', 'share', 'summary kB', 'ms to merge one', 'ms to solve'],
      table,
    );
  },
};
