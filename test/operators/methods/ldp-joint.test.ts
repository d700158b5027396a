import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Space } from '../../../operators/core/geometry/space.js';
import { seededRandom } from '../../../operators/core/random.js';
import { decoderOf, oneHotBook } from '../../../operators/methods/ldp-joint/bits/codes.js';
import { likelihoods } from '../../../operators/methods/ldp-joint/bits/patterns.js';
import { allPairs, cellCount, valuesOfCell } from '../../../operators/methods/ldp-joint/cells.js';
import { prunedTo } from '../../../operators/methods/ldp-joint/dependence.js';
import { junctionTree, strongestForest } from '../../../operators/methods/ldp-joint/junction-tree.js';
import { modelTables, rowSampler } from '../../../operators/methods/ldp-joint/synthesis.js';
import { CERTAIN } from '../../../operators/privacy/noise/coins.js';
import { seededCoins } from '../../../operators/privacy/noise/seeded-coins.js';
import { decoyEnds, exactLaw, worstLogRatio } from '../../support/exact-law.js';
import { built } from '../../support/local-privacy.js';

const { chainedRows, columnOf, coveredCount, CountingFleet, totalVariation, trueTable } = built(
  'tools/simulation/counting-simulation.js',
);

const joint = (options, sizes) => new CountingFleet({ method: 'ldp-joint', ...options }, sizes);
const SIZES = Array(6).fill(4);
/** For each feature, when a quarter of the bits are flipped. */
const HALF_NOISE = 2 * Math.log(3);
const linksIn = ({ tables }) =>
  tables.dependence.rows.filter((row) => row[4] === 'yes').map(([a, b]) => a + b);

function lawsOf({ randomiser, sizes }, coins) {
  return [...Array(cellCount(sizes)).keys()].map((cell) => {
    const point = Float64Array.from(valuesOfCell(cell, sizes), (value, at) => (value + 0.5) / sizes[at]);
    return exactLaw((each) => randomiser.randomise(point, each), coins);
  });
}

describe('a report costs epsilon in all', () => {
  test.each([
    [{ epsilon: 2 * HALF_NOISE }, [2, 3], 5],
    [{ epsilon: 3 * HALF_NOISE }, [2, 2, 2], 6],
    [{ epsilon: 3, bloom: { bits: 4, hashes: 2 } }, [2, 3], 8],
  ])('as bits, with %j', (options, sizes, bits) => {
    const counting = joint({ mechanism: 'bits', ...options }, sizes);
    expect(worstLogRatio(lawsOf(counting, { bits }))).toBeCloseTo(counting.randomiser.epsilon, 9);
    expect(counting.randomiser.epsilon).toBeCloseTo(options.epsilon, 6);
    if (!options.bloom) expect(counting.parameters.flip / CERTAIN).toBeCloseTo(0.25, 8);
  });

  test.each([0.5, 3])('as one pair, at %d', (epsilon) => {
    const counting = joint({ epsilon }, [2, 2, 2]);
    const { size, decoy = 0 } = counting.parameters.pairs[0].oracle;
    expect(worstLogRatio(lawsOf(counting, { wordEnds: decoyEnds(Array(size).fill(decoy)) }))).toBeCloseTo(
      counting.randomiser.epsilon,
      9,
    );
    expect(counting.randomiser.epsilon).toBeCloseTo(epsilon, 6);
  });

  test('so six features at 8 have a noise of 0.6785', () => {
    expect((2 * joint({ epsilon: 8, mechanism: 'bits' }, SIZES).parameters.flip) / CERTAIN).toBeCloseTo(
      0.6785,
      4,
    );
  });
});

test('a likelihood falls with the distance to the code', () => {
  expect([...likelihoods(oneHotBook(2), CERTAIN / 4, Uint8Array.of(1, 0))]).toEqual([
    1,
    expect.closeTo(1 / 9, 12),
  ]);
});

test('codes that are linearly dependent have no decoder', () => {
  expect(
    decoderOf({
      bits: 4,
      codes: [
        [0, 1],
        [2, 3],
        [0, 2],
        [1, 3],
      ],
    }),
  ).toBeUndefined();
});

