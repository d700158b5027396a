import { expect, test, vi } from 'vitest';
import { gaussian, seededRandom } from '../../../operators/core/random.js';
import { tempFile } from '../../support/cli.js';
import { built } from '../../support/local-privacy.js';
import { PrivateDriver } from '../../support/private-stages.js';

const { compile } = built('topology/pipeline/compile.js');
const { centroidRetention } = built('topology/tooling/planner/centroid-retention.js');
const { readSample } = built('topology/tooling/planner/sample.js');

/** RETENTION_DEVICES=100000 narrows the tolerance to 0.01, and takes minutes. */
const DEVICES = Number(process.env.RETENTION_DEVICES ?? 400);

test('sealed and shuffled reports keep their cluster as often as the plan says', { timeout: 0 }, async () => {
  const random = seededRandom('one cluster');
  // All are nearest to the first centroid, so their true label survives the shuffle.
  const readings = Array.from({ length: DEVICES }, () =>
    [0, 0].map(() => Math.min(5.9, 1 + 2 * gaussian(random))),
  );
  const centroids = [
    [1, 1],
    [1, 11],
    [11, 1],
    [11, 11],
  ].map((position, id) => ({ id, position }));
  const driver = await PrivateDriver.start({
    operator: { method: 'ldp-location', epsilon: 6, resolution: 2 },
  });
  const job = compile(driver.job.pipeline);
  const sample = await readSample(job, tempFile('sample.csv', `x,y\n${readings.join('\n')}\n`), {});
  const { mechanism, shares, at } = centroidRetention(job, centroids, sample, {}, []);
  expect([mechanism, shares[0]]).toEqual(['deployed', expect.closeTo(1, 9)]);

  const solve = vi.spyOn(driver.job.local, 'solve');
  driver.append(await driver.reportsOf(readings));
  expect((await driver.closeWindow()).count).toBe(DEVICES);
  const observed = Array.from(solve.mock.lastCall[0].binCounts(), (count) => count / DEVICES);
  observed.forEach((share, to) =>
    expect(Math.abs(share - at.confusion[0][to])).toBeLessThan(Math.max(0.01, 1.6 / Math.sqrt(DEVICES))),
  );
  if (process.env.RETENTION_DEVICES)
    console.log(`Observed ${observed[0]}, estimated ${at.estimate}, certified ${at.bound}.`);
});
