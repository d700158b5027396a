import { sumBy } from '../../../common/sum-by.js';
import { unitSpace } from '../../../tools/simulation/local-simulation.js';
import { featureMeans, SeededFleet } from '../../../tools/simulation/seeded-fleet.js';
import { loadDataset } from '../../data/datasets.js';
import { printTable, type Suite } from '../../measure/harness.js';

const EPSILONS = [0.5, 1, 2, 4, 8];
const MECHANISMS = ['piecewise', 'square-wave', 'laplace', 'one-bit'];
/** Each figure comes from at least this many means. */
const MEANS = 120;
const MOST_DEVICES = 30_000;

/** Round figures that someone who knew the sensors might give. */
const RANGES: Record<string, [number, number][]> = {
  'beijing-dongsi': [
    [0, 500],
    [0, 600],
    [0, 200],
    [0, 250],
    [0, 8000],
    [0, 400],
    [-20, 45],
    [980, 1050],
    [-40, 30],
    [0, 20],
    [0, 12],
  ],
  'adult-train': [
    [15, 90],
    [0, 1e6],
    [1, 16],
    [0, 1e5],
    [0, 5000],
    [0, 100],
  ],
  pickups: [
    [40.6, 40.92],
    [-74.2, -73.76],
  ],
};

export const suite: Suite = {
  title: `ldp-mean on real data, ${MOST_DEVICES} devices: root mean square error in percent of the range`,
  needsData: true,
  isLong: true,
  async run({ dataFolder }) {
    for (const [name, ranges] of Object.entries(RANGES)) {
      const { rows: all, dims } = loadDataset(dataFolder!, name);
      const rows = new Float64Array(MOST_DEVICES * dims).map((_, at) => {
        const row = Math.floor((Math.floor(at / dims) * all.length) / dims / MOST_DEVICES);
        const [low, high] = ranges[at % dims];
        return Math.min(1, Math.max(0, (all[row * dims + (at % dims)] - low) / (high - low)));
      });
      const truth = featureMeans(rows, dims);
      const table = [];
      for (const mechanism of MECHANISMS) {
        const [errors, covered] = [[] as string[], [] as number[]];
        for (const epsilon of EPSILONS) {
          const fleet = new SeededFleet(
            { method: 'ldp-mean', epsilon, mechanism },
            unitSpace(dims),
            `${name} ${mechanism} ${epsilon}`,
          );
          const misses: number[] = [];
          while (misses.length < MEANS) {
            (await fleet.window(rows)).estimates!.forEach(({ value, standardError }, at) => {
              misses.push(value - truth[at]);
              covered.push(Number(Math.abs(value - truth[at]) <= 1.96 * standardError!));
            });
          }
          errors.push((100 * Math.sqrt(sumBy(misses, (miss) => miss ** 2) / misses.length)).toPrecision(2));
        }
        table.push([mechanism, ...errors, (sumBy(covered, Number) / covered.length).toFixed(3)]);
      }
      printTable([name, ...EPSILONS.map((epsilon) => `epsilon ${epsilon}`), 'coverage'], table);
    }
  },
};
