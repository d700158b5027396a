import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { squaredDistance } from '../../../operators/core/geometry/points.js';
import { Space } from '../../../operators/core/geometry/space.js';
import { seededRandom } from '../../../operators/core/random.js';
import { assignAtLeastCost } from '../../../operators/core/tracking/assignment.js';
import { balanceOf, cellWeights, colourTotals } from '../../../operators/methods/fair-kmeans/coloured.js';
import { fairKMeansWithin } from '../../../operators/methods/fair-kmeans/exhaustive.js';
import { assignFairly } from '../../../operators/methods/fair-kmeans/fair-assignment.js';
import { fairKMeans } from '../../../operators/methods/fair-kmeans/fair-kmeans.js';
import { findFairlets } from '../../../operators/methods/fair-kmeans/fairlets.js';
import { transportAtLeastCost } from '../../../operators/methods/fair-kmeans/transport.js';
import { coresetOf, fairTrial, meetsTargets } from '../../../tools/simulation/fair-checks.js';
import { skewedBlobs } from '../../../tools/simulation/fair-data.js';
import { mixture, plainCost } from '../../../tools/simulation/synthetic.js';
import { sum } from '../../support/readings.js';

/** One dimension. Each colour is { position: weight }. */
function line(...colours) {
  const rows = colours.flatMap((each, colour) =>
    Object.entries(each).map(([x, weight]) => [+x, weight, colour]),
  );
  return {
    dims: 1,
    coordinates: Float64Array.from(rows, (row) => row[0]),
    weights: Float64Array.from(rows, (row) => row[1]),
    colours: Int32Array.from(rows, (row) => row[2]),
    colourCount: colours.length,
  };
}
const costAt = async (points, centres, balance = [1, 1]) =>
  (await assignFairly(points, Float64Array.from(centres), { balance })).cost;
const solve = (points, options) =>
  fairKMeans(points, {
    k: 2,
    space: Space.plain(points.dims),
    random: seededRandom('solve'),
    balance: [1, 1],
    ...options,
  });

/** Points whose colour depends on where they are, with uneven weights and totals. */
function lopsided(count, colourCount, seed) {
  const random = seededRandom(`lopsided ${seed}`);
  const coordinates = mixture(count, 2, 4, seed, 3);
  const colours = new Int32Array(count).map((_, row) =>
    row < colourCount ? row : Math.floor(random() ** (coordinates[2 * row] > 0 ? 1 : 4) * colourCount),
  );
  const weights = new Float64Array(count).map(() => 1 + Math.floor(random() ** 3 * 50));
  return { dims: 2, coordinates, colours, colourCount, weights };
}

function expectFair(points, { centres, pieces }, [lowest, highest]) {
  const given = new Float64Array(points.weights.length);
  for (const { point, weight } of pieces) given[point] += weight;
  expect(
    Math.max(...given.map((weight, point) => Math.abs(weight / points.weights[point] - 1))),
  ).toBeLessThan(1e-9);
  const reached = balanceOf(cellWeights(points, pieces, centres.length / points.dims), points.colourCount);
  expect(reached[0]).toBeGreaterThan(lowest - 1e-7);
  expect(reached[1]).toBeLessThan(highest + 1e-7);
}

