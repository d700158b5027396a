import { expect, test } from 'vitest';
import { Model } from '../../../client/subscriber.js';
import { runStream } from '../../support/embedded.js';
import { START_MS } from '../../support/readings.js';

async function solved(xs, k) {
  const readings = xs.map((x) => ({ x, t: START_MS }));
  return (await runStream({ features: ['x'], operator: { method: 'bico', k } }, readings))[0];
}
const scoreOf = (update, x) => JSON.parse(JSON.stringify(new Model(update).assign({ x }))).score;
const withRadius = (update, radius) => ({
  ...update,
  centroids: update.centroids.map((centroid) => ({ ...centroid, radius })),
});

test('a reading far from a cluster of exact zeros has a high score, and other clusters score as before', async () => {
  const update = await solved([...Array(100).fill(0), ...Array(50).fill([1450, 1550]).flat()], 2);
  expect([0, 600, 1600].map((x) => scoreOf(update, x))).toEqual([0, 600 / 1e-11, expect.closeTo(2, 9)]);
});

test('where rounding is all the radius there is, the value itself scores 0', async () => {
  const update = await solved([...Array(1000).fill(0.1), ...Array(1000).fill(21.3)], 2);
  for (const each of [update, withRadius(update, 0), withRadius(update, 3e-17), withRadius(update, 5e-324)]) {
    expect([0.1, 21.3].map((x) => scoreOf(each, x))).toEqual([0, 0]);
    expect(scoreOf(each, 0.2) / 1e11).toBeCloseTo(1, 6);
  }
});

test('a cluster in tiny units keeps its own radius', async () => {
  expect(scoreOf(await solved(Array(50).fill([-1e-14, 1e-14]).flat(), 1), 3e-14)).toBeCloseTo(3, 9);
});

test('a score that would overflow is the largest number, and a private radius gives none', async () => {
  const update = await solved([0, 0], 1);
  expect(scoreOf(update, 1e300)).toBe(Number.MAX_VALUE);
  expect(scoreOf(withRadius(update, null), 600)).toBeNull();
});
