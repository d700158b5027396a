import { describe, expect, test } from 'vitest';
import { gaussian, seededRandom } from '../../../operators/core/random.js';
import { itemBudgets } from '../../../operators/methods/ldp-histogram/budgets.js';
import { quantilesOf } from '../../../operators/methods/ldp-histogram/distribution.js';
import { denseChannel, steppedChannel } from '../../../operators/privacy/estimators/channel.js';
import {
  bestOracleFor,
  perItemFor,
  responseFor,
  subsetFor,
  unaryFor,
} from '../../../operators/privacy/estimators/choose-oracle.js';
import {
  groupVariance,
  predictedSquaredError,
  reportVariance,
} from '../../../operators/privacy/estimators/frequency-estimates.js';
import { piecewiseChannel } from '../../../operators/privacy/estimators/piecewise-estimates.js';
import { guaranteeOf } from '../../../operators/privacy/local/release.js';
import { CERTAIN } from '../../../operators/privacy/noise/coins.js';
import { seededCoins } from '../../../operators/privacy/noise/seeded-coins.js';
import { oracleOf } from '../../../operators/privacy/randomisers/frequency/oracle.js';
import { writeIndex } from '../../../operators/privacy/randomisers/frequency/tallies.js';
import { piecewiseFor } from '../../../operators/privacy/randomisers/piecewise.js';
import { worstPopulation } from '../../../tools/reference/estimator-errors.js';
import { decoyEnds, exactLaw, worstLogRatio } from '../../support/exact-law.js';
import { built } from '../../support/local-privacy.js';

const { columnOf, coveredCount, earthMoverDistance, rowsWithCounts, CountingFleet, trueTable } = built(
  'tools/simulation/counting-simulation.js',
);

const histogram = (options, sizes) => new CountingFleet({ method: 'ldp-histogram', ...options }, sizes);
const near = (values, digits = 6) => Array.from(values, (value) => expect.closeTo(value, digits));
const RULES = { delta: 1e-6, assumedCorrupt: 0, minBatch: 1 };

function coinsOf(shape) {
  if (shape.kind === 'unary') return { bits: shape.size, wordEnds: [CERTAIN / 2 + 1, CERTAIN] };
  return { wordEnds: decoyEnds(shape.decoys ?? Array(shape.size).fill(shape.decoy ?? 0)) };
}

function lawsOf(shape) {
  const oracle = oracleOf(shape);
  return oracle.strays.map((_, item) => exactLaw((coins) => oracle.answer(item, coins), coinsOf(shape)));
}

const chancesOf = (law, size) =>
  [...Array(size).keys()].map((item) => law.get(Buffer.from(writeIndex(item)).toString('hex')) ?? 0);

describe.each([0.01, 0.8, 9])('at epsilon %d', (epsilon) => {
  test.each([responseFor, subsetFor, unaryFor])(
    '%o has the loss and the variances that it states',
    (shapeFor) => {
      const shape = shapeFor(7, epsilon);
      const [oracle, laws] = [oracleOf(shape), lawsOf(shape)];
      expect(worstLogRatio(laws)).toBeCloseTo(oracle.epsilon, 8);
      expect(oracle.epsilon).toBeLessThanOrEqual(epsilon);
      expect(oracle.epsilon).toBeCloseTo(epsilon, 4);
      for (const [item, members] of [
        [0, 1],
        [6, 1],
        [1, 3],
        [6, 3],
      ]) {
        let [mean, square] = [0, 0];
        for (const [hex, chance] of laws[item]) {
          const [tally, sums] = [oracle.tally(), new Float64Array(7)];
          tally.add(Buffer.from(hex, 'hex'), sums);
          tally.flush?.(sums);
          const estimate = sums
            .slice(0, members)
            .reduce((sum, count) => sum + (count - oracle.strays[0]) / oracle.gain, 0);
          [mean, square] = [mean + chance * estimate, square + chance * estimate ** 2];
        }
        const share = Number(item < members);
        expect(mean).toBeCloseTo(share, 5);
        expect((square - mean ** 2) / groupVariance(oracle, members, share)).toBeCloseTo(1, 4);
        if (members === 1)
          expect(reportVariance(oracle, 0, share) / groupVariance(oracle, 1, share)).toBeCloseTo(1, 6);
      }
    },
  );

  test('a report on one of several features costs what the dearest does', () => {
    const { randomiser, parameters } = histogram({ epsilon, mechanism: 'subset' }, [2, 5]);
    const points = [0.1, 0.9].flatMap((a) => [0.1, 0.5, 0.9].map((b) => Float64Array.of(a, b)));
    expect(parameters.questions).toHaveLength(2);
    expect(
      worstLogRatio(points.map((point) => exactLaw((coins) => randomiser.randomise(point, coins)))),
    ).toBeCloseTo(randomiser.epsilon, 8);
  });
});

