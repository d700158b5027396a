import { sliceOf } from '../../../operators/core/geometry/space.js';
import { allPairs } from '../../../operators/methods/ldp-joint/cells.js';
import { seededCoins } from '../../../operators/privacy/noise/seeded-coins.js';
import {
  columnOf,
  earthMoverDistance,
  CountingFleet,
  totalVariation,
  trueTable,
} from '../../../tools/simulation/counting-simulation.js';
import { type Counted, loadCounted, meanOf, repeat } from '../../data/counted-data.js';
import { printTable, type Suite } from '../../measure/harness.js';

const DEVICES = 30_000;
const BINS = 16;
const coins = seededCoins('counting errors');

type Options = Record<string, unknown>;

async function histogramErrors({ sizes, rows }: Counted, options: Options): Promise<string> {
  const counting = new CountingFleet({ method: 'ldp-histogram', ...options }, sizes);
  const truth = sizes[0]
    ? trueTable(rows, sizes, [0])
    : trueTable(
        rows.map(([value]) => [sliceOf(value, BINS)]),
        [BINS],
        [0],
      );
  const runs = await repeat(5, async () =>
    (await counting.run(rows, coins)).estimates.map(({ value }) => value),
  );
  const distances = sizes[0] ? [totalVariation] : [totalVariation, earthMoverDistance];
  return distances
    .map((distance) => meanOf(runs.map((shares) => distance(shares, truth))).toFixed(4))
    .join(' / ');
}

async function jointError({ sizes, rows }: Counted, options: Options, runs: number): Promise<string> {
  const counting = new CountingFleet({ method: 'ldp-joint', ...options }, sizes);
  const errors = await repeat(runs, async () => {
    const solution = await counting.run(rows, coins);
    const shares = (pair: number[]): number[] =>
      columnOf(solution, pair.map((at) => `A${at + 1}`).join(' × '), 'share');
    return meanOf(
      allPairs(sizes.length).map((pair) => totalVariation(shares(pair), trueTable(rows, sizes, pair))),
    );
  });
  return meanOf(errors).toFixed(3);
}

async function printErrors(
  sets: Counted[],
  variants: Record<string, Options>,
  epsilons: number[],
  errorOf: (data: Counted, options: Options) => Promise<string>,
): Promise<void> {
  const table = [];
  for (const data of sets) {
    for (const [name, options] of Object.entries(variants))
      table.push([
        data.name,
        name,
        ...(await repeat(epsilons.length, (at) => errorOf(data, { ...options, epsilon: epsilons[at] }))),
      ]);
  }
  printTable(['data', 'variant', ...epsilons.map((epsilon) => `epsilon ${epsilon}`)], table);
}

export const suite: Suite = {
  title: `ldp-histogram and ldp-joint against epsilon, ${DEVICES} devices: total variation / earth mover's distance`,
  needsData: true,
  async run({ dataFolder }) {
    const load = (...names: Parameters<typeof loadCounted>[1][]): Counted[] =>
      names.map((name) => loadCounted(dataFolder!, name, DEVICES));
    const epsilons = [0.5, 1, 2, 4];
    await printErrors(
      load('Beijing wind direction', 'Adult education', 'pickup cell'),
      { default: {}, response: { mechanism: 'response' } },
      epsilons,
      histogramErrors,
    );
    const numeric = { piecewise: { mechanism: 'piecewise' }, default: {} };
    await printErrors(
      load('Beijing PM2.5', 'Adult age', 'pickup latitude'),
      numeric,
      epsilons,
      histogramErrors,
    );
    const estimators = {
      pairs: {},
      moment: { estimator: 'moment' },
      em: { estimator: 'em', maxCells: 4 },
      lasso: { estimator: 'lasso' },
    };
    await printErrors(load('Beijing', 'Adult', 'pickups'), estimators, [2, 8], (data, options) =>
      jointError(data, options, options.estimator === 'em' ? 1 : 2),
    );
  },
};
