import assert from 'node:assert/strict';
import { sumBy } from '../../../common/sum-by.js';
import type { Solution } from '../../../operators/contract.js';
import type { MeanParameters } from '../../../operators/methods/ldp-mean/parameters.js';
import { meanSquaredError, predictErrors } from '../../../operators/methods/ldp-mean/prediction.js';
import { seededCoins } from '../../../operators/privacy/noise/seeded-coins.js';
import { unitSpace } from '../../../tools/simulation/local-simulation.js';
import { columnOf, featureMeans, SeededFleet } from '../../../tools/simulation/seeded-fleet.js';
import { printTable, type Suite } from '../../measure/harness.js';

const SHRINKINGS = [{ recalibrate: 'l1', strength: 3 }, { recalibrate: 'l1' }, { recalibrate: 'l2' }];
const PAPER_TIERS = [
  { epsilon: 0.5, share: 0.37 },
  { epsilon: 0.1, share: 0.54 },
];

const fleetOf = (dims: number, options: object, seed?: string): SeededFleet =>
  new SeededFleet({ method: 'ldp-mean', ...options }, unitSpace(dims), seed);
const isNear = (value: number, wanted: number, share: number): boolean =>
  Math.abs(value / wanted - 1) <= share;
/** On the papers' range of [-1, 1]. */
const squaredError = (values: number[], truth: number[]): number =>
  4 * sumBy(values, (value, at) => (value - truth[at]) ** 2);
const coverageOf = ({ estimates }: Solution, truth: number[]): number =>
  sumBy(estimates!, ({ value, standardError }, at) =>
    Number(Math.abs(value - truth[at]) <= 1.96 * standardError!),
  ) / truth.length;

function gaussianRows(meanOf: (feature: number) => number): Float64Array {
  return seededCoins('readings')
    .normals(new Float64Array(100_000 * 100))
    .map((noise, at) => Math.min(1, Math.max(0, (1 + meanOf(at % 100) + noise / 16) / 2)));
}

async function recalibration(): Promise<void> {
  const sets = {
    sparse: gaussianRows((at) => (at < 10 ? 0.9 : 0)),
    dense: gaussianRows((at) => (at % 2) - 0.5),
  };
  const table = [];
  const settings = [
    ['sparse', 0.8, 100, 4],
    ['sparse', 3.2, 100, 4],
    ['sparse', 0.8, 1, 50],
    ['sparse', 3.2, 1, 20],
    ['dense', 0.8, 1, 20],
  ] as const;
  for (const [data, epsilon, featuresPerReport, runs] of settings) {
    const truth = featureMeans(sets[data], 100);
    const solvers = SHRINKINGS.map((shrinking) => fleetOf(100, { epsilon, featuresPerReport, ...shrinking }));
    const errors = [0, 0, 0, 0];
    let coverage = 0;
    for (let run = 0; run < runs; run++) {
      const summary = solvers[0].collect(sets[data]);
      const solutions = await Promise.all(solvers.map((solver) => solver.solve(summary)));
      [
        columnOf(solutions[0], 'means', 'mean'),
        ...solutions.map((one) => columnOf(one, 'means', 'recalibrated')),
      ].forEach((values, at) => (errors[at] += squaredError(values, truth) / 100 / runs));
      coverage += coverageOf(solutions[0], truth) / runs;
    }
    const likely = (feature: number): number[] => [truth[feature] - 1 / 32, truth[feature] + 1 / 32];
    const predicted =
      4 *
      meanSquaredError(predictErrors(solvers[0].planned[0] as MeanParameters, { devices: 100_000, likely }));
    if (runs === 50) {
      assert(isNear(predicted, 0.0064, 0.01) && isNear(errors[0], predicted, 0.1) && errors[2] <= 0.003);
      assert(coverage >= 0.93 && coverage <= 0.97);
    }
    if (epsilon === 0.8 && featuresPerReport === 100) assert(errors[0] >= 8 * errors[1]);
    table.push([
      data,
      epsilon,
      featuresPerReport,
      runs,
      ...[predicted, ...errors].map((error) => error.toPrecision(2)),
      coverage.toFixed(3),
    ]);
  }
  printTable(
    [
      'means',
      'epsilon',
      'features per report',
      'runs',
      'predicted',
      'raw',
      'l1, strength 3',
      'l1',
      'l2',
      'coverage',
    ],
    table,
  );
}

