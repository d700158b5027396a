import { describe, expect, test } from 'vitest';
import { Space } from '../../../operators/core/geometry/space.js';
import { seededRandom } from '../../../operators/core/random.js';
import { nodesToExpand } from '../../../operators/methods/ldp-kmeans/decoders/tree.js';
import { ldpKMeansMechanism } from '../../../operators/methods/ldp-kmeans/mechanism.js';
import { ldpKMeans } from '../../../operators/methods/ldp-kmeans/method.js';
import { SampleSummary } from '../../../operators/privacy/summaries/sample-summary.js';
import { median } from '../../../tools/simulation/synthetic.js';
import { built, parametersFor, VARIANTS } from '../../support/local-privacy.js';
import { mutationsOf } from '../../support/mutations.js';

const { boxFleet, costWithoutPrivacy, localKMeans, meanCost, simulateWindow } = built(
  'tools/simulation/local-simulation.js',
);
const { seededCoins } = built('operators/privacy/noise/seeded-coins.js');

const solve = (operator, summary) => operator.solve(summary, { random: seededRandom('solve') });
const same = (a, b) => Buffer.compare(a, b) === 0;

describe.each(VARIANTS)('the summary for %d features and %j', (dims, options) => {
  const [operator, parameters] = [localKMeans(dims, options), parametersFor(dims, options)];
  const [randomiser, coins] = [ldpKMeansMechanism(parameters), seededCoins('summary')];
  // Corners and the exact middle are where cells and directions have their edge cases.
  const reports = Array.from({ length: 1500 }, (_, at) =>
    randomiser.randomise(new Float64Array(dims).fill([0, 0.25, 0.5, 1][at % 4]), coins),
  );
  const summarise = (some) => {
    const summary = operator.open(parameters);
    expect(some.every((report) => summary.add(report))).toBe(true);
    return summary;
  };

  test('is the same after any split, order, restore or solve', async () => {
    const pieced = operator.restore(summarise(reports.slice(900).reverse()).snapshot());
    const other = summarise(reports.slice(0, 300));
    pieced.merge(other);
    reports.slice(300, 900).forEach((report) => pieced.add(report));
    expect(await solve(operator, pieced)).toEqual(await solve(operator, summarise(reports)));
    expect(same(pieced.snapshot(), summarise(reports).snapshot())).toBe(true);
    expect([pieced.count, other.count]).toEqual([1500, 300]);
  });

  test('refuses a malformed report without a trace, and survives the rest', async () => {
    const summary = summarise(reports);
    const { reportBytes } = randomiser;
    expect(
      [0, reportBytes - 1, reportBytes + 1].map((length) => summary.add(new Uint8Array(length))),
    ).toEqual([false, false, false]);
    expect(summary.add(new Uint8Array(reportBytes).fill(255))).toBe(false);
    const accepted = reports
      .slice(0, 20)
      .flatMap((report) => [...mutationsOf(report, 50)].filter((bytes) => summary.add(bytes)));
    expect(same(summary.snapshot(), summarise([...reports, ...accepted]).snapshot())).toBe(true);
    const solution = await solve(operator, operator.restore(summary.snapshot()));
    expect(
      'swamped' in solution || solution.clusters.centres.every((value) => value >= 0 && value <= 1),
    ).toBe(true);
  });

  test('refuses a damaged snapshot, or solves it to finite numbers', async () => {
    let refused = 0;
    for (const bytes of mutationsOf(summarise(reports.slice(0, 500)).snapshot(), 100)) {
      let summary;
      try {
        summary = operator.restore(bytes);
      } catch (error) {
        expect(['CORRUPT', 'STATE']).toContain(error.code);
        refused++;
        continue;
      }
      const solution = await solve(operator, summary);
      expect(
        'swamped' in solution || [solution.cost, ...solution.clusters.centres].every(Number.isFinite),
      ).toBe(true);
    }
    expect(refused).toBeGreaterThan(50);
  });

  test('does not mix parameters', () => {
    const other = operator.open(parametersFor(dims, { ...options, epsilon: 5 }));
    expect(() => summarise([]).merge(other)).toThrow(/different parameters/);
    expect(() => operator.open(parametersFor(dims + 1))).toThrow(/do not suit/);
  });

  test.each([0, 1, 10])('withholds a window of %d devices', async (count) => {
    expect((await solve(operator, summarise(reports.slice(0, count)))).swamped).toMatch(/^Noise swamps/);
  });
});

test('a full sample keeps the same reports in any order', () => {
  const reports = Array.from({ length: 200 }, (_, at) => Uint8Array.of(at));
  const [forwards, early, late] = [reports, reports.slice(0, 70), reports.slice(70).reverse()].map((some) => {
    const summary = new SampleSummary({}, { reportBytes: 1, limit: 20, isValid: () => true });
    some.forEach((report) => summary.add(report));
    return summary;
  });
  late.merge(early);
  expect(late.snapshot()).toEqual(forwards.snapshot());
  expect(late.sample()).toHaveLength(20);
  expect(new Set(late.sample().map(([value]) => Math.floor(value / 50))).size).toBe(4);
});

