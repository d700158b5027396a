import { describe, expect, test } from 'vitest';
import { Space } from '../../../operators/core/geometry/space.js';
import { effortFor } from '../../../operators/core/kmeans-solver/effort.js';
import { kMeans } from '../../../operators/core/kmeans-solver/k-means.js';
import { lloyd } from '../../../operators/core/kmeans-solver/lloyd.js';
import { drawCandidates } from '../../../operators/core/kmeans-solver/parallel-seeding.js';
import { withPointSet } from '../../../operators/core/kmeans-solver/point-set.js';
import { PointTeam } from '../../../operators/core/kmeans-solver/point-team.js';
import { seededRandom } from '../../../operators/core/random.js';
import { mixture, plainCost } from '../../../tools/simulation/synthetic.js';
import { sum } from '../../support/readings.js';

const pointsOf = (rows, dims, weights?) => ({
  dims,
  coordinates: Float64Array.from(rows),
  weights: weights ? Float64Array.from(weights) : new Float64Array(rows.length / dims).fill(1),
});
const solve = (points, options) =>
  kMeans(points, { space: Space.plain(points.dims), random: seededRandom('solve'), ...options });
const candidatesOf = (points, k, oversampling?, random = seededRandom('draw')) =>
  PointTeam.with(points, { k, threads: 1 }, (team) => drawCandidates(team, k, random, oversampling));
const sameBits = (a, b) => Buffer.from(a.slice().buffer).equals(Buffer.from(b.slice().buffer));

const COUNT = 2000;
const SHAPES = [
  ['separate clusters', 5, mixture(COUNT, 5, 40)],
  ['one cloud', 17, mixture(COUNT, 17, 1)],
  ['a line', 1, mixture(COUNT, 1, 5)],
  ['a grid full of ties', 3, mixture(COUNT, 3, 1).map((value) => Math.round(2 * value) / 10)],
  ['values near 1e9', 2, mixture(COUNT, 2, 20).map((value) => value + 1e9)],
  ['tight clusters far apart', 4, mixture(COUNT, 4, 4, 1, 3000)],
  ['heavy tails', 3, mixture(COUNT, 3, 1).map((value) => Math.exp(5 * value))],
  ['values too large for 32 bits', 2, mixture(COUNT, 2, 20).map((value) => value * 1e18)],
  ['values too small for 32 bits', 2, mixture(COUNT, 2, 20).map((value) => value * 1e-23)],
];

describe.each(SHAPES)('on %s', (_, dims, rows) => {
  const points = pointsOf(rows, dims);

  test.each([3, 16, 75])('pruning changes no bit of any pass at k = %i', (k) =>
    withPointSet(points, (pruned) =>
      withPointSet(points, (plain) => {
        let centres = rows.slice(0, k * dims);
        for (let pass = 0; pass < 12; pass++) {
          const [actual, expected] = [pruned.assign(centres), plain.assign(centres, false)];
          expect(sameBits(pruned.labels(), plain.labels())).toBe(true);
          expect(sameBits(actual.means, expected.means)).toBe(true);
          expect(actual.changed).toBe(expected.changed);
          if (pass === 0) expect(sum(actual.costs) / plainCost(rows, dims, centres)).toBeCloseTo(1, 10);
          centres = actual.means;
        }
      }),
    ),
  );

  test('adding centres a batch at a time finds the distances of a plain search', () =>
    withPointSet(points, (stepwise) =>
      withPointSet(points, (plain) => {
        let firstNew = 0;
        for (const k of [1, 40, 45, 130]) {
          stepwise.addCentres(rows.slice(0, k * dims), firstNew);
          plain.assign(rows.slice(0, k * dims), false);
          const expected = plain.distances();
          const wrong = stepwise
            .distances()
            .filter((value, at) => Math.abs(value - expected[at]) > 1e-12 * value);
          expect(wrong).toHaveLength(0);
          firstNew = k;
        }
      }),
    ));
});

