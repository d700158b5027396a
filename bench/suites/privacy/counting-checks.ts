// Statistical checks of ldp-histogram and ldp-joint that take too long for the tests. A miss fails the run.
import { sliceOf } from '../../../operators/core/geometry/space.js';
import { gaussian, seededRandom } from '../../../operators/core/random.js';
import { itemBudgets } from '../../../operators/methods/ldp-histogram/budgets.js';
import { dealtResponse } from '../../../operators/methods/ldp-histogram/design.js';
import { ldpHistogramOptions } from '../../../operators/methods/ldp-histogram/options.js';
import { marginsOf, valuesOfCell } from '../../../operators/methods/ldp-joint/cells.js';
import { perItemFor } from '../../../operators/privacy/estimators/choose-oracle.js';
import {
  likeliestShares,
  unbiasedShares,
} from '../../../operators/privacy/estimators/frequency-estimates.js';
import { flipChanceFor } from '../../../operators/privacy/noise/chances.js';
import { seededCoins } from '../../../operators/privacy/noise/seeded-coins.js';
import {
  answerWithToken,
  dealtLaw,
  dealTokens,
  type Token,
} from '../../../operators/privacy/randomisers/dealt-response.js';
import { oracleOf } from '../../../operators/privacy/randomisers/frequency/oracle.js';
import { readIndex } from '../../../operators/privacy/randomisers/frequency/tallies.js';
import {
  chainedRows,
  columnOf,
  coveredCount,
  earthMoverDistance,
  squaredError,
  CountingFleet,
  totalVariation,
  trueTable,
} from '../../../tools/simulation/counting-simulation.js';
import { meanOf, repeat } from '../../data/counted-data.js';
import { printTable, type Suite } from '../../measure/harness.js';

type Check = [name: string, measured: number, least: number, most: number];

const coins = seededCoins('counting checks');
const SIZES = Array<number>(6).fill(4);

async function tokenChecks(): Promise<Check[]> {
  const shape = dealtResponse(2, flipChanceFor(1), 1, 10_000);
  const errors = await repeat(20_000, () => {
    const [tokens, counts] = [dealTokens(shape.tokens, coins), new Float64Array(2)];
    for (let device = 0; device < shape.tokens; device++)
      counts[answerWithToken(shape, Number(device < 1000), tokens[device] as Token, coins)]++;
    return (shape.tokens * unbiasedShares(dealtLaw(shape), counts, shape.tokens)[1] - 1000) ** 2;
  });
  return [['joint response, squared error of a count', meanOf(errors), 0.96 * 7039, 1.04 * 7039]];
}

async function perItemChecks(): Promise<Check[]> {
  const weights = Array.from({ length: 20 }, (_, rank) => 1 / (rank + 1) ** 2);
  const held = weights.map((weight) => Math.round((5000 * weight) / meanOf(weights)));
  const devices = 20 * meanOf(held);
  const truth = held.map((count) => count / devices);
  const [levelled, even] = await repeat(2, async (at) => {
    const options = ldpHistogramOptions.parse({
      method: 'ldp-histogram',
      epsilon: [1, 0.1][at],
      levels: { strictest: 0.1, unprotected: 10 },
    });
    const oracle = oracleOf(perItemFor(itemBudgets(options, held.map(String))));
    const runs = await repeat(1000, () => {
      const counts = new Float64Array(20);
      held.forEach((count, item) => {
        for (let device = 0; device < count; device++) counts[readIndex(oracle.answer(item, coins))]++;
      });
      return [unbiasedShares(oracle, counts, devices), likeliestShares(oracle, counts)].map((shares) =>
        squaredError(shares, truth),
      );
    });
    return [0, 1].map((estimator) => meanOf(runs.map((run) => run[estimator])));
  });
  return [
    ['per-item, unbiased error', levelled[0], 0.9 * 0.01138, 1.1 * 0.01138],
    ['per-item, gain over one budget', even[0] / levelled[0], 6.3, 8.4],
    ['per-item, likelihood error', levelled[1], 0, 0.0014],
  ];
}

