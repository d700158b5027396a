import { describe, expect, test } from 'vitest';
import { kMeans, kMedian, seededRandom, Space } from '../../client/operators.js';

const points = [
  [0, 0],
  [0, 2],
  [10, 0],
  [10, 2],
];
const xsOf = ({ clusters }) => [...clusters.centres].filter((_, at) => at % 2 === 0).sort((a, b) => a - b);

describe.each([kMeans, kMedian])('%o', (solve) => {
  test('needs only a list of points and k, and gives the same every time', async () => {
    const solution = await solve(points, { k: 2 });
    expect([xsOf(solution), solution.cost]).toEqual([[0, 10], expect.closeTo(4)]);
    expect(await solve(points, { k: 2 })).toEqual(solution);
    expect((await solve([], { k: 2 })).clusters.weights).toHaveLength(0);
  });

  test('takes weighted points, with or without a space and a random source', async () => {
    const weighted = {
      dims: 2,
      coordinates: Float64Array.from(points.flat()),
      weights: Float64Array.of(1, 1, 3, 3),
    };
    for (const more of [{}, { space: Space.plain(2), random: seededRandom('own') }])
      expect([...(await solve(weighted, { k: 2, ...more })).clusters.weights].sort()).toEqual([2, 6]);
  });

  test('measures a list in the space that it is given', async () => {
    const space = new Space([{ type: 'angle', range: null }]);
    const { clusters } = await solve([[350], [10], [30]], { k: 1, space });
    expect(space.position(clusters.centres, 0)).toEqual([expect.closeTo(10, 1)]);
  });

  test.each([
    [[[1, 2], [3]], { k: 1 }, /points\[1\] has 1 values/],
    [[[1, NaN]], { k: 1 }, /points\[0\]\[1\] must be a number/],
    [[[1, '2']], { k: 1 }, /points\[0\]\[1\] must be a number/],
    [[1, 2, 3], { k: 1 }, /points\[0\] must be a list/],
    [undefined, { k: 1 }, /must be a list of lists/],
    [points, { k: 0 }, /k must be a whole number/],
    [points, undefined, /k must be a whole number/],
  ])('refuses %j with %j', async (given, options, message) => {
    await expect(async () => solve(given, options)).rejects.toThrow(message);
  });
});