describe('worked cases', () => {
  const apart = line({ 0: 1, 1: 1 }, { 10: 1, 11: 1 });
  const weighted = line({ 0: 3, 10: 1 }, { 2: 1, 12: 3 });

  test('colours that lie apart must mix', async () => {
    expect(plainCost(apart.coordinates, 1, [0, 11])).toBe(2);
    expect(await costAt(apart, [0, 11])).toBeCloseTo(200, 9);
    expect((await solve(apart)).cost).toBeCloseTo(100, 9);
    expect((await fairKMeansWithin(apart, { k: 2, error: 1 })).cost).toBeCloseTo(100, 9);
  });

  test('weights split over fairlets and clusters', async () => {
    const { coordinates, weights, cost } = findFairlets(weighted);
    const pairs = [...coordinates].map((x, at) => [x, weights[at] / 2]).sort((a, b) => a[0] - b[0]);
    expect({ cost, pairs }).toEqual({
      cost: 148,
      pairs: [
        [1, 1],
        [6, 2],
        [11, 1],
      ],
    });
    expect(await costAt(weighted, [1, 11])).toBeCloseTo(248, 9);
    const fit = await solve(weighted);
    expect(fit.cost).toBeCloseTo(544 / 3, 9);
    expect(['4.333,11.000', '1.000,7.667']).toContain(
      [...fit.centres.sort()].map((x) => x.toFixed(3)).join(),
    );
  });

  test.each([
    [[1, 1], 200],
    [[0.8, 1.2], 120],
    [[0.5, 1.5], 0],
  ])('bounds of %j cost %i', async (balance, cost) => {
    expect(await costAt(line({ 0: 3, 10: 1 }, { 0: 1, 10: 3 }), [0, 10], balance)).toBeCloseTo(cost, 9);
  });

  test('unequal totals get exact shares', async () => {
    expect(await costAt(line({ 0: 4, 10: 2 }, { 0: 1, 10: 2 }), [0, 10])).toBeCloseTo(100, 9);
  });

  test('the approximation scheme refuses what would take too long, or cannot be met', async () => {
    await expect(fairKMeansWithin(skewedBlobs(40, 3, 1), { k: 2, error: 1 })).rejects.toMatchObject({
      code: 'LIMIT',
    });
    await expect(fairKMeansWithin(apart, { k: 2, error: 1, balance: [1.1, 2] })).rejects.toThrow(/include 1/);
  });
});

