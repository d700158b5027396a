import { selectRows } from '../../../operators/core/geometry/points.js';
import { centresOf, runRows } from '../../../tools/simulation/run-rows.js';
import { median, plainCost } from '../../../tools/simulation/synthetic.js';
import { DATASETS, loadDataset } from '../../data/datasets.js';
import { printTable, type Suite } from '../../measure/harness.js';

const SEEDS = [1, 2, 3, 4, 5];

export const suite: Suite = {
  title: "cost of bico's published centroids on the full data over the reference, median of five seeds",
  needsData: true,
  async run({ dataFolder }) {
    const table: (string | number)[][] = [];
    for (const { name, references } of DATASETS) {
      const { rows, dims } = loadDataset(dataFolder!, name);
      const order = [...Array(rows.length / dims).keys()].sort((a, b) => rows[a * dims] - rows[b * dims]);
      for (const [k, reference] of Object.entries(references)) {
        const ratios: number[] = [];
        for (const input of [rows, selectRows(rows, dims, order)]) {
          const costs: number[] = [];
          for (const seed of SEEDS) {
            const [update] = await runRows(input, dims, { operator: { method: 'bico', k: Number(k) }, seed });
            costs.push(plainCost(rows, dims, centresOf(update)));
          }
          ratios.push(median(costs) / reference);
        }
        table.push([
          name,
          order.length,
          dims,
          k,
          ...ratios.map((ratio) => ratio.toFixed(4)),
          Math.max(...ratios) > 1.02 ? 'MISS' : '',
        ]);
      }
    }
    printTable(['data', 'rows', 'd', 'k', 'in file order', 'sorted', ''], table);
  },
};