describe('the centroids of 100,000 devices', () => {
  // The local-kmeans benchmark has more seeds and cases.
  test.each([
    [2, {}, [1, 2, 3], 0, 1.05],
    [5, {}, [1], 0, 1.25],
    [10, {}, [1, 2, 3], 0, 1.3],
    [2, { algorithm: 'net-tree' }, [1, 2, 3, 4, 5], 0, 1.5],
    [2, { algorithm: 'lsh-tree' }, [1, 2, 3, 4, 5], 0, 4],
    [2, { algorithm: 'metric', epsilon: 8, reach: 1 }, [1], 0, 1.4],
    [2, { algorithm: 'metric-plain', epsilon: 8, reach: 1 }, [1], 2.5, 6],
    [10, { algorithm: 'metric', epsilon: 32, reach: 1 }, [1], 0, 1.8],
  ])('with %d features and %j cost little more than k-means++', async (dims, options, seeds, least, most) => {
    const ratios = [];
    for (const seed of seeds) {
      const fleet = boxFleet(100_000, dims, seed);
      const solution = await simulateWindow(localKMeans(dims, options), fleet, seed);
      expect(solution.clusters.weights.reduce((a, b) => a + b)).toBeCloseTo(100_000, 3);
      ratios.push(meanCost(fleet, solution) / (await costWithoutPrivacy(fleet)));
    }
    expect(median(ratios)).toBeGreaterThan(least);
    expect(median(ratios)).toBeLessThan(most);
  });

  test('come apart once the cells are centred on them', async () => {
    const [operator, random] = [localKMeans(10, {}), seededRandom('plans')];
    const fleet = boxFleet(100_000, 10, 1, { low: 0.6, high: 0.9, spread: 0.02 });
    const first = operator.firstParameters(random);
    const merged = await simulateWindow(operator, fleet, 1, first);
    expect(merged.notes.join()).toMatch(/One cell holds over half/);
    const best = await costWithoutPrivacy(fleet);
    expect(meanCost(fleet, merged) / best).toBeGreaterThan(8);
    const next = operator.nextParameters(first, merged, random);
    expect(meanCost(fleet, await simulateWindow(operator, fleet, 2, next)) / best).toBeLessThan(1.5);
  });
});

test.each([
  [2, 200, { epsilon: 0.1 }],
  [10, 10_000, { epsilon: 1 }],
  [10, 3000, { epsilon: 25, algorithm: 'metric' }],
])('%d features from %d devices with %j are withheld as noise', async (dims, count, options) => {
  for (const seed of [1, 2, 3]) {
    const operator = localKMeans(dims, { expectedCount: count, ...options });
    expect(await simulateWindow(operator, boxFleet(count, dims, seed), seed)).toHaveProperty('swamped');
  }
});

test.each(VARIANTS)('the next parameters for %d features and %j keep epsilon and length', (dims, options) => {
  const [operator, random] = [localKMeans(dims, options), seededRandom('next')];
  const first = operator.firstParameters(random);
  const clusters = { centres: new Float64Array(dims).fill(1), weights: Float64Array.of(5) };
  for (const solution of [{ clusters }, { swamped: 'noise' }]) {
    const next = JSON.parse(JSON.stringify(operator.nextParameters(first, solution, random)));
    const { epsilon, reportBytes } = ldpKMeansMechanism(first);
    expect(ldpKMeansMechanism(next)).toMatchObject({ epsilon, reportBytes });
    if (!('seed' in first)) continue;
    expect(next.seed).not.toBe(first.seed);
    expect(next.centre[0]).toBe(solution.swamped ? 0.5 : 1);
  }
});

test('the net tree expands nodes until the rest are even', () => {
  expect(nodesToExpand([1, 1, 1, 1, 20], 1, 3)).toBe(1);
  expect(nodesToExpand([1, 3, 9, 27, 81], 1, 3)).toBe(3);
  expect(nodesToExpand([1, 1], 8, 3)).toBe(2);
});

describe('a configuration error', () => {
  const options = ldpKMeans.options.parse({ method: 'ldp-kmeans', k: 2, epsilon: 4, expectedCount: 1000 });
  test.each([
    [[{ type: 'linear', range: null }], /feature 1 has no range/],
    [[{ type: 'angle', range: [0, 360] }], /sine and cosine/],
    [['lat', 'lon'].map((type) => ({ type, range: null })), /two features, each with a range/],
  ])('names the way out for %j', (measures, message) => {
    expect(() => ldpKMeans.create(options, { space: new Space(measures) })).toThrow(message);
  });

  test.each([
    [13, { algorithm: 'grid' }, /at most 12 features/],
    [9, { algorithm: 'net-tree' }, /at most 8 features/],
    [3, { algorithm: 'metric-grid' }, /at most 2 features/],
    [7, { algorithm: 'metric', epsilon: 2, reach: 2 }, /99.8% .* pure noise/],
    [2, { reach: 1 }, /for the metric algorithms/],
  ])('stops %d features with %j', (dims, given, message) => {
    expect(() => localKMeans(dims, given)).toThrow(message);
  });
});
