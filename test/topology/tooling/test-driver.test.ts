import { describe, expect, onTestFinished, test } from 'vitest';
import { Device, memoryStorage, newTokenKey } from '../../../client/device.js';
import { definePipeline } from '../../../client/index.js';
import { TestDriver } from '../../../client/testing.js';
import mean from '../../../examples/mean-method.js';
import { tempFile, toJsonLines } from '../../support/cli.js';
import { MINUTE, START_MS, stream, sum } from '../../support/readings.js';

const PIPELINE = {
  name: 'rooms',
  source: { topic: 'sensors' },
  features: ['x', 'y'],
  time: 't',
  window: { every: '1m', grace: '5s' },
  operator: { method: 'bico', k: 3 },
  kafka: { brokers: ['localhost:9092'] },
};
const readings = stream({ minutes: 3, perMinute: 200 });
const countsOf = ({ updates }) => updates.map(({ count }) => count);

function driverOf(changes, options) {
  const driver = new TestDriver({ ...PIPELINE, ...changes }, options);
  onTestFinished(() => driver.dispose());
  return driver;
}

test('crashes anywhere change no update, rejection or scored reading', async () => {
  const play = async (crashes) => {
    const driver = driverOf({ score: { topic: 'scored' } }, { partitions: 2 });
    for (let from = 0; from < readings.length; from += 25) {
      await driver.send([...readings.slice(from, from + 25), 'garbage'], { partition: (from / 25) % 2 });
      if (crashes) driver.crash();
      if (crashes) await driver.restore();
    }
    return [await driver.finish(), driver.rejections, driver.scored];
  };
  const [updates, rejections, scored] = await play(false);
  expect([updates.map(({ count }) => count), rejections.length, scored.length]).toEqual([
    [200, 200, 200],
    24,
    600,
  ]);
  expect([scored[0].cluster, scored.at(-1).sequence]).toEqual([null, 1]);
  expect(await play(true)).toEqual([updates, rejections, scored]);
});

test('a crash loses what was not committed, which is then read again, once', async () => {
  let added = 0;
  const counting = (summary) => ({
    ...summary,
    add: (rows, from, to) => ((added += to - from), summary.add(rows, from, to)),
  });
  const create = (...args) => {
    const operator = mean.create(...args);
    return {
      ...operator,
      open: () => counting(operator.open()),
      restore: (bytes) => counting(operator.restore(bytes)),
    };
  };
  const driver = driverOf({ operator: { method: 'mean' } }, { method: { ...mean, create } });
  await driver.send(readings.slice(0, 50));
  await driver.send(readings.slice(50, 60));
  await driver.advanceClock('1s');
  await driver.send(readings.slice(60, 67));
  driver.crash();
  await driver.send(readings.slice(67, 100));
  expect(added).toBe(67);
  await driver.restore();
  expect(added).toBe(107);
  expect(await driver.finish()).toMatchObject([{ count: 100 }]);
});

test('the clock closes a window on a topic that has gone quiet, and a reading after that is rejected', async () => {
  const driver = new TestDriver(definePipeline({ ...PIPELINE, time: undefined }), {
    now: new Date(START_MS),
    partitions: 2,
  });
  await driver.send([{ x: 1, y: 2 }]);
  await driver.advanceClock('50s');
  expect(driver.updates).toEqual([]);
  await driver.advanceClock('30d');
  expect(driver.updates).toMatchObject([{ count: 1, window: { start: new Date(START_MS).toISOString() } }]);
  expect(driver.now).toBe(START_MS + 50_000 + 30 * 1440 * MINUTE);
  await driver.send([{ x: 1, y: 2 }, null], { timestamp: START_MS, partition: 1 });
  await driver.finish();
  expect(driver.rejections.map(({ reason }) => reason)).toEqual(['null-value', 'late-summary']);
  driver.dispose();
});