test.each([
  ['equal', [0, 3], 5 / 16, 0.5],
  ['opposite', [1, 2], 3 / 16, 0],
])(
  'pairs of bits show that two features are always %s, and single bits do not',
  async (_, cells, together, share) => {
    const estimate = async (estimator) => {
      const counting = joint({ epsilon: 2 * HALF_NOISE, estimator }, [2, 2]);
      const laws = lawsOf(counting, { bits: 4 });
      const reports = cells.flatMap((cell) =>
        [...laws[cell]].flatMap(([hex, chance]) =>
          Array(Math.round(256 * chance)).fill(Buffer.from(hex, 'hex')),
        ),
      );
      const summary = counting.summarize(reports);
      expect([0, 1, 2, 3].map((bit) => summary.together(bit, bit) / 512)).toEqual([0.5, 0.5, 0.5, 0.5]);
      expect(summary.together(0, 2) / 512).toBe(together);
      return counting.solve(summary);
    };
    expect(columnOf(await estimate('moment'), 'A1 × A2', 'unbiased')[0]).toBeCloseTo(share, 6);
    for (const estimator of ['em', 'hybrid'])
      expect(columnOf(await estimate(estimator), 'A1 × A2', 'share')[0]).toBeCloseTo(share, 1);
    const lasso = await estimate('lasso');
    expect(lasso.notes).toEqual([expect.stringMatching(/baseline/)]);
    expect(columnOf(lasso, 'A1 × A2', 'share')).toEqual(Array(4).fill(expect.closeTo(0.25, 3)));
  },
);

describe('on chained features', () => {
  const rows = chainedRows(50_000, 1);
  const truth = trueTable(rows, SIZES, [0, 1]);

  test.each([
    [{}, 0.03],
    [{ estimator: 'em', tables: [['A1', 'A2']], maxCells: 4 }, 0.065],
  ])('%j finds the table and just the true links', async (options, limit) => {
    const solution = await joint({ epsilon: 8, ...options }, SIZES).run(rows, seededCoins('chain'));
    expect(totalVariation(columnOf(solution, 'A1 × A2', 'share'), truth)).toBeLessThan(limit);
    expect(linksIn(solution)).toEqual(['A1A2', 'A1A3', 'A2A3', 'A4A5']);
  });

  test.each([{}, { mechanism: 'bits', epsilon: 30 }])(
    'synthetic rows keep the dependence with %j',
    async (options) => {
      const { tables } = await joint({ epsilon: 8, ...options }, SIZES).run(rows, seededCoins('model'));
      const labels = SIZES.map((_, at) => ({ name: `A${at + 1}`, categories: ['0', '1', '2', '3'] }));
      const [draw, random] = [rowSampler(tables, { labels }), seededRandom('rows')];
      const drawn = Array.from({ length: 30_000 }, () => draw(random).map(Number));
      for (const set of [
        [0, 1, 2],
        [3, 4],
        [2, 5],
      ])
        expect(totalVariation(trueTable(drawn, SIZES, set), trueTable(rows, SIZES, set))).toBeLessThan(0.06);
    },
  );

  test.each([
    [{ epsilon: 3 }, [0, 1]],
    [{ epsilon: 6, mechanism: 'bits' }, [0, 1]],
    [{ epsilon: 9, bloom: { bits: 6, hashes: 2 } }, [0, 1]],
    [{ epsilon: 9, tables: [['A1', 'A2', 'A3']] }, [0, 1, 2]],
  ])('with %j, intervals cover 93 to 97 in 100 cells', async (options, set) => {
    const [counting, few, coins] = [
      joint({ maxCells: 4, ...options }, [4, 4, 4]),
      rows.slice(0, 300),
      seededCoins('cover'),
    ];
    const [name, cells, runs] = [set.map((at) => `A${at + 1}`).join(' × '), trueTable(few, SIZES, set), 100];
    const margins = [0, 1, 2].flatMap((at) => trueTable(few, SIZES, [at]));
    let [inCells, inMargins] = [0, 0];
    for (let run = 0; run < runs; run++) {
      const solution = await counting.run(few, coins);
      inCells += coveredCount(
        columnOf(solution, name, 'unbiased'),
        columnOf(solution, name, 'standardError'),
        cells,
      );
      inMargins += coveredCount(
        ...['value', 'standardError'].map((key) => solution.estimates.map((each) => each[key])),
        margins,
      );
    }
    expect(Math.abs(inCells / runs / cells.length - 0.95)).toBeLessThan(0.02);
    // Margins are projected, which only brings them nearer.
    expect(inMargins / runs / margins.length).toBeGreaterThan(0.93);
  });

  test.each([{ epsilon: 1 }, { epsilon: 5 }, { epsilon: 4, mechanism: 'bits' }])(
    'independent features fail the test about as often as its level says, with %j',
    async (options) => {
      const [counting, coins, chances] = [joint(options, [4, 4]), seededCoins('level'), []];
      for (let from = 0; from < rows.length; from += 250) {
        const some = rows.slice(from, from + 250).map((row) => [row[0], row[5]]);
        chances.push((await counting.run(some, coins)).tables.dependence.rows[0][3]);
      }
      expect(chances.filter((chance) => chance < 0.2).length / chances.length).toBeLessThan(0.28);
      expect(chances.filter((chance) => chance < 0.5).length / chances.length).toBeGreaterThan(0.25);
    },
  );

  test('the sample of a large window is fair, and the bootstrap matches the formula', async () => {
    const counting = joint(
      { epsilon: 60, bloom: { bits: 6, hashes: 2 }, tables: [['A1', 'A2', 'A3']], maxCells: 4, bootstrap: 4 },
      [4, 4, 4],
    );
    const solution = await counting.run(rows.slice(0, 45_000), seededCoins('sample'));
    const column = (name) => columnOf(solution, 'A1 × A2 × A3', name);
    expect(counting.parameters.counted).toEqual([]);
    expect(totalVariation(column('share'), trueTable(rows, SIZES, [0, 1, 2]))).toBeLessThan(0.03);
    const [spread, error] = ['spread', 'standardError'].map((name) => Math.hypot(...column(name)));
    expect(spread / error).toBeGreaterThan(0.8);
    expect(spread / error).toBeLessThan(2);
  });
});