test('a piecewise report costs what the plan says', () => {
  const { randomiser } = histogram({ epsilon: 15, mechanism: 'piecewise' }, [0]);
  const laws = [0, 0.4, 1].map((x) => exactLaw((coins) => randomiser.randomise(Float64Array.of(x), coins)));
  expect(worstLogRatio(laws)).toBeCloseTo(randomiser.epsilon, 8);
});

test('the default is response for few categories, unary for many, and within 2% of the best for any', () => {
  expect([4, 40, 1000].map((size) => bestOracleFor(size, 2).kind)).toEqual(['response', 'subset', 'unary']);
  for (const size of [2, 3, 9, 30, 200, 4096]) {
    for (const epsilon of [0.01, 1, 4, 12, 64]) {
      const [best, ...others] = [bestOracleFor, responseFor, subsetFor, unaryFor].map((shapeFor) =>
        oracleOf(shapeFor(size, epsilon)),
      );
      const least = Math.min(...others.map((other) => predictedSquaredError(other, 1)));
      expect(predictedSquaredError(best, 1)).toBeLessThan(1.02 * least + 1e-5);
      expect(best.epsilon).toBeLessThanOrEqual(epsilon);
    }
  }
});

test('a report with a wrong index, a spare bit or a wrong number of picks is refused', () => {
  const accepts = (options, sizes, ...bytes) =>
    histogram({ epsilon: 1, ...options }, sizes).summarize([Uint8Array.from(bytes)]).count === 1;
  expect([2, 3].map((index) => accepts({ mechanism: 'response' }, [3], index, 0))).toEqual([true, false]);
  expect([0x7f, 0x80].map((byte) => accepts({ mechanism: 'unary' }, [7], byte))).toEqual([true, false]);
  expect([3, 1, 7].map((byte) => accepts({ mechanism: 'subset' }, [7], byte))).toEqual([true, false, false]);
  expect(
    [
      [0, 0, 1, 0],
      [0, 0, 1, 1],
      [2, 0, 1, 0],
    ].map((bytes) => accepts({ mechanism: 'unary' }, [3, 12], ...bytes)),
  ).toEqual([true, false, false]);
});

test.each([
  [{ mechanism: 'response' }, [8]],
  [{ mechanism: 'subset' }, [8]],
  [{ mechanism: 'unary' }, [8]],
  [{ mechanism: 'per-item', levels: { strictest: 0.5, unprotected: 2 } }, [8]],
  [{ mechanism: 'joint', epsilon: 6, strength: 0.95, tokens: 400 }, [8]],
  [{ epsilon: 5 }, [8, 2]],
])('with %j, intervals cover the truth 93 to 97 times in 100', async (options, sizes) => {
  const counting = histogram({ epsilon: 1.5, ...options }, sizes);
  const rows = rowsWithCounts([190, 70, 40, 30, 25, 20, 15, 10]).map(([item]) => [item, item % 2]);
  const [truth, coins, runs] = [
    sizes.flatMap((_, at) => trueTable(rows, sizes, [at])),
    seededCoins('coverage'),
    400,
  ];
  let covered = 0;
  for (let run = 0; run < runs; run++) {
    const solution = await counting.run(rows, coins);
    covered += coveredCount(
      columnOf(solution, 'shares', 'unbiased'),
      solution.estimates.map((each) => each.standardError),
      truth,
    );
  }
  expect(covered / runs / truth.length).toBeGreaterThan(0.93);
  expect(covered / runs / truth.length).toBeLessThan(0.97);
});

