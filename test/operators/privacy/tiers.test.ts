import { expect, test } from 'vitest';
import { Device, memoryStorage } from '../../../client/device.js';
import { shuffledEpsilon } from '../../../operators/privacy/accountant/clones.js';
import {
  decodeShuffled,
  encodeShuffled,
} from '../../../topology/protocols/local-privacy/wire/shuffled-records.js';
import { runSeeded } from '../../support/local-methods.js';
import { built, openBoth } from '../../support/local-privacy.js';
import { PrivateDriver } from '../../support/private-stages.js';
import { START_MS } from '../../support/readings.js';

const { ldpMeanMechanism } = built('operators/methods/ldp-mean/mechanism.js');
const { predictErrors } = built('operators/methods/ldp-mean/prediction.js');
const { batchGuarantee } = built('operators/privacy/local/tiers.js');
const { guaranteeOf } = built('operators/privacy/local/release.js');
const { unitSpace } = built('tools/simulation/local-simulation.js');
const { columnOf, SeededFleet } = built('tools/simulation/seeded-fleet.js');

/** The tiers of Chen, Cao and Ge. */
const operator = {
  method: 'ldp-mean',
  epsilon: 1,
  tiers: [
    { epsilon: 0.5, share: 0.37 },
    { epsilon: 0.1, share: 0.54 },
  ],
};
const fleetOf = (options) => new SeededFleet({ ...operator, ...options }, unitSpace(1));
const deviceWith = (maxEpsilon) => new Device({ maxEpsilon, totalEpsilon: 10, storage: memoryStorage() });

test('a device takes the dearest tier within its cap, pays that, and sends as many bytes as any other', async () => {
  const [{ text }] = await (await PrivateDriver.start({ operator })).knownPlans();
  const lengths = new Set();
  for (const [cap, tier, spent] of [
    [5, 0, 1],
    [0.9, 1, 0.5],
    [0.5, 1, 0.5],
    [0.1, 2, 0.1],
  ]) {
    const device = deviceWith(cap);
    const report = await device.report(text, { x: 1, y: 2 }, START_MS);
    expect([(await openBoth(report, text))[0], await device.spentEpsilon()]).toEqual([tier, spent]);
    lengths.add(report.length);
  }
  expect(lengths.size).toBe(1);
  await expect(deviceWith(0.05).report(text, {}, START_MS)).rejects.toMatchObject({ code: 'LIMIT' });
});

test('a lone device in a dear tier gets no cover from the cheap crowd, and sets what the window costs', async () => {
  const driver = await PrivateDriver.start({ operator });
  const [plan] = await driver.knownPlans();
  for (const [tier, devices] of [
    [1, 1],
    [2, 60],
  ]) {
    const own = { ...plan, randomiser: plan.randomiser.tiers[tier] };
    driver.append(
      await driver.reportsOf(Array(devices).fill({ x: 1, y: 2 }), { plan: own }),
      (at) => `${tier} ${at}`,
    );
  }
  const update = await driver.closeWindow();
  const cheap = shuffledEpsilon({ devices: 60, localEpsilon: 0.1, randomiser: 'any' }, 1e-6);
  expect(columnOf(update, 'tiers', 'devices')).toEqual([1, 60]);
  expect(columnOf(update, 'tiers', 'epsilon')).toEqual([expect.closeTo(0.5, 5), expect.closeTo(cheap, 5)]);
  expect(update).toMatchObject({
    count: 61,
    privacy: {
      epsilon: expect.closeTo(0.5, 5),
      spent: expect.closeTo(0.5, 5),
      localEpsilon: expect.closeTo(1, 6),
    },
  });
});

test('a batch that arrives in part is charged as if the rest held a lone device of the dearest tier', async () => {
  const driver = await PrivateDriver.start({ operator });
  const [plan] = await driver.knownPlans();
  const cheap = { ...plan, randomiser: plan.randomiser.tiers[2] };
  driver.append(await driver.reportsOf(Array(6).fill({ x: 1, y: 2 }), { plan: cheap }));
  driver.passWindow();
  await driver.shuffle();
  driver.shuffled.push(
    encodeShuffled({ ...decodeShuffled(driver.shuffled.pop()).header, isAbandoned: true }),
  );
  await driver.aggregate();
  expect(driver.updates).toMatchObject([{ count: null, privacy: { spent: expect.closeTo(1, 6) } }]);
});

test('each tier has the guarantee of its own crowd', () => {
  const randomiser = ldpMeanMechanism(fleetOf({ mechanism: 'laplace' }).planned[0]);
  const summary = { count: 10_000, tierCounts: () => [900, 3700, 5400] };
  const accounted = batchGuarantee(summary, randomiser, (reports, tier) =>
    guaranteeOf(reports, tier, { delta: 1e-6, assumedCorrupt: 0 }),
  );
  expect(columnOf(accounted, 'tiers', 'epsilon')).toEqual(
    [0.19305, 0.03491, 0.00404].map((one) => expect.closeTo(one, 4.7)),
  );
  expect(accounted.guarantee).toEqual({ epsilon: expect.closeTo(0.19305, 4.7), delta: 1e-6 });
});

test('a simulation deals devices into tiers by their shares', async () => {
  const features = [{ name: 'x', range: [0, 1] }];
  const [update] = await runSeeded({ features, operator }, Array(2000).fill({ x: 1, t: START_MS }));
  expect(columnOf(update, 'tiers', 'devices')).toEqual(
    [180, 740, 1080].map((devices) => expect.closeTo(devices, -2.2)),
  );
});

test("the predicted errors are those of the paper's setting", () => {
  const error = (mechanism, weighting, readings) =>
    Math.sqrt(
      predictErrors(fleetOf({ mechanism }).planned[0], { devices: 1e4, weighting, likely: () => readings })[0]
        .variance,
    );
  expect(60 * error('laplace', 'equal', [0.5])).toBeCloseTo(6.325, 2);
  expect(60 * error('laplace', 'precision', [0.5])).toBeCloseTo(60 * Math.sqrt(2 / (54 + 925 + 900)), 2);
  expect(error('one-bit', 'signal', [1, 1, 1, 1, 1, 1, 1, 0, 0, 0])).toBeCloseTo(0.032, 2.5);
});

test('equal weights find the mean when readings depend on the tier, and weights by signal do not', async () => {
  const means = [];
  for (const weighting of ['equal', 'signal']) {
    const fleet = fleetOf({ mechanism: 'one-bit', weighting });
    const summary = fleet.operator.open(fleet.planned[0]);
    // Only the cheapest tier holds ones, and every tier lies exactly as often as expected.
    [
      [1, 900],
      [0.5, 3700],
      [0.1, 5400],
    ].forEach(([epsilon, devices], tier) => {
      const lies = Math.round(devices / (1 + Math.exp(epsilon)));
      for (let at = 0; at < devices; at++)
        summary.add(Uint8Array.of(tier, 0, 0, Number(at < lies !== (tier === 2)), 0));
    });
    means.push((await fleet.solve(summary)).estimates[0].value);
  }
  expect(means).toEqual([expect.closeTo(0.54, 2), expect.closeTo(0.169, 2)]);
});