describe('the junction tree', () => {
  const linksOf = (pairs) => pairs.map((pair, at) => ({ pair, information: at + 1 }));
  const cliquesOf = (...given) => junctionTree(...given).map(({ features }) => features.join(''));
  const ring = linksOf([
    [0, 1],
    [1, 2],
    [2, 3],
    [0, 3],
  ]);

  test('triangulates a ring, and drops its weakest link if a clique is too large', () => {
    expect(cliquesOf([2, 2, 2, 2, 2], ring, 8)).toEqual(['4', '013', '123']);
    expect(cliquesOf([2, 2, 2, 2], ring, 7)).toEqual(['03', '23', '12']);
    expect(strongestForest(4, ring).map(({ pair }) => pair.join(''))).toEqual(['03', '23', '12']);
  });

  test("covers every link, and each clique's parent has all that it shares with earlier ones", () => {
    const sizes = Array(8).fill(2);
    fc.assert(
      fc.property(fc.shuffledSubarray(allPairs(8)), fc.constantFrom(4, 16, 256), (pairs, maxCells) => {
        const tree = junctionTree(sizes, linksOf(pairs), maxCells);
        const seen = new Set();
        for (const { features, parent } of tree) {
          expect(tree[parent]?.features ?? []).toEqual(
            expect.arrayContaining(features.filter((each) => seen.has(each))),
          );
          expect(2 ** features.length).toBeLessThanOrEqual(maxCells);
          for (const feature of features) seen.add(feature);
        }
        expect(seen.size).toBe(8);
        const lost = pairs.filter(
          (pair) => !tree.some(({ features }) => pair.every((each) => features.includes(each))),
        );
        if (maxCells === 256) expect(lost).toEqual([]);
      }),
      { seed: 1, numRuns: 60 },
    );
  });
});

test('pruning tests the features with most entropy for their size, or if all are binary the least', () => {
  expect(prunedTo([0.6, 1.3, 0.2, 1, 0.9], [2, 4, 2, 8, 3], 0.5)).toEqual([1, 0, 4]);
  expect(prunedTo([0.6, 0.1, 0.2, 0.5, 0.69], [2, 2, 2, 2, 2], 0.2)).toEqual([1, 2, 3, 0]);
});

test("synthesis falls back on a clique's own shares for values that have no mass in it", () => {
  const parts = [
    { features: [0, 1], parent: null, shares: Float64Array.of(0, 0, 0, 1) },
    { features: [1, 2], parent: 0, shares: Float64Array.of(0, 1, 0, 0) },
  ];
  const space = new Space(Array(3).fill({ type: 'linear', range: [10, 30] }));
  const row = rowSampler(modelTables(parts, ['1', '2', '3'], [2, 2, 2]), space)(() => 0.5);
  expect(row).toEqual([25, 25, 25]);
});

test.each([
  [{}, [3], /use ldp-histogram/],
  [{ tables: [['A1', 'A4']] }, [2, 2, 2], /"A4", which is not a feature/],
  [{ tables: [['A1', 'A1']] }, [2, 2], /names a feature twice/],
  [{ tables: [['A1', 'A2']] }, [2, 2, 2], /leaves out "A3"/],
  [{ mechanism: 'pairs', estimator: 'em' }, [2, 2], /estimator needs mechanism: bits/],
  [{ bloom: { bits: 4 } }, [2, 5], /cannot tell the 5 values of "A2" apart/],
  [{ bloom: { bits: 300 } }, [2, 2], /600 bits/],
  [{}, [100, 100], /10000 cells/],
  [{}, Array(12).fill(20), /List the operator.tables/],
])('refuses %j on %j', (options, sizes, message) => {
  expect(() => joint({ epsilon: 2, ...options }, sizes)).toThrow(message);
});
