import { describe, expect, test } from 'vitest';
import { Space } from '../../../operators/core/geometry/space.js';
import { descend, kMedian } from '../../../operators/core/kmedian-solver/k-median.js';
import { withMeasuredSet } from '../../../operators/core/kmedian-solver/measured-set.js';
import { medianStep } from '../../../operators/core/kmedian-solver/medians.js';
import { gaussian, seededRandom } from '../../../operators/core/random.js';
import {
  provenRingSample,
  ringCoreset,
  ringOf,
  sampleRings,
} from '../../../operators/methods/k-median/rings.js';
import { LevelSummary } from '../../../operators/methods/k-median/summary.js';
import { evenlyWeighted, medianCost, spikeTrial } from '../../../tools/simulation/spiked-blobs.js';
import { mixture } from '../../../tools/simulation/synthetic.js';
import { Model } from '../../../topology/updates/model.js';
import { runStream } from '../../support/embedded.js';
import { asReadings, START_MS, stream, sum } from '../../support/readings.js';

const pointsOf = (rows, weights = rows.map(() => 1)) => ({
  dims: [rows[0]].flat().length,
  coordinates: Float64Array.from(rows.flat()),
  weights: Float64Array.from(weights),
});
const solve = (points, options) =>
  kMedian(points, { k: 1, space: Space.plain(points.dims), random: seededRandom('solve'), ...options });
const rowsOf = ({ dims, coordinates, weights }) =>
  [...weights].map((_, row) => coordinates.subarray(row * dims, (row + 1) * dims).join());
const near = (values, digits) => values.map((value) => expect.closeTo(value, digits));

describe('rings', () => {
  const random = seededRandom('rings');

  test('are closed on the outside, and double', () => {
    expect([0, 1, 2, 3, 4, 6, 8, 40].map((distance) => ringOf(distance, 8))).toEqual([
      0, 0, 0, 0, 0, 0, 0, 3,
    ]);
    expect([8.001, 16, 16.001].map((distance) => ringOf(distance, 8))).toEqual([1, 1, 2]);
  });

  test('each keeps its weight, and a small one its points', () => {
    const values = [...Array(103).keys()];
    const ringAt = (value) => (value < 3 ? 0 : 1 + (value % 2));
    const points = pointsOf(
      values,
      values.map((value) => 1 + value / 7),
    );
    const sample = sampleRings(
      points,
      Int32Array.from(values, ringAt),
      Int32Array.of(3, 50, 50),
      Int32Array.of(3, 9, 9),
      random,
    );
    const weightIn = ({ coordinates, weights }, ring) =>
      sum(weights.filter((_, row) => ringAt(coordinates[row]) === ring));
    for (const ring of [0, 1, 2]) expect(weightIn(sample, ring) / weightIn(points, ring)).toBeCloseTo(1, 12);
    expect([...sample.coordinates.slice(0, 3)]).toEqual([0, 1, 2]);
    expect(sample.weights.length).toBeLessThanOrEqual(3 + 2 * 9);
  });

  test.each([6, 7, 20, 300])('a reduction gives at most %i input points, of the same weight', (maxSize) => {
    const points = evenlyWeighted(
      mixture(1001, 3, 5).map((value) => value ** 5),
      3,
    );
    const coreset = ringCoreset(points, { k: 3, maxSize, metric: 'manhattan', random });
    expect(coreset.weights.length).toBeLessThanOrEqual(maxSize);
    expect(sum(coreset.weights)).toBeCloseTo(1001, 7);
    expect(rowsOf(points)).toEqual(expect.arrayContaining(rowsOf(coreset)));
  });

  test('draws follow weight, so a cost is unbiased', () => {
    const rows = Array.from({ length: 4000 }, () => [gaussian(random), gaussian(random)]);
    const points = pointsOf(
      rows,
      rows.map(([x]) => (x > 0 ? 100 : 1)),
    );
    const costs = Array.from({ length: 40 }, () =>
      medianCost(ringCoreset(points, { k: 1, maxSize: 200, metric: 'euclidean', random }), [3, 0]),
    );
    expect(sum(costs) / 40 / medianCost(points, [3, 0])).toBeCloseTo(1, 2);
  });

  test('the proven sample is larger than most streams', () => {
    const perRing = provenRingSample({ k: 5, count: 1e6, error: 0.1, failureChance: 0.05, roughness: 1 });
    expect(perRing).toBe(1_425_372);
    const points = evenlyWeighted(mixture(2000, 2, 3), 2);
    const sizeWith = (perRing) =>
      ringCoreset(points, { k: 3, perRing, roughness: 2, metric: 'euclidean', random }).weights.length;
    expect(sizeWith(perRing)).toBe(2000);
    expect(sizeWith(5)).toBeLessThan(200);
  });

  test('keep a rare far state that a uniform sample gets wrong', () => {
    const { 'uniform sample': control, ...ours } = spikeTrial(1);
    for (const { error, ratio } of Object.values(ours)) {
      expect(error).toBeLessThan(0.04);
      expect(ratio).toBeLessThan(1.02);
    }
    expect(control.error).toBeGreaterThan(0.04);
  });
});

