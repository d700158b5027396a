// The mechanisms of dp-kmeans against their papers' formulas. bench/suites/privacy/central-checks.ts has the long checks.
import { describe, expect, test } from 'vitest';
import { FEATURES, noNoise, OPERATOR, recording, seededCurator } from '../../support/central-privacy.js';
import { testPipeline } from '../../support/embedded.js';
import { built } from '../../support/local-privacy.js';
import { sum } from '../../support/readings.js';

const part = (name) => built(`operators/methods/dp-kmeans/${name}.js`);
const { blobs, briefFor, exactCost, fitted, privateCosts } = built('tools/simulation/central-simulation.js');
const { median } = built('tools/simulation/synthetic.js');
const { seededRandom } = built('operators/core/random.js');
const { withPointSet } = built('operators/core/kmeans-solver/point-set.js');
const { deviationFor, sparseThreshold } = built('operators/privacy/central/curator.js');
const { compile } = built('topology/pipeline/compile.js');
const { populationOf, STEPS } = part('population');
const { ALGORITHMS } = part('algorithms');

const pointsAt = (rows, dims) => populationOf(Float64Array.from(rows), dims);
const mechanismFor = (trial, dims, count) =>
  ALGORITHMS[trial.algorithm].build(briefFor(trial, dims, count), trial);
const near = (values, digits) => values.map((value) => expect.closeTo(value, digits));

/** The queries of one release, with their answers. */
async function exchangesOf(trial, { rows, dims }, count = rows.length / dims) {
  const exchanges = [];
  await mechanismFor(trial, dims, count).run(
    pointsAt(rows, dims),
    recording(seededCurator(1), exchanges),
    seededRandom('run'),
  );
  return exchanges;
}

describe('lloyd and the grid', () => {
  const { countShare, leastRoundEpsilon, lloydRound } = part('lloyd');

  test('are sized as in the paper', async () => {
    expect(leastRoundEpsilon({ expectedCount: 107_091, dims: 2, k: 5 })).toBeCloseTo(0.010587, 6);
    expect(leastRoundEpsilon({ expectedCount: 48_841, dims: 6, k: 5 })).toBeCloseTo(0.096164, 6);
    expect(countShare(2)).toBeCloseTo(0.739864, 6);
    const detailsOf = (trial, dims = 2, count = 5000) =>
      mechanismFor({ k: 15, ...trial }, dims, count).details;
    expect(detailsOf({ algorithm: 'lloyd' })).toEqual({ rounds: 2 });
    expect(detailsOf({ algorithm: 'lloyd', form: 'plain' })).toEqual({ rounds: 5 });
    expect(detailsOf({ algorithm: 'grid' })).toEqual({ slices: 22 });
    expect(detailsOf({ algorithm: 'grid' }, 6, 1e6)).toEqual({ slices: 6 });
    expect(
      ['extended', 'uniform', 'count-only'].map(
        (gridSize) => detailsOf({ algorithm: 'grid', gridSize }, 3).slices,
      ),
    ).toEqual([12, 8, 20]);
    const [counts, sums] = await exchangesOf({ algorithm: 'lloyd', k: 15 }, blobs(0, 2, 1), 5000);
    expect([2 * counts.query.epsilon, sums.query.epsilon]).toEqual(near([0.270037, 0.364982], 5));
  });

  test.each([
    [2, 4, 20_779],
    [4, 16, 18_730],
  ])('the hybrid suits %i features and k = %i from a count of %i', (dims, k, count) => {
    const suits = (expected) => part('grid').suitsHybrid(briefFor({ algorithm: 'grid', k }, dims, expected));
    expect([suits(count - 2), suits(count + 2)]).toEqual([false, true]);
  });

  test('negative cells keep their sign', async () => {
    const cells = {
      dims: 1,
      coordinates: Float64Array.of(-0.75, -0.25, 0.25, 0.75),
      weights: Float64Array.of(-2, 1, 10, 3),
    };
    const { centres } = await part('noisy-points').clusterSigned(cells, 1, 0, seededRandom('signed'));
    expect(centres[0]).toBeCloseTo(0.5, 12);
  });

  test('one round errs as much as the paper predicts, and no less', async () => {
    const truth = Float64Array.of(0.45, 0.45, -0.45, -0.45);
    const population = {
      dims: 2,
      coordinates: truth,
      weights: Float64Array.of(5000, 5000),
      sums: truth.map((value) => 5000 * value),
    };
    const curator = seededCurator('round');
    const errors = await withPointSet(population, (set) =>
      Array.from({ length: 4000 }, () => {
        const { centres } = lloydRound([set, population], truth, { epsilon: 1 }, curator);
        return sum(centres.map((value, at) => (value - truth[at]) ** 2)) / 2;
      }),
    );
    expect(Math.abs(sum(errors) / errors.length / 1.645e-6 - 1)).toBeLessThan(0.1);
  });

  test('every cell of an empty window is noised, and the edge of the box is in the last cell', async () => {
    const [{ answer }] = await exchangesOf({ algorithm: 'grid', k: 1 }, blobs(0, 2, 1), 400_000);
    expect(answer).toHaveLength(200 ** 2);
    expect([sum(answer) / answer.length, sum(answer.map((count) => count * count)) / answer.length]).toEqual(
      near([0, 1.841], 1),
    );
    expect(part('cells').cellOf([1, 1], 0, 2, 22)).toBe(22 ** 2 - 1);
  });
});

