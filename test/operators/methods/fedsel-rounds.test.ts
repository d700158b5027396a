import { describe, expect, test } from 'vitest';
import { Device, memoryStorage } from '../../../client/device.js';
import { stateSettings } from '../../../topology/kafka/state/settings.js';
import { planInForce } from '../../../topology/protocols/local-privacy/wire/plan.js';
import { fleet } from '../../conformance/local-cases.js';
import { testPipeline } from '../../support/embedded.js';
import { resultOf, runSeeded } from '../../support/local-methods.js';
import { built } from '../../support/local-privacy.js';
import { PrivateDriver } from '../../support/private-stages.js';
import { CENTRES, MINUTE, START_MS, sum } from '../../support/readings.js';

const { accuracyOf, refineCentroids, sparseExamples, train } = built(
  'tools/simulation/federated-training.js',
);
const features = ['y', 'x'].map((name) => ({ name, range: [-4, 16] }));
const settingsWith = (options) => ({
  features,
  operator: { method: 'fedsel', epsilon: 4, expectedCount: 20, ...options },
});
const planAt = async (driver, windows) => planInForce(await driver.knownPlans(), START_MS + windows * MINUTE);

async function playRound(driver, devices = 20) {
  driver.append(await driver.reportsOf(fleet(devices)));
  return driver.closeWindow();
}

// The fedsel-synthetic benchmark has twenty data sets, and more cases.
test.each(['logistic', 'svm'])('%s learns 101 weights from 48,000 devices', async (model) => {
  const [trained, tested] = sparseExamples(48_000, 2000, 1);
  expect(
    accuracyOf(await train(trained, { model, epsilon: 4, expectedCount: 480 }, 100, 1), tested),
  ).toBeGreaterThan(0.9);
});

test('kmeans refines a rough start to the true centres', async () => {
  const { start, end } = await refineCentroids(4, 10_000, 1);
  expect(start).toBeGreaterThan(3);
  expect(end).toBeLessThan(1.05);
});

describe('through the shuffler and aggregator', () => {
  test('each round takes one step, and its model is the plan of the window after next', async () => {
    const driver = await PrivateDriver.start(settingsWith({ learningRate: 2, weightDecay: 0.1 }));
    let weights = [0, 0];
    for (const round of [1, 2, 3]) {
      const { details, tables, estimates } = await playRound(driver);
      expect(details).toMatchObject({ round, roundsBehind: Math.min(1, round - 1) });
      weights = weights.map((weight, at) => weight - 2 * (tables.gradient.rows[at][2] + 0.1 * weight));
      expect((await planAt(driver, round + 1)).parameters).toMatchObject({ round, weights });
      const inUnits = [weights[0] / 10, weights[1] - 0.6 * weights[0]];
      expect(estimates.map(({ value }) => value)).toEqual(inUnits.map((value) => expect.closeTo(value, 12)));
    }
  });

  test('a crash before any commit, and other partitions, give the same steps', async () => {
    const steady = await PrivateDriver.start(settingsWith());
    let crashing = await PrivateDriver.start(settingsWith());
    for (let round = 0; round < 3; round++) {
      const reports = await steady.reportsOf(fleet(20));
      steady.append(reports);
      await steady.closeWindow();

      crashing.append(reports.toReversed());
      crashing.passWindow();
      for (const commits of [0, 2, Infinity]) {
        await crashing.shuffle(commits);
        crashing.restartShuffler();
      }
      const committed = { ...crashing.stored(), updates: [...crashing.updates] };
      await crashing.aggregate();
      crashing = await PrivateDriver.resume(settingsWith(), committed);
      await crashing.aggregate();
    }
    expect(crashing.updates.map(({ details }) => details.round)).toEqual([1, 2, 3]);
    expect([crashing.updates, crashing.planTexts]).toEqual([steady.updates, steady.planTexts]);
  });

  test('reports about an older model are counted and dropped, even if they are the most', async () => {
    const driver = await PrivateDriver.start(settingsWith());
    await playRound(driver);
    await playRound(driver);
    const stale = await driver.reportsOf(fleet(30), { plan: await planAt(driver, 0) });
    driver.append([...stale, ...(await driver.reportsOf(fleet(8)))]);
    expect(await driver.closeWindow()).toMatchObject({ count: 8, details: { round: 3, roundsBehind: 1 } });
    expect(driver.dropped).toEqual({ plan: 30 });
  });

  test.each([{}, { model: 'kmeans', k: 2 }])(
    'a suppressed window repeats the model of %j, and training goes on',
    async (options) => {
      const driver = await PrivateDriver.start(settingsWith(options));
      const { estimates, centroids } = await playRound(driver);
      expect(estimates.length + centroids.length).toBe(2);
      expect(await playRound(driver, 4)).toMatchObject({
        count: null,
        estimates,
        centroids,
        changes: [],
        details: { round: 1 },
        notes: [expect.stringMatching(/Suppressed/)],
      });
      expect((await playRound(driver)).details).toMatchObject({ round: 2, roundsBehind: 0 });
    },
  );

  test('rounds that piled up under one model take ever shorter steps', async () => {
    const driver = await PrivateDriver.start(settingsWith({ weightDecay: 0 }));
    for (let round = 0; round < 4; round++) {
      driver.append(await driver.reportsOf(fleet(20)));
      driver.passWindow();
      await driver.shuffle();
    }
    await driver.aggregate();
    const steps = driver.updates.map(({ tables }, at) => tables.gradient.rows[0][2] / [1, 1, 2, 3][at]);
    expect(driver.updates.at(-1).estimates[0].value).toBeCloseTo(-sum(steps) / 10, 12);
  });

  test('a reset starts again, though the old model was already planned for the next window', async () => {
    const before = await PrivateDriver.start(settingsWith());
    await playRound(before);
    expect((await planAt(before, 2)).parameters.round).toBe(1);
    const { nowMs, plans } = before.stored();
    const after = await PrivateDriver.resume(settingsWith({ model: 'svm' }), { nowMs, plans, generation: 1 });
    await after.shuffle();
    await after.aggregate();
    await after.closeWindow();
    expect(await playRound(after)).toMatchObject({ generation: 1, count: 20, details: { round: 1 } });
  });

  test('a new epsilon keeps the model, and a new kind of model stops a restart', async () => {
    const before = await PrivateDriver.start(settingsWith());
    await playRound(before);
    const { weights } = (await planAt(before, 2)).parameters;
    const driver = await PrivateDriver.resume(settingsWith({ epsilon: 1 }), before.stored());
    await driver.closeWindow();
    expect(await planAt(driver, 3)).toMatchObject({
      parameters: { weights },
      randomiser: { epsilon: expect.closeTo(1) },
    });

    const stored = (options) =>
      stateSettings({ ...testPipeline(settingsWith(options)), source: { topic: ['in'], format: 'auto' } }, 1);
    expect(stored({ epsilon: 1, learningRate: 3 })).toEqual(stored());
    for (const options of [{ model: 'svm' }, { label: 'y' }]) expect(stored(options)).not.toEqual(stored());
  });
});