describe('per-item budgets', () => {
  const budgets = [Math.log(2), Math.log(3), Infinity];
  const solveCounts = (counts, estimator) => {
    const counting = histogram(
      { epsilon: budgets[1], mechanism: 'per-item', budgets: { 0: budgets[0], 2: 'unprotected' }, estimator },
      [3],
    );
    return counting.solve(counting.summarize(rowsWithCounts(counts).map(([item]) => writeIndex(item))));
  };

  test('have the exact law, and no bound on a whole report if an item is unprotected', () => {
    const laws = lawsOf(perItemFor(budgets));
    expect(laws.map((law) => chancesOf(law, 3))).toEqual([
      near([0.8, 0.2, 0]),
      near([0.4, 0.6, 0]),
      near([0.4, 0.2, 0.4]),
    ]);
    expect(chancesOf(laws[0], 3)[2]).toBe(0);
    const oracle = oracleOf(perItemFor(budgets));
    expect([worstLogRatio(laws), oracle.epsilon]).toEqual([Infinity, Infinity]);
    expect(guaranteeOf(1e6, oracle, RULES)).toEqual({ epsilon: Infinity, delta: 0 });
  });

  test("bound each item's own report by its budget", () => {
    const shape = perItemFor([0.1, 0.5, 1, Infinity, Infinity]);
    const [rows, { gain, strays, itemEpsilons }] = [
      lawsOf(shape).map((law) => chancesOf(law, 5)),
      oracleOf(shape),
    ];
    expect(gain).toBeCloseTo(0.079165, 6);
    expect(rows.map((row, item) => row[item])).toEqual(near([0.831895, 0.201198, 0.125238, gain, gain]));
    expect(strays).toEqual(near([0.75273, 0.122033, 0.046072, 0, 0]));
    const ratios = [0, 1, 2].map((item) =>
      Math.log(rows[item][item] / Math.min(...rows.map((row) => row[item]))),
    );
    expect(ratios).toEqual(near(itemEpsilons.slice(0, 3), 9));
    expect(ratios).toEqual(near([0.1, 0.5, 1]));
  });

  test('cost the largest budget, which is all that shuffling may start from', () => {
    const shape = perItemFor([0.1, 0.5, 2]);
    expect(oracleOf(shape)).toMatchObject({ kind: 'any', epsilon: expect.closeTo(2, 6) });
    expect(worstLogRatio(lawsOf(shape))).toBeCloseTo(oracleOf(shape).epsilon, 9);
    expect(oracleOf(perItemFor([2, 2, 2]))).toMatchObject({
      kind: 'rr',
      strays: oracleOf(responseFor(3, 2)).strays,
    });
  });

  test('give all three estimators', async () => {
    const inside = await solveCounts([440, 280, 280]);
    for (const column of ['unbiased', 'projected', 'likelihood'])
      expect(columnOf(inside, 'shares', column)).toEqual(near([0.1, 0.2, 0.7]));
    expect(inside.estimates.map((each) => each.standardError)).toEqual(near([0.038079, 0.033166, 0.032404]));
    expect(inside.tables.budgets.rows).toEqual([
      ['0', expect.closeTo(budgets[0], 6)],
      ['1', expect.closeTo(budgets[1], 6)],
      ['2', 'unprotected'],
    ]);
    expect(inside.details.truthChance).toBeCloseTo(0.4, 6);
    const wanted = {
      unbiased: [-0.125, 0.125, 1],
      projected: [0, 1 / 16, 15 / 16],
      likelihood: [0, 1 / 13, 12 / 13],
    };
    for (const [estimator, shares] of Object.entries({ ...wanted, auto: wanted.likelihood })) {
      expect((await solveCounts([350, 250, 400], estimator)).estimates.map(({ value }) => value)).toEqual(
        near(shares),
      );
    }
  });

  test('have the worst case of the projection', () => {
    const worst = (given) => worstPopulation(oracleOf(perItemFor(given)), 1);
    expect([...worst(budgets).shares, worst(budgets).squaredError]).toEqual(near([0, 0.25, 0.75, 4.125]));
    expect(worst([0.1, 0.5, 1, Infinity, Infinity]).squaredError).toBeCloseTo(65.94, 2);
    expect(worst([1, 10, 10, 10, Infinity]).squaredError).toBeCloseTo(1.914, 3);
  });

  test('fall in levels along the list', () => {
    const given = itemBudgets(
      { epsilon: 1, levels: { strictest: 0.1, count: 4, unprotected: 10 } },
      [...Array(20).keys()].map(String),
    );
    expect(given).toEqual([
      ...Array(10).fill(Infinity),
      ...near([1, 1, 0.7, 0.7, 0.7, 0.4, 0.4, 0.1, 0.1, 0.1]),
    ]);
    const zipf = given.map((_, rank) => 1 / (rank + 1) ** 2);
    const shares = zipf.map((share) => share / zipf.reduce((sum, each) => sum + each));
    expect(predictedSquaredError(oracleOf(perItemFor(given)), 1e5, shares)).toBeCloseTo(0.01138, 5);
  });
});