describe('the tree', () => {
  const { heavyCells } = part('tree/heavy-cells');

  test('spends its budget as planned, and counts every point at every level', async () => {
    const trial = { algorithm: 'tree', k: 2, shape: 'ball' };
    const [cells, ...rest] = (await exchangesOf(trial, fitted(blobs(20_000, 2, 2), 'ball'))).map(
      ({ query }) => query,
    );
    const deviations = [cells, ...rest].map(
      ({ name, sensitivity, rho }) => deviationFor(sensitivity, rho) / (name.endsWith('sums') ? STEPS : 1),
    );
    expect(deviations).toEqual(near([14.764, 17.048, 11.161, 20.88, 10.44], 2));
    expect(sparseThreshold(cells.sensitivity, cells.rho, cells.delta)).toBe(85);
    for (let level = 0; level < 5; level++)
      expect(sum(cells.exact.filter((_, at) => cells.keys[at].charCodeAt(0) === level))).toBe(20_000);
    expect(rest[0].exact.length / 6).toBeLessThanOrEqual(4 * 2 * 5 + 1);
  });

  test('places a point in its cell and its ring', async () => {
    const { coordinates } = heavyCells(pointsAt([0.1, 0.6], 2), [1, Float64Array.of(0.3, -0.2)], {}, noNoise);
    expect([...coordinates.subarray(6, 8)]).toEqual(near([0.175, 0.675], 4));
    const { weights } = await withPointSet(pointsAt([0, 0, 0.3, 0], 2), (set) =>
      part('tree/rings').ringMeans(set, new Float64Array(2), 1, noNoise),
    );
    expect([...weights]).toEqual([1, 0, 0, 1, 0, 0]);
  });

  test("never publishes a lone point's cell", () => {
    const { rho, delta } = briefFor({ algorithm: 'tree', k: 1 }, 2, 1).budget;
    const [point, shift, curator] = [pointsAt([0.1, 0.6], 2), new Float64Array(2), seededCurator('lone')];
    const sizes = Array.from(
      { length: 10_000 },
      () => heavyCells(point, [1, shift], { rho: rho / 2, delta }, curator).weights.length,
    );
    expect(new Set(sizes)).toEqual(new Set([1]));
  });

  test.each(['median', 'geometric-median'])(
    'a %s ignores outliers, and finds a value that most units share',
    async (centre) => {
      const rows = Array.from({ length: 5000 }, (_, at) =>
        at % 5 === 0 ? [-0.7, 0.7] : [0.31, -0.2],
      ).flat();
      const { run } = mechanismFor({ algorithm: 'tree', k: 1, centre }, 2, 5000);
      const { centres } = await run(pointsAt(rows, 2), seededCurator(centre), seededRandom('run'));
      expect([...centres]).toEqual(near([0.31, -0.2], 2));
    },
  );

  test('the geometric median is found where the coordinate medians are elsewhere', async () => {
    const corners = [
      [0, 0],
      [0.6, 0],
      [0, 0.6],
    ];
    const rows = Array.from({ length: 9000 }, (_, at) => corners[at % 3]).flat();
    const { run } = mechanismFor({ algorithm: 'tree', k: 1, centre: 'geometric-median' }, 2, 9000);
    const { centres } = await run(pointsAt(rows, 2), seededCurator('fermat'), seededRandom('run'));
    const fermat = 0.6 * (0.5 - Math.sqrt(3) / 6);
    expect(Math.hypot(centres[0] - fermat, centres[1] - fermat)).toBeLessThan(0.03);
  });
});