async function rangeChecks(): Promise<Check[]> {
  const counting = new CountingFleet(
    { method: 'ldp-histogram', epsilon: 2, mechanism: 'piecewise', bins: 64 },
    [0],
  );
  return repeat(2, async (at): Promise<Check> => {
    const [mode, random] = [[0.3, 0.03][at], seededRandom('modes')];
    const rows = Array.from({ length: 100_000 }, () => [
      Math.min(1, Math.max(0, (random() < 0.6 ? mode : 0.7) + 0.05 * gaussian(random))),
    ]);
    const truth = trueTable(
      rows.map(([value]) => [sliceOf(value, 64)]),
      [64],
      [0],
    );
    const distances = await repeat(10, async () =>
      earthMoverDistance(
        (await counting.run(rows, coins)).estimates.map(({ value }) => value),
        truth,
      ),
    );
    return [`range with a mode at ${mode}, worst earth mover's distance`, Math.max(...distances), 0, 0.006];
  });
}

async function jointChecks(): Promise<Check[]> {
  const fleetOf = (options: object): CountingFleet =>
    new CountingFleet({ method: 'ldp-joint', epsilon: 8, maxCells: 16, ...options }, SIZES);
  const [em, moment, lasso, hybrid] = ['em', 'moment', 'lasso', 'hybrid'].map((estimator) =>
    fleetOf({ estimator, tables: [['A1', 'A2']] }),
  );
  const [pairs, light] = [fleetOf({}), fleetOf({ epsilon: 12 * Math.log(3), mechanism: 'bits' })];
  const runs = await repeat(20, async (run) => {
    const rows = chainedRows(50_000, run);
    const [truth, summary] = [trueTable(rows, SIZES, [0, 1]), em.summarize(em.reports(rows, coins))];
    const solutions = await Promise.all([
      ...[em, moment, lasso, hybrid].map((each) => each.solve(summary)),
      pairs.run(rows, coins),
    ]);
    const links = solutions[1].tables.dependence.rows
      .filter((row) => row[4] === 'yes')
      .map(([a, b]) => `${a}${b}`);
    const [unbiased, errors] = ['unbiased', 'standardError'].map((column) =>
      columnOf(solutions[1], 'A1 × A2', column),
    );
    const chained = await light.run(rows, coins);
    const [first, second] = ['A1 × A2', 'A2 × A3'].map((table) =>
      Float64Array.from(columnOf(chained, table, 'share')),
    );
    const chain = Array.from({ length: 64 }, (_, cell) => {
      const [a, b, c] = valuesOfCell(cell, [4, 4, 4]);
      return (first[4 * a + b] * second[4 * b + c]) / marginsOf(second, 4)[0][b];
    });
    return [
      ...solutions.map((solution) => totalVariation(columnOf(solution, 'A1 × A2', 'share'), truth)),
      Number(links.join() === 'A1A2,A1A3,A2A3,A4A5'),
      coveredCount(unbiased, errors, truth) / truth.length,
      totalVariation(chain, trueTable(rows, SIZES, [0, 1, 2])),
    ];
  });
  const limits: [string, number, number][] = [
    ['pair table by EM', 0, 0.055],
    ['by moments', 0, 0.08],
    ['by Lasso, which is blind', 0.2, 1],
    ['by the hybrid', 0, 0.055],
    ['by pair sampling', 0, 0.03],
    ['share of runs with just the true links', 0.9, 1],
    ['share of cells within their interval', 0.93, 0.97],
    ['three-way table from a chain of pairs', 0, 0.06],
  ];
  return limits.map(([name, least, most], at) => [name, meanOf(runs.map((run) => run[at])), least, most]);
}

export const suite: Suite = {
  title: 'Statistical checks of ldp-histogram and ldp-joint',
  async run() {
    const checks = [
      ...(await tokenChecks()),
      ...(await perItemChecks()),
      ...(await rangeChecks()),
      ...(await jointChecks()),
    ];
    printTable(
      ['check', 'measured', 'least', 'most'],
      checks.map(([name, ...figures]) => [name, ...figures.map((figure) => Number(figure.toPrecision(4)))]),
    );
    const missed = checks.filter(([, measured, least, most]) => !(measured >= least && measured <= most));
    if (missed.length > 0) throw new Error(`Missed: ${missed.map(([name]) => name).join('; ')}`);
  },
};