describe('empty clusters', () => {
  test('centres that no point chooses move to the costliest points, one each', async () => {
    const fit = await withPointSet(pointsOf([0, 1, 10, 11, 30, 31], 1), (set) =>
      lloyd(set, Float64Array.of(0, 1000, 2000), Space.plain(1)),
    );
    expect(fit).toEqual({ centres: Float64Array.of(0.5, 30.5, 10.5), cost: 1.5 });
  });

  test.each(['k-means++', 'k-means||'])(
    '%s gives one centre for each of too few distinct points',
    async (seeding) => {
      const rows = Array.from({ length: 600 }, (_, at) => 7 * (at % 4));
      const { clusters, cost } = await solve(pointsOf(rows, 1), { k: 10, seeding });
      expect([...clusters.centres.sort()]).toEqual([0, 7, 14, 21]);
      expect([...clusters.weights]).toEqual([150, 150, 150, 150]);
      expect(cost).toBe(0);
    },
  );

  test('no points give no clusters', async () => {
    const { clusters, cost } = await solve(pointsOf([], 2), { k: 3, seeding: 'k-means||' });
    expect([clusters.centres.length, cost]).toEqual([0, 0]);
  });
});

describe('k-means||', () => {
  test('draws about 2k candidates in each of five rounds, which carry all the weight', async () => {
    const { weights } = await candidatesOf(pointsOf(mixture(20_000, 4, 1), 4), 50);
    expect(weights.length).toBeGreaterThan(430);
    expect(weights.length).toBeLessThan(570);
    expect(sum(weights)).toBe(20_000);
  });

  test('takes each point independently, by its weight times its squared distance', async () => {
    // The first point is so heavy that it always comes first. The others then cost 1, 3 and 4.
    const points = pointsOf([0, 1, -1, 2], 1, [1e12, 1, 3, 1]);
    const random = seededRandom('coins');
    const draws = [];
    for (let trial = 0; trial < 3000; trial++)
      draws.push((await candidatesOf(points, 1, { rounds: 1, drawsPerCluster: 1 }, random)).coordinates);
    const shareWith = (...values) =>
      draws.filter((drawn) => values.every((value) => drawn.includes(value))).length / draws.length;
    const shares = [shareWith(1), shareWith(-1), shareWith(2), shareWith(-1, 2)];
    [1 / 8, 3 / 8, 1 / 2, 3 / 16].forEach((chance, at) =>
      expect(Math.abs(shares[at] - chance)).toBeLessThan(0.03),
    );
  });

  test('goes on past its rounds until it has k distinct candidates', async () => {
    const points = pointsOf(
      Array.from({ length: 900 }, (_, at) => 4 ** (at % 30)),
      1,
    );
    const { coordinates } = await candidatesOf(points, 25, { rounds: 1, drawsPerCluster: 2 });
    expect(new Set(coordinates).size).toBe(coordinates.length);
    expect(coordinates.length).toBeGreaterThanOrEqual(25);
  });

  test('ends when distances overflow', async () => {
    const { weights } = await candidatesOf(pointsOf([0, 1e200, -1e200], 1), 3);
    expect(sum(weights)).toBe(3);
  });

  test('finds every one of 300 separate clusters', async () => {
    const { clusters, cost } = await solve(pointsOf(mixture(30_000, 8, 300), 8), { k: 300, runs: 1 });
    expect(clusters.weights).toHaveLength(300);
    // The noise costs 8 for each point; two clusters that shared a centre would add several percent.
    expect(cost / 30_000).toBeLessThan(8);
  });
});

test('effort shrinks as the problem grows, and a large k or problem takes k-means||', () => {
  expect(effortFor(4000, 10, 20)).toEqual({ seeding: 'k-means++', runs: 5, swaps: 40, suitsThreads: false });
  expect(effortFor(1e6, 16, 100)).toEqual({ seeding: 'k-means||', runs: 1, swaps: 0, suitsThreads: true });
  expect(effortFor(10_000, 2, 300).seeding).toBe('k-means||');
  expect(effortFor(2000, 2, 1000).seeding).toBe('k-means++');
});