describe('evolution', () => {
  const { isDrowned, STEP_DEVIATION, trimVotes, vary } = part('evolution');

  test('trims, adapts and varies as in the paper', () => {
    expect(STEP_DEVIATION).toBeCloseTo(0.50745, 5);
    const kept = trimVotes(Float64Array.of(6, -1, 3, 1, 2, 0), 10);
    expect([...kept]).toEqual([6, 0, 3, 0, 2, 0]);
    expect([isDrowned(kept, 3), isDrowned(kept, 2)]).toEqual([true, false]);
    const random = seededRandom('vary');
    for (const candidates of [
      vary(Float64Array.of(0.6, 0.8), 2, 2000, random),
      part('packing').packBall(200, 2, random),
    ])
      expect(
        candidates.filter((x, at) => at % 2 === 0 && Math.hypot(x, candidates[at + 1]) > 1),
      ).toHaveLength(0);
  });

  test('reads the data in its rounds alone, with a vote for each point', async () => {
    const queries = (
      await exchangesOf({ algorithm: 'evolution', k: 2 }, fitted(blobs(500, 4, 2), 'box'))
    ).map(({ query }) => query);
    expect(queries.map(({ exact, rho }) => [sum(exact), deviationFor(1, rho)])).toEqual(
      Array(8).fill([500, expect.closeTo(12.815, 3)]),
    );
    const wide = await exchangesOf({ algorithm: 'evolution', k: 2 }, fitted(blobs(200, 20, 2), 'box'));
    expect(wide.map(({ query }) => query.name)).toEqual([
      ...Array(14).fill('votes'),
      'cluster counts',
      'cluster sums',
    ]);
  });
});

describe('the coreset', () => {
  const { Histogram } = part('coreset/histogram');
  const countsOf = (cells, size) =>
    cells.reduce((counts, cell) => (counts[cell]++, counts), new Float64Array(size));

  test('scores radii and weighs points as planned', () => {
    const cells = [
      [0, 0],
      [1, 0],
      [1, 1],
      [3, 1],
      [7, 7],
      [7, 6],
    ].map(([x, y]) => x + 8 * y);
    const histogram = new Histogram(countsOf(cells, 64), 2, 8);
    expect([0, 1, 2, 4, 8].map((radius) => histogram.crowding(radius, 4) / 4)).toEqual([1, 2.75, 3.5, 4, 4]);
    const { rounds, rho, slack, weightOf } = part('coreset/coreset').peelingFor(
      briefFor({ algorithm: 'coreset', k: 5 }, 2, 1e5),
    );
    expect([rounds, Math.sqrt(2 * rho), slack]).toEqual([39, expect.closeTo(0.031213, 6), 1181]);
    let left = 100_000;
    expect([1, 2, 3, 4].map(() => left - (left -= weightOf(left)))).toEqual([7500, 6937, 6417, 5935]);
  });

  test('counts as brute force does, and neighbours stay neighbours', () => {
    const random = seededRandom('histograms');
    const below = (count) => Math.floor(random() * count);
    const faults = [];
    for (let trial = 0; trial < 20_000; trial++) {
      const [dims, slices] = [
        [1, 8],
        [2, 5],
        [3, 3],
      ][trial % 3];
      const size = slices ** dims;
      const placeOf = (cell) =>
        Array.from({ length: dims }, (_, axis) => Math.floor(cell / slices ** axis) % slices);
      const cells = Array.from({ length: 1 + below(10) }, () => below(size));
      const [more, fewer] = [cells, cells.slice(1)].map(
        (each) => new Histogram(countsOf(each, size), dims, slices),
      );
      const [radius, target, centre, peeled] = [
        below(slices),
        1 + below(10),
        placeOf(below(size)),
        below(10),
      ];
      const within = cells.filter((cell) =>
        placeOf(cell).every((place, axis) => Math.abs(place - placeOf(cells[0])[axis]) <= radius),
      );
      if (more.around(cells[0], radius) !== within.length) faults.push(['count', trial]);
      if (Math.abs(more.crowding(radius, target) - fewer.crowding(radius, target)) > 2 * target)
        faults.push(['score', trial]);
      const [a, b] = [more, fewer].map(
        (each) => (each.peel(centre, peeled), each.boxCounts(1, [0, 0, 0], slices)),
      );
      if (sum(a.map((count, cell) => Math.abs(count - b[cell]))) > 1) faults.push(['peel', trial]);
    }
    expect(faults).toEqual([]);
  });
});