test('the flow costs what the Hungarian method does on single units', () => {
  const amounts = fc.array(fc.integer({ min: 1, max: 4 }), { minLength: 1, maxLength: 8 });
  const property = fc.property(amounts, amounts, fc.nat(), (supplies, demands, seed) => {
    const gap = sum(supplies) - sum(demands);
    [supplies, demands] =
      gap > 0
        ? [supplies, [...demands, gap]]
        : gap < 0
          ? [[...supplies, -gap], demands]
          : [supplies, demands];
    const random = seededRandom(String(seed));
    const costs = new Float64Array(supplies.length * demands.length).map(() => Math.floor(random() * 5));
    const costOf = (source, sink) => costs[source * demands.length + sink];
    const shipments = transportAtLeastCost(Float64Array.from(supplies), Float64Array.from(demands), costs);
    const [from, to] = [supplies, demands].map((each) =>
      each.flatMap((amount, at) => Array(amount).fill(at)),
    );
    const matched = assignAtLeastCost(from.length, to.length, (row, column) => costOf(from[row], to[column]));
    expect(sum(shipments.map(({ source, sink, amount }) => amount * costOf(source, sink)))).toBe(
      sum([...matched].map((column, row) => costOf(from[row], to[column]))),
    );
    const unitsBy = (end) =>
      shipments.flatMap((each) => Array(each.amount).fill(each[end])).sort((a, b) => a - b);
    expect([unitsBy('source'), unitsBy('sink')]).toEqual([from, to]);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

describe('a fair assignment', () => {
  test.each([1, 2, 3])('costs what the flow between two colours does (seed %i)', async (seed) => {
    const points = lopsided(500, 2, seed);
    const centres = points.coordinates.slice(0, 8);
    const totals = colourTotals(points);
    const [blues, reds] = [0, 1].map((colour) =>
      [...points.colours.keys()].filter((row) => points.colours[row] === colour),
    );
    const square = (row, centre) => squaredDistance(points.coordinates, row, centres, centre, 2);
    const pairCost = (blue, red) =>
      Math.min(
        ...[0, 1, 2, 3].map((centre) => square(blue, centre) / totals[1] + square(red, centre) / totals[0]),
      );
    const shipments = transportAtLeastCost(
      Float64Array.from(blues, (row) => points.weights[row] * totals[1]),
      Float64Array.from(reds, (row) => points.weights[row] * totals[0]),
      Float64Array.from(blues.flatMap((blue) => reds.map((red) => pairCost(blue, red)))),
    );
    const least = sum(
      shipments.map(({ source, sink, amount }) => amount * pairCost(blues[source], reds[sink])),
    );
    expect((await costAt(points, centres)) / least).toBeCloseTo(1, 8);
  });

  test.each([[[0.8, 1.25]], [[1, 1]], [[0, 1.1]], [[0.9, 1e30]]])(
    'keeps five colours within %j, and its prices lead every point to its cluster',
    async (balance) => {
      const points = lopsided(1500, 5, 4);
      const plan = await assignFairly(points, points.coordinates.slice(0, 12), { balance });
      expectFair(points, plan, balance);
      const priced = (point, cluster) =>
        squaredDistance(points.coordinates, point, plan.centres, cluster, 2) +
        plan.prices[5 * cluster + points.colours[point]];
      const regrets = plan.pieces.map(
        ({ point, cluster }) =>
          priced(point, cluster) - Math.min(...[0, 1, 2, 3, 4, 5].map((other) => priced(point, other))),
      );
      expect(Math.max(...regrets)).toBeLessThan(1e-6);
    },
  );
});

describe('the solvers', () => {
  test('reach far clusters with a colour so small that all its points are in doubt', async () => {
    for (const seed of [91, 130, 146]) {
      const points = lopsided(150, seed === 91 ? 6 : 3, seed);
      expectFair(points, await solve(points, { k: 7 }), [1, 1]);
    }
  });

  test('stay fair with spikes, tiny and huge scales, a rare colour and repeated points', async () => {
    const changes = {
      spike: ({ coordinates }) => (coordinates[20] = 1e9),
      'largest spike': ({ coordinates }) => (coordinates[20] = 1e100),
      tiny: ({ coordinates }) => coordinates.set(coordinates.map((value) => value * 1e-100)),
      rare: ({ weights, colours }) =>
        weights.set(weights.map((weight, row) => weight * (colours[row] ? 1e7 : 1))),
      repeated: ({ coordinates }) => coordinates.set(coordinates.map((value) => Math.round(value / 4))),
    };
    for (const [at, change] of Object.values(changes).entries()) {
      for (const [colourCount, balance, algorithm] of [
        [3, [0.8, 1.25]],
        [2, [1, 1]],
        [2, [1, 1], 'cklv'],
      ]) {
        const points = lopsided(120, colourCount, at);
        change(points);
        const fit = await solve(points, { k: 4, balance, algorithm });
        expectFair(points, fit, balance);
        expect(fit.plainCost).toBeLessThanOrEqual(fit.cost);
      }
    }
  });

  test('rank as in the paper, and lose little to a coreset or a sketch', async () => {
    const ratios = await fairTrial(1, 600);
    expect(meetsTargets(ratios), JSON.stringify(ratios)).toBe(true);
  });
});

describe('the coreset', () => {
  test.each([4, 100])(
    "keeps each colour's weight and scatter, and bounds the fair cost (%i features)",
    async (dims) => {
      const points = skewedBlobs(1001, dims, 2);
      const coreset = coresetOf(points, 3, { coresetSize: 60 });
      expect([...colourTotals(coreset)]).toEqual([501, 500]);
      expect(coreset.weights.length).toBeLessThanOrEqual(2 * 60);
      const centres = points.coordinates.slice(0, 3 * dims);
      const scatter = sum(coreset.scatter);
      const first = centres.slice(0, dims);
      expect(
        ((await costAt(coreset, first)) + scatter) / plainCost(points.coordinates, dims, first),
      ).toBeCloseTo(1, 9);
      const [summarised, real] = [await costAt(coreset, centres), await costAt(points, centres)];
      expect(real).toBeLessThanOrEqual(summarised + scatter);
      expect(real).toBeGreaterThanOrEqual((Math.sqrt(summarised) - Math.sqrt(scatter)) ** 2);
    },
  );
});