test.each([
  ['csv', () => ({ source: { topic: 's', format: 'csv', columns: ['t', 'x', 'y'] } })],
  [
    'avro',
    () => {
      const fields = ['x', 'y', 't'].map((name) => ({ name, type: 'double' }));
      return {
        source: {
          topic: 's',
          schema: tempFile('r.avsc', JSON.stringify({ type: 'record', name: 'R', fields })),
        },
      };
    },
  ],
  [
    'a registry',
    () => ({ source: { topic: 's', format: 'avro' }, schemaRegistry: { url: 'http://localhost:8081' } }),
  ],
])('objects are sent in the format of the source: %s', async (_, changes) => {
  const [driver, plain] = [driverOf(changes()), driverOf()];
  for (const each of [driver, plain]) await each.send(readings);
  expect(await driver.finish()).toEqual(await plain.finish());
  expect(countsOf(driver)).toEqual([200, 200, 200]);
});

test('misuse is named', async () => {
  const driver = driverOf();
  await expect(driver.send(readings[0])).rejects.toThrow(/takes a list/);
  await expect(driver.send([], { partition: 1 })).rejects.toThrow(/no partition 1/);
  await expect(driver.advanceClock('soon')).rejects.toThrow(/must be a duration/);
  const sending = driver.send(readings);
  expect(() => driver.crash()).toThrow(/Await each call/);
  await sending;
  driver.crash();
  await expect(driver.finish()).rejects.toThrow(/restore\(\) first/);
  driver.dispose();
  await expect(driver.send(readings)).rejects.toThrow(/disposed of/);
  expect(() => new TestDriver('rooms.yaml')).toThrow(/await loadPipeline/);
  expect(() => driverOf({}, { partitions: 0 })).toThrow(/partitions must be at least 1/);
});

describe('a private pipeline', () => {
  const features = ['x', 'y'].map((name) => ({ name, range: [-4, 16] }));
  const newDevice = (more) =>
    new Device({ maxEpsilon: 6, totalEpsilon: 6, storage: memoryStorage(), ...more });
  const key = (_, at) => `d${at}`;

  test('under central privacy takes devices from keys, and releases each window once across a crash', async () => {
    const operator = { method: 'dp-kmeans', algorithm: 'grid', k: 3, epsilon: 50, expectedCount: 40 };
    const driver = driverOf({ features, operator, time: undefined }, { now: START_MS });
    await driver.send(readings, { key: ({ device }) => device });
    await driver.advanceClock('67s');
    driver.crash();
    await driver.restore();
    await driver.advanceClock('10s');
    expect(driver.updates).toMatchObject([{ privacy: { spent: 50 } }]);
    expect(sum(driver.updates[0].centroids.map(({ weight }) => weight))).toBeCloseTo(40, 0);
  });

  test('under local privacy shuffles and aggregates what devices seal, across a crash', async () => {
    const driver = driverOf(
      { features, operator: { method: 'ldp-mean', epsilon: 6 }, time: undefined },
      { partitions: 2, now: START_MS },
    );
    await expect(driver.send(readings)).rejects.toThrow(/takes sealed reports/);
    const plans = await driver.plans();
    const reports = await Promise.all(
      readings.slice(0, 30).map((reading) => newDevice().report(plans, reading, driver.now)),
    );
    await driver.send(reports, { key });
    await driver.advanceClock('2s');
    driver.crash();
    await driver.restore();
    await driver.send([Buffer.from('garbage')], { partition: 1, key: 'broken' });
    expect((await driver.finish())[0]).toMatchObject({ count: 30, privacy: { model: 'shuffle' } });
    expect(driver.dropped).toEqual({ length: 1 });
  });

  test('with a roster deals tokens', async () => {
    const keys = await Promise.all(Array.from({ length: 120 }, newTokenKey));
    const roster = tempFile(
      'roster.jsonl',
      toJsonLines(keys.map(({ publicKey }, at) => ({ device: `d${at}`, publicKey }))),
    );
    const driver = driverOf({
      features: [{ name: 'state', categories: ['idle', 'alarm'] }],
      operator: { method: 'ldp-histogram', epsilon: 4, mechanism: 'joint', tokens: 120 },
      privacy: { roster },
    });
    const plans = await driver.plans();
    const reports = keys.map(({ privateKey: tokenKey }, at) => {
      const tokens = driver.tokens.filter(({ device }) => device === `d${at}`).map(({ bytes }) => bytes);
      return newDevice({ tokenKey }).report(plans, { state: 'idle' }, driver.now, tokens);
    });
    await driver.send(await Promise.all(reports), { key });
    expect(await driver.finish()).toMatchObject([{ count: 120, details: { tokensUsed: 120 } }]);
  });
});
