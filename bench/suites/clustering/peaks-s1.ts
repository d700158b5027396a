import { selectRows, squaredDistance } from '../../../operators/core/geometry/points.js';
import { seededRandom } from '../../../operators/core/random.js';
import { centresOf, runRows } from '../../../tools/simulation/run-rows.js';
import { loadDataset, readDataLines } from '../../data/datasets.js';
import { printTable, type Suite } from '../../measure/harness.js';

const RADII = [30_000, 40_000, 50_000, 60_000, 70_000];
const SHUFFLES = 10;

function labelMeans(rows: Float64Array, labels: number[]): Float64Array {
  const means = [...new Set(labels)].flatMap((label) => {
    const members = [...labels.keys()].filter((row) => labels[row] === label);
    return [0, 1].map((axis) => members.reduce((sum, row) => sum + rows[2 * row + axis], 0) / members.length);
  });
  return Float64Array.from(means);
}

function reordered(rows: Float64Array, keyOf: (row: number) => number): Float64Array {
  const keys = Array.from({ length: rows.length / 2 }, (_, row) => keyOf(row));
  return selectRows(
    rows,
    2,
    [...keys.keys()].sort((a, b) => keys[a] - keys[b]),
  );
}

/** The furthest that a true centre lies from a peak. */
function worstMiss(truth: Float64Array, peaks: Float64Array): number {
  const misses = Array.from({ length: truth.length / 2 }, (_, centre) =>
    Math.min(
      ...Array.from({ length: peaks.length / 2 }, (_, peak) =>
        squaredDistance(truth, centre, peaks, peak, 2),
      ),
    ),
  );
  return Math.sqrt(Math.max(...misses));
}

export const suite: Suite = {
  title: "mean-shift on S1's 15 clusters: peaks found (worst distance from a true centre to a peak)",
  needsData: true,
  async run({ dataFolder }) {
    const { rows } = loadDataset(dataFolder!, 's1');
    const labels = readDataLines(dataFolder!, 'benchmarks/s1.labels0.gz').filter(Boolean).map(Number);
    const truth = labelMeans(rows, labels);
    const orders = {
      'file order': [rows],
      [`${SHUFFLES} shuffles`]: Array.from({ length: SHUFFLES }, (_, seed) =>
        reordered(rows, seededRandom(`s1 ${seed}`)),
      ),
      'sorted by x': [reordered(rows, (row) => rows[2 * row])],
    };
    const table: (string | number)[][] = [];
    for (const [order, inputs] of Object.entries(orders)) {
      for (const partitions of [1, 4]) {
        const cells: string[] = [];
        for (const radius of RADII) {
          const found: Float64Array[] = [];
          for (const input of inputs) {
            const [update] = await runRows(input, 2, {
              operator: { method: 'mean-shift', radius },
              partitions,
            });
            found.push(Float64Array.from(centresOf(update)));
          }
          const counts = found.map((peaks) => peaks.length / 2);
          const span = [...new Set([Math.min(...counts), Math.max(...counts)])].join('-');
          cells.push(`${span} (${Math.max(...found.map((peaks) => worstMiss(truth, peaks))).toFixed(0)})`);
        }
        table.push([order, partitions, ...cells]);
      }
    }
    printTable(['order', 'partitions', ...RADII.map((radius) => `radius ${radius}`)], table);
  },
};