test('a device keeps its residual with its budget, and stops when that is spent', async () => {
  const planOf = async (residual) =>
    (await planAt(await PrivateDriver.start(settingsWith({ residual })), 0)).text;
  const [plan, storage] = [await planOf(true), memoryStorage()];
  const report = (windows, text = plan, totalEpsilon = 8) =>
    new Device({ maxEpsilon: 4, totalEpsilon, storage }).report(
      text,
      { y: 16, x: 16 },
      START_MS + windows * MINUTE,
    );
  const unsent = () => JSON.parse(storage.load()).residuals?.[0][1].toSorted((a, b) => a - b);
  // Both coordinates of the gradient are -0.5.
  const first = await report(0);
  expect([await report(0), unsent()]).toEqual([first, [-0.5, 0]]);
  await report(1);
  expect([
    [-1, 0],
    [-0.5, 0],
  ]).toContainEqual(unsent());
  await expect(report(2)).rejects.toThrow(/totalEpsilon/);
  await report(2, await planOf(false), 12);
  expect(unsent()).toBeUndefined();
});

describe('a simulation', () => {
  test('gives shuffling no credit when devices keep a residual, and restores the residuals', async () => {
    const run = (residual, options) =>
      runSeeded({ ...settingsWith({ epsilon: 1, residual }), device: 'device' }, fleet(500, 3), options);
    const [without, kept] = [await run(false), await run(true)];
    expect(without[0].privacy.epsilon).toBeLessThan(0.5);
    expect(kept[2].privacy).toMatchObject({ epsilon: expect.closeTo(1), delta: 0, spent: expect.closeTo(3) });
    expect(resultOf(kept[0])).toEqual(resultOf(without[0]));
    expect(resultOf(kept[1])).not.toEqual(resultOf(without[1]));
    expect(await run(true, { batch: 400, restarts: true })).toEqual(kept);
  });

  test('deals a file with no windows into rounds, however it is sorted, and charges a device for one', async () => {
    const start = CENTRES.map(([x, y]) => [y + 2, x + 2]);
    const run = (expectedCount, devices) =>
      runSeeded(
        { ...settingsWith({ model: 'kmeans', k: 3, start, epsilon: 6, expectedCount }), window: undefined },
        fleet(devices).sort((a, b) => a.mode.localeCompare(b.mode)),
      );
    const [{ count, details, privacy, centroids, notes }] = await run(1000, 8500);
    expect({ count, round: details.round, notes }).toEqual({ count: 8500, round: 8, notes: [] });
    expect(privacy.spent).toBeLessThanOrEqual(6);
    expect(sum(centroids.map(({ weight }) => weight))).toBeCloseTo(8500, 6);
    for (const [x, y] of CENTRES)
      expect(
        Math.min(...centroids.map(({ position }) => Math.hypot(position[0] - y, position[1] - x))),
      ).toBeLessThan(0.7);
    expect(await run(1000, 500)).toMatchObject([{ notes: [expect.stringMatching(/only one round/)] }]);
    expect(await run(1000, 50)).toMatchObject([{ count: null, centroids: [] }]);
  });
});