describe('levels', () => {
  const shape = { dims: 2, k: 2, maxSize: 50, metric: 'euclidean' };
  const summarize = (rows) => {
    const summary = new LevelSummary(shape, 'seed');
    summary.add(asReadings(rows, 2), 0, rows.length / 2);
    return summary;
  };
  const digitsOf = ({ levels }) => sum([...levels].map((points, level) => (points ? 2 ** level : 0)));

  test('are the binary digits of the full buffers, also after a merge', () => {
    for (const count of [49, 50, 349, 1234])
      expect(digitsOf(summarize(mixture(count, 2, 3)))).toBe(Math.floor(count / 50));
    const summary = summarize(mixture(380, 2, 3));
    summary.merge(summarize(mixture(1234, 2, 3)));
    expect(digitsOf(summary)).toBe(32);
    expect(sum(summary.points().weights)).toBeCloseTo(1614, 7);
  });

  test('a stuck sensor costs nothing', () => {
    const points = summarize(new Float64Array(20_000).fill(0.1)).points();
    expect(solve(points, { k: 2 })).toMatchObject({
      cost: 0,
      clusters: { centres: Float64Array.of(0.1, 0.1), weights: Float64Array.of(10_000) },
    });
  });

  test('a stored summary goes on under a smaller coresetSize', () => {
    const restored = LevelSummary.restore(summarize(mixture(149, 2, 3)).snapshot(), {
      ...shape,
      maxSize: 10,
    });
    expect(sum(restored.points().weights)).toBeCloseTo(149, 9);
  });
});