test.each([
  [{ algorithm: 'grid', k: 4 }, 2000, 2, 1.08],
  [{ algorithm: 'hybrid', k: 4 }, 30_000, 2, 1.03],
  [{ algorithm: 'tree', k: 4, shape: 'ball' }, 10_000, 16, 1.05],
  [{ algorithm: 'tree', k: 4, shape: 'ball', cover: true }, 10_000, 2, 1.05],
  [{ algorithm: 'evolution', k: 4, shape: 'ball' }, 2000, 4, 1.1],
  [{ algorithm: 'coreset', k: 4 }, 20_000, 2, 1.05],
])('%j on %i points of %i features is within %d of k-means', async (trial, count, dims, most) => {
  const data = fitted(blobs(count, dims, trial.k), trial.shape ?? 'box');
  expect(median(await privateCosts(data, trial, 3)) / (await exactCost(data, trial.k))).toBeLessThan(most);
});

describe('settings', () => {
  const featuresOf = (dims) => Array.from({ length: dims }, (_, at) => ({ name: at + 1, range: [0, 1] }));
  const define = (operator, overrides) =>
    testPipeline({ features: FEATURES, operator: { ...OPERATOR, ...operator }, ...overrides });

  test.each([
    [2, 2000, {}, 'grid'],
    [2, 100_000, {}, 'hybrid'],
    [4, 1000, {}, 'grid'],
    [8, 20_000, {}, 'evolution'],
    [16, 20_000, {}, 'evolution'],
    [16, 20_000, { delta: 0 }, 'hybrid'],
    [8, 200_000, {}, 'tree'],
    [64, 20_000, {}, 'tree'],
    [6, 2000, { delta: 0 }, 'grid'],
    [8, 1000, { delta: 0 }, 'lloyd'],
    [2, 2000, { centre: 'median' }, 'tree'],
  ])('for %i features, %i devices and %j, auto chooses %s', (dims, expectedCount, more, algorithm) => {
    const { operator } = define({ k: 4, epsilon: 1, expectedCount, ...more }, { features: featuresOf(dims) });
    expect(
      part('algorithms').chooseAlgorithm(
        operator,
        briefFor({ algorithm: 'grid', k: 4 }, dims, expectedCount),
      ),
    ).toBe(algorithm);
  });

  test('a window that is too small for its budget gives a warning', () => {
    const warningsAt = (expectedCount) => compile(define({ epsilon: 1, expectedCount })).central.warnings;
    expect(warningsAt(400)).toEqual([expect.stringMatching(/too small for this budget.* 425 devices/)]);
    expect(warningsAt(430)).toEqual([]);
  });

  test.each([
    [{}, { features: ['x', FEATURES[1]] }, /feature 1 has no range/],
    [{}, { features: [{ lat: 'x', lon: 'y' }] }, /lat\/lon pair/],
    [{ epsilon: 0 }, {}, /operator.epsilon/],
    [{ epsilon: Infinity }, {}, /operator.epsilon/],
    [{ delta: 0.5 }, {}, /operator.delta must be 0, or from/],
    [{ delta: -1e-6 }, {}, /operator.delta/],
    [{ delta: 0, algorithm: 'tree' }, {}, /delta must be above 0 for tree/],
    [{ expectedCount: undefined }, {}, /operator.expectedCount/],
    [{ totalEpsilon: 1 }, {}, /totalEpsilon must be at least operator.epsilon/],
    [{ algorithm: 'grid' }, { features: featuresOf(17) }, /grid takes up to 16 features/],
    [{ algorithm: 'coreset' }, { features: featuresOf(5) }, /coreset takes up to 4 features/],
    [{ algorithm: 'coreset', k: 16, epsilon: 1, expectedCount: 20_000 }, {}, /too small for coreset/],
    [{ cover: true }, { features: featuresOf(4) }, /cover takes up to 3 features/],
    [{ algorithm: 'grid', reweight: false }, {}, /reweight has no effect on grid/],
    [{ maxPoints: 8e6 }, { features: featuresOf(64), device: 'device' }, /maxPoints must be at most 1048576/],
    [{ epsilon: 0.01 }, { window: { every: '1m', size: '1h' } }, /shared by the 60 windows/],
    [{}, { window: { every: '1m', size: 'all' } }, /window.size cannot be "all"/],
    [{}, { groupBy: 'site' }, /privacy.groups must list/],
    [{}, { privacy: { delta: 1e-6 } }, /privacy.delta is operator.delta/],
  ])('%j with %j is refused', (operator, overrides, message) => {
    expect(() => define(operator, overrides)).toThrow(message);
  });
});