describe('a range', () => {
  test('is recovered by EM, with its quantiles', async () => {
    const random = seededRandom('two modes');
    const values = Array.from({ length: 100_000 }, () =>
      Math.min(1, Math.max(0, (random() < 0.6 ? 0.3 : 0.7) + 0.05 * gaussian(random))),
    );
    const solution = await histogram({ epsilon: 2, mechanism: 'piecewise', bins: 64 }, [0]).run(
      values.map((value) => [value]),
      seededCoins('range'),
    );
    const truth = trueTable(
      values.map((value) => [Math.min(63, Math.floor(value * 64))]),
      [64],
      [0],
    );
    expect(
      earthMoverDistance(
        solution.estimates.map(({ value }) => value),
        truth,
      ),
    ).toBeLessThan(0.006);
    const sorted = Float64Array.from(values).sort();
    expect(solution.tables.quantiles.rows).toHaveLength(5);
    for (const [, level, value, standardError] of solution.tables.quantiles.rows) {
      expect(Math.abs(value - sorted[level * sorted.length])).toBeLessThan(0.015);
      expect(standardError).toBeGreaterThan(0.0002);
      expect(standardError).toBeLessThan(0.01);
    }
  });

  test('has quantiles that pass over empty bins', () => {
    expect([...quantilesOf(Float64Array.of(0, 0.5, 0, 0.5), [0.25, 0.5, 0.75])]).toEqual([0.375, 0.5, 0.875]);
  });

  test('has the same channel in steps as in full', () => {
    const rows = piecewiseChannel(piecewiseFor(2), 8, 50);
    for (const [way, from, to] of [
      ['forward', 8, 50],
      ['backward', 50, 8],
    ]) {
      const source = Float64Array.from({ length: from }, (_, at) => 1 + Math.sin(at));
      const [full, stepped] = [new Float64Array(to), new Float64Array(to)];
      denseChannel(rows)[way](source, full);
      steppedChannel(rows)[way](source, stepped);
      expect([...stepped]).toEqual(near(full, 10));
    }
  });

  test('is still solved under the plan from before a change of bins', async () => {
    const [before, after] = [4, 8].map((bins) => histogram({ epsilon: 9, mechanism: 'response', bins }, [0]));
    const { estimates } = await after.solve(
      after.local.restore(before.summarize([writeIndex(1)]).snapshot()),
    );
    expect(estimates.map(({ name, value }) => [name, Math.round(value)])).toEqual([
      ['0 to 0.25', 0],
      ['0.25 to 0.5', 1],
      ['0.5 to 0.75', 0],
      ['0.75 to 1', 0],
    ]);
  });
});

test.each([
  [{ budgets: { 0: 1 } }, [3], /operator.budgets needs mechanism: per-item/],
  [{ mechanism: 'per-item' }, [3], /needs levels, or budgets/],
  [{ mechanism: 'per-item', budgets: { 7: 1 } }, [3], /names "7", which is not among/],
  [{ mechanism: 'per-item', budgets: { 0: 3 } }, [3], /at most operator.epsilon/],
  [{ mechanism: 'per-item', budgets: { 0: 0 } }, [3], /budgets/],
  [
    { mechanism: 'per-item', levels: { strictest: 1, unprotected: 3 } },
    [3],
    /below the number of categories/,
  ],
  [{ mechanism: 'joint' }, [3], /needs tokens/],
  [{ mechanism: 'joint', tokens: 10 }, [3, 3], /takes one feature/],
  [{ mechanism: 'joint', tokens: 10, strength: 0.9 }, [2], /strength is too high/],
  [{ mechanism: 'piecewise' }, [3], /needs a range/],
  [{ mechanism: 'piecewise', estimator: 'unbiased' }, [0], /must be likelihood/],
  [{}, Array(501).fill(2), /at most 500 features/],
  [{}, [4096, 4096], /must fit in 950/],
])('refuses %j (%#)', (options, sizes, message) => {
  expect(() => histogram({ epsilon: 2, ...options }, sizes)).toThrow(message);
});
