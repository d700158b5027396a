import { sumBy } from '../../../common/sum-by.js';
import type { Solution } from '../../../operators/contract.js';
import { sliceOf } from '../../../operators/core/geometry/space.js';
import { costWithoutPrivacy, meanCost, unitSpace } from '../../../tools/simulation/local-simulation.js';
import { SeededFleet } from '../../../tools/simulation/seeded-fleet.js';
import { loadDataset } from '../../data/datasets.js';
import { printTable, type Suite } from '../../measure/harness.js';

const [DEVICES, K, RUNS, BLOCKS] = [100_000, 10, 3, 16];
const EPSILONS = [1, 2, 4, 8];
/** Latitude and longitude around New York, about as wide as they are high. */
const RANGES = [
  [40.6, 40.92],
  [-74.2, -73.76],
];
/** A prime step, so that the first rows, on which cost is scored, come from the whole file. */
const STEP = 7919;
const SETTINGS = {
  coordinates: { method: 'ldp-location' },
  direction: { method: 'ldp-location', mechanism: 'direction' },
  'ldp-kmeans': { method: 'ldp-kmeans' },
};

const blockOf = (a: number, b: number): number => sliceOf(a, BLOCKS) * BLOCKS + sliceOf(b, BLOCKS);

/** The share of devices that the map puts in the wrong block. */
function misplaced(unit: Float64Array, { tables }: Solution): number {
  const surplus = new Array<number>(BLOCKS ** 2).fill(0);
  for (const [a, b, share] of tables!.density.rows as number[][]) surplus[blockOf(a, b)] += share;
  for (let at = 0; at < unit.length; at += 2) surplus[blockOf(unit[at], unit[at + 1])] -= 1 / DEVICES;
  return sumBy(surplus, Math.abs) / 2;
}

export const suite: Suite = {
  title: `${DEVICES} pickups as devices, k = ${K}: cost over that of k-means, and the share misplaced among ${BLOCKS} by ${BLOCKS} blocks`,
  needsData: true,
  isLong: true,
  async run({ dataFolder }) {
    const all = loadDataset(dataFolder!, 'pickups').rows;
    const rows = new Float64Array(2 * DEVICES).map((_, at) => {
      const [low, high] = RANGES[at % 2];
      return Math.min(
        1,
        Math.max(0, (all[((2 * STEP * (at >> 1)) % all.length) + (at % 2)] - low) / (high - low)),
      );
    });
    const best = await costWithoutPrivacy({ dims: 2, rows }, K);
    const table = [];
    for (const [name, setting] of Object.entries(SETTINGS)) {
      const cells = [];
      for (const epsilon of EPSILONS) {
        const fleet = new SeededFleet({ ...setting, epsilon, k: K, expectedCount: DEVICES }, unitSpace(2));
        const runs: Solution[] = [];
        while (runs.length < RUNS) runs.push(await fleet.window(rows));
        const cost = (sumBy(runs, (run) => meanCost({ dims: 2, rows }, run)) / RUNS / best).toFixed(2);
        const hasMap = runs[0].tables?.density;
        cells.push(
          hasMap
            ? `${cost}, ${((100 * sumBy(runs, (run) => misplaced(rows, run))) / RUNS).toFixed(0)}%`
            : cost,
        );
      }
      table.push([name, ...cells]);
    }
    printTable(['', ...EPSILONS.map((epsilon) => `epsilon ${epsilon}`)], table);
  },
};