async function coverage(): Promise<void> {
  const coins = seededCoins('uniform');
  const rows = new Float64Array(20_000 * 20).map(() => coins.uniform());
  const [truth, runs] = [featureMeans(rows, 20), 100];
  const table = [];
  for (const mechanism of ['piecewise', 'square-wave', 'laplace', 'one-bit']) {
    const fleet = fleetOf(20, { epsilon: 4, mechanism });
    let covered = 0;
    for (let run = 0; run < runs; run++) covered += coverageOf(await fleet.window(rows), truth) / runs;
    assert(covered >= 0.93 && covered <= 0.97, `${mechanism} covers ${covered}`);
    table.push([mechanism, covered.toFixed(3)]);
  }
  printTable(['20 uniform features', 'coverage'], table);
}

async function tiers(): Promise<void> {
  const [devices, runs] = [10_000, 1000];
  const settings = [
    ['laplace', 60, { equal: 6.31, precision: 1.94 }, new Float64Array(devices).fill(0.5)],
    ['one-bit', 1, { signal: 0.032, equal: NaN, precision: NaN }, new Float64Array(devices).fill(1, 0, 7000)],
  ] as const;
  const table = [];
  for (const [mechanism, width, wanted, rows] of settings) {
    const weightings = Object.entries(wanted);
    const solvers = weightings.map(([weighting]) =>
      fleetOf(1, { epsilon: 1, tiers: PAPER_TIERS, mechanism, weighting }),
    );
    const [[truth], squares] = [featureMeans(rows, 1), solvers.map(() => 0)];
    for (let run = 0; run < runs; run++) {
      const summary = solvers[0].collect(rows);
      for (const [at, solver] of solvers.entries())
        squares[at] += ((await solver.solve(summary)).estimates![0].value - truth) ** 2;
    }
    for (const [at, [weighting, expected]] of weightings.entries()) {
      const error = width * Math.sqrt(squares[at] / runs);
      assert(
        Number.isNaN(expected) || isNear(error, expected, 0.1),
        `${mechanism} by ${weighting} is off by ${error}`,
      );
      table.push([mechanism, weighting, error.toPrecision(3)]);
    }
  }
  printTable(['tiers', 'weighting', 'root mean square error'], table);
}

async function medianKeptError(keep: object, large: number, seeds: number): Promise<number> {
  const truth = Array.from({ length: 64 }, (_, at) => (at < large ? 0.25 + (at % 2) / 2 : 0.5));
  const rows = new Float64Array(10_000 * 64).map((_, at) => truth[at % 64]);
  const errors = [];
  for (let seed = 0; seed < seeds; seed++) {
    const fleet = fleetOf(64, { epsilon: 4, keep: { ...keep, rule: 'magnitude' } }, `keep ${seed}`);
    let error = 0;
    for (let window = 0; window < 30; window++) {
      const pruned = columnOf(await fleet.window(rows), 'means', 'pruned');
      if (window >= 20) error += squaredError(pruned, truth) / 10;
    }
    errors.push(error);
  }
  return errors.sort((a, b) => a - b)[seeds >> 1];
}

async function keeping(): Promise<void> {
  const settings = [
    [1, 0.073, 0.057],
    [0.9, 0.064, 1.55],
    [0.25, 0.01, 12],
    [0.125, 0.001, 14],
  ];
  const table = [];
  for (const [share, ...wanted] of settings) {
    const errors = [
      await medianKeptError({ share }, 8, share < 0.2 ? 31 : 9),
      await medianKeptError({ share }, 64, 5),
    ];
    assert(
      errors.every((error, at) => isNear(error, wanted[at], 0.2)),
      `keep ${share} gives ${errors.join()}`,
    );
    table.push([share, ...errors.map((error) => error.toPrecision(2))]);
  }
  const adapted = [
    await medianKeptError({ adapt: true }, 8, 9),
    await medianKeptError({ adapt: true }, 64, 9),
  ];
  printTable(
    ['keep', '8 of 64 large', 'all large'],
    [...table, ['adapt', ...adapted.map((error) => error.toPrecision(2))]],
  );
}

export const suite: Suite = {
  title:
    "ldp-mean in its papers' settings: re-calibration, intervals, tiers and keep. Fails if a figure is off",
  isLong: true,
  async run() {
    for (const part of [recalibration, coverage, tiers, keeping]) await part();
  },
};