describe('the solver', () => {
  const triangle = [
    [0, 0],
    [1, 0],
    [0, 1],
  ];

  test.each(['euclidean', 'manhattan'])('is not dragged by a spike (%s)', (metric) => {
    const { cost, clusters } = solve(pointsOf([0, 1, 2, 3, 100]), { metric });
    expect([cost, ...clusters.centres]).toEqual([102, 2]);
  });

  test('finds the geometric median from a start on a point, and stays on a point that is it', () => {
    const free = solve(pointsOf(triangle));
    expect([free.cost, ...free.clusters.centres]).toEqual(near([1.931852, 0.211325, 0.211325], 5));
    const held = solve(pointsOf(triangle, [2, 1, 1]));
    expect([held.cost, ...held.clusters.centres]).toEqual([2, 0, 0]);
  });

  test('takes the median of each axis under Manhattan distance', () => {
    const { cost, clusters } = solve(
      pointsOf([
        [0, 5],
        [1, 0],
        [9, 2],
      ]),
      { metric: 'manhattan' },
    );
    expect([cost, ...clusters.centres]).toEqual([14, 1, 2]);
  });

  test('finds the best medoids of a small set', () => {
    const points = pointsOf([0, 1, 2, 10, 11, 12, 50]);
    const { cost, clusters } = solve(points, { k: 3, medoids: true });
    expect([cost, ...clusters.centres.sort()]).toEqual([4, 1, 11, 50]);
    expect(solve(points, { k: 2, medoids: true }).cost).toBe(30);
  });

  test('ends on medoids that no swap improves', () => {
    const points = evenlyWeighted(mixture(90, 4, 6, 2, 1), 4);
    const { cost, clusters } = solve(points, { k: 4, medoids: true });
    expect(rowsOf(points)).toEqual(
      expect.arrayContaining(rowsOf({ ...clusters, dims: 4, coordinates: clusters.centres })),
    );
    for (let swap = 0; swap < 4 * 90; swap++) {
      const centres = clusters.centres.slice();
      centres.set(
        points.coordinates.subarray((swap % 90) * 4, (swap % 90) * 4 + 4),
        Math.floor(swap / 90) * 4,
      );
      expect(medianCost(points, centres)).toBeGreaterThan(cost * (1 - 1e-4));
    }
  });

  test.each(['euclidean', 'manhattan'])('lowers the cost with every step (%s)', (metric) => {
    const points = evenlyWeighted(mixture(400, 3, 6, 3, 2), 3);
    withMeasuredSet(points, metric, (set) => {
      const step = medianStep(points, metric, Space.plain(3));
      const start = points.coordinates.slice(0, 12);
      let [centres, cost] = [start, set.assign(start)];
      for (let round = 0; round < 30; round++) {
        centres = step(centres, set.labels());
        expect(set.assign(centres)).toBeLessThanOrEqual(cost * (1 + 1e-12));
        cost = set.assign(centres);
      }
      expect(descend(set, step, start, { rounds: 50, tolerance: 0 }).cost).toBeLessThan(set.assign(start));
    });
  });

  test('ignores points of no weight', () => {
    expect([...solve(pointsOf([5, 7, 9], [0, 1, 0]), { k: 3 }).clusters.centres]).toEqual([7]);
    expect(solve(pointsOf([5], [0])).clusters.weights).toHaveLength(0);
  });
});

describe('in a pipeline', () => {
  const features = [{ lat: 'lat', lon: 'lon' }];
  const QUARTER_KM = 10_007.557;

  test('a position is measured along the globe, by the subscriber too', async () => {
    const places = [0, 120, -120].map((lon) => ({ lat: 30, lon, t: START_MS }));
    const [update] = await runStream({ features, operator: { method: 'k-median', k: 1 } }, places);
    expect(update.distance).toBe('great-circle');
    expect(update.centroids[0].position[0]).toBeCloseTo(90, 1);
    expect(update.cost).toBeCloseTo(2 * QUARTER_KM, 1);
    expect(new Model(update).assign({ lat: 0, lon: 7 }).distance / QUARTER_KM).toBeCloseTo(1, 3);
  });

  test('the subscriber labels by Manhattan distance where it differs from Euclidean', async () => {
    const readings = [
      [3, 3],
      [5, 0],
    ].map(([x, y]) => ({ x, y, t: START_MS }));
    const [update] = await runStream(
      { operator: { method: 'k-median', k: 2, metric: 'manhattan' } },
      readings,
    );
    const { id, distance } = new Model(update).assign({ x: 0, y: 0 });
    expect([distance, update.centroids.find((each) => each.id === id).position]).toEqual([5, [5, 0]]);
  });

  test('medoids are readings', async () => {
    const readings = stream({ minutes: 1 });
    const operator = { method: 'k-median', k: 3, medoids: true };
    const [{ centroids }] = await runStream({ operator }, readings, { partitions: 2 });
    for (const { position } of centroids) expect(readings.map(({ x, y }) => [x, y])).toContainEqual(position);
  });

  test.each([
    [{ operator: { metric: 'great-circle' } }, /needs a position as the only feature/],
    [{ operator: { metric: 'manhattan' }, features }, /no meaning on an angle or a position/],
    [{ operator: { coresetSize: 5 } }, /at least twice k/],
  ])('refuses %j', async (settings, message) => {
    const operator = { method: 'k-median', k: 3, ...settings.operator };
    await expect(runStream({ ...settings, operator }, [])).rejects.toThrow(message);
  });
});
