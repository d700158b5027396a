import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createMonitor, definePipeline, restoreMonitor, runPipeline } from '../../client/index.js';
import { TestDriver } from '../../client/testing.js';
import { projectPath } from '../../tools/project.js';
import { deviceCodec, eventCodec } from '../../topology/updates/event-codec.js';
import { byDevice, FLEET, fleetReadings, typesOf, watched } from '../support/monitor.js';
import { START_MS } from '../support/readings.js';
import { countOf } from '../support/shaping.js';

const NOW = START_MS + 400 * 86_400_000;
const ON_TOPIC = { name: 'pumps', source: { topic: 'plant' }, kafka: { brokers: ['localhost:9092'] } };
const iso = (seconds) => new Date(START_MS + 1000 * seconds).toISOString();
const readings = fleetReadings(4);
const steady = (pump, from, to, step = 1) =>
  Array.from({ length: (to - from) / step }, (_, at) => ({
    t: START_MS + 1000 * (from + at * step),
    pump,
    a: at % 7,
    b: at % 5,
    c: at % 3,
  }));
const merged = (...lists) => lists.flat().sort((a, b) => a.t - b.t);

function driverOf(keys = {}, options = {}) {
  const driver = new TestDriver({ ...ON_TOPIC, ...FLEET, ...keys }, { now: NOW, ...options });
  onTestFinished(() => driver.dispose());
  return driver;
}

async function eventsOf(records, keys = {}) {
  const events = [];
  await runPipeline({ ...FLEET, ...keys }, records, { onEvent: (event) => events.push(event) }).next();
  return events;
}

describe('the stage', () => {
  test('batches, partitions and crashes change no event and no state', async () => {
    const expected = await eventsOf(readings);
    expect(new Set(typesOf(expected)).size).toBe(6);
    const driver = driverOf({}, { partitions: 2 });
    for (let from = 0; from < readings.length; from += 77) {
      for (const partition of [0, 1])
        await driver.send(
          readings.slice(from, from + 77).filter(({ pump }) => pump < 'p2' === !partition),
          { partition },
        );
      if (from % 2 === 0) driver.commit();
      driver.crash();
      await driver.restore();
    }
    await driver.finish();
    expect(byDevice(driver.events)).toEqual(byDevice(expected));
    const monitor = createMonitor({ ...FLEET, name: 'pumps' });
    readings.forEach((reading) => monitor.watch(reading));
    expect(byDevice([...driver.devices.values()])).toEqual(byDevice(monitor.devices()));
  });

  test('an event depends on no later reading', async () => {
    const [all, some] = [await eventsOf(readings), await eventsOf(readings.slice(0, 3300))];
    expect(typesOf(some)).toContain('alert-raised');
    expect(all.slice(0, some.length)).toEqual(some);
  });

  test('a pivot over scattered values gives the events of the whole readings', async () => {
    const source = { topic: 'plant', repartition: true, pivot: { name: 'metric', value: 'value' } };
    const driver = driverOf({ source }, { partitions: 3 });
    for (const [partition, metric] of FLEET.features.entries())
      await driver.send(
        readings.map(({ t, pump, ...values }) => ({ t, pump, metric, value: values[metric] })),
        { partition },
      );
    await driver.finish();
    expect(byDevice(driver.events)).toEqual(byDevice(await eventsOf(readings)));
  });

  test('a bad reading is rejected once, with or without an operator', async () => {
    const bad = ['garbage', { ...readings[0], a: 'x' }, { ...readings[0], t: NOW + 1e9 }];
    const nameless = { ...readings[0], pump: undefined };
    const alone = driverOf();
    await alone.send([...bad, nameless, ...readings.slice(0, 8)]);
    expect(alone.rejections.map(({ reason }) => reason)).toEqual([
      'unparsable',
      'not-a-number',
      'future-time',
      'missing-device',
    ]);

    const both = driverOf({ operator: { method: 'bico', k: 1 }, window: { every: '1h' } });
    await both.send([...bad, nameless, ...readings.slice(0, 8)]);
    expect([countOf(await both.finish()), countOf(both.rejections)]).toEqual([9, 3]);
    expect(both.warnings).toEqual([expect.stringMatching(/monitor skips a reading.*"pump"/)]);
    expect(both.devices.get('p0').readings).toBe(2);
  });

  test('a device that has sent too little says how far it is', async () => {
    const driver = driverOf({ monitor: { learn: '1000s' } });
    // A clock that was not yet set must not end the period.
    await driver.send([
      ...steady('a', 0, 251),
      ...steady('b', 0, 1000, 200),
      { ...readings[0], t: 5, pump: 'c' },
      ...steady('c', 0, 101),
    ]);
    await driver.finish();
    expect([...driver.devices.values()].map(({ state, progress }) => [state, progress])).toEqual([
      ['learning', 0.25],
      ['learning', 5 / 30],
      ['learning', 0.35],
    ]);
  });

  test('the key is the device, and a device in two partitions gets a warning', async () => {
    const driver = driverOf({ device: undefined }, { partitions: 2 });
    await driver.send(steady('', 0, 1));
    for (const partition of [0, 1]) await driver.send(steady('', 0, 1), { key: 'p7', partition });
    expect([...driver.devices.keys()]).toEqual(['p7']);
    expect(driver.rejections).toMatchObject([{ reason: 'missing-device' }]);
    expect(driver.warnings).toEqual([expect.stringContaining('source.repartition')]);
  });

  test('devices of one name in two groups are kept apart', async () => {
    const driver = driverOf({ groupBy: 'site' });
    await driver.send(
      ['north', 'south'].flatMap((site) => steady('p1', 0, 2).map((reading) => ({ ...reading, site }))),
    );
    driver.crash();
    await driver.restore();
    await driver.finish();
    expect(Object.fromEntries(driver.devices)).toMatchObject({
      'north/p1': { device: 'p1', group: 'north', readings: 2 },
      'south/p1': { readings: 2 },
    });
  });

  test('devices are limited, and one that expires leaves no state', async () => {
    const driver = driverOf({ limits: { devices: 2 }, window: { every: '1m', expireAfter: '10m' } });
    await driver.send(merged(steady('a', 0, 1000), steady('b', 0, 100), steady('c', 1, 2)));
    await driver.finish();
    expect(driver.rejections).toMatchObject([{ reason: 'too-many-devices' }]);
    expect([...driver.devices.keys()]).toEqual(['a']);
    expect([...driver.driver.states[0].keys()].sort()).toEqual([
      '["device","monitor","a"]',
      '["fleet-clock"]',
      '["monitor","a","baseline"]',
    ]);
  });

  test('a long period is neither kept nor written again', async () => {
    const driver = driverOf({ monitor: { learn: '7d' } });
    const bytesOf = (entries) => entries.reduce((sum, [, bytes]) => sum + bytes.length, 0);
    await driver.send(steady('a', 0, 20_000));
    driver.commit();
    expect(bytesOf([...driver.driver.states[0]])).toBeLessThan(14_000);
    await driver.send(steady('a', 20_000, 20_010));
    expect(bytesOf([...driver.driver.tasks[0].stage.takeChanges()])).toBeLessThan(600);
  });
});

describe('silence', () => {
  const briefly = (events) => events.map(({ device, type, time }) => [device, type, time]);

  test("is noticed by the others' time, and has the time at which it became too long", async () => {
    const events = await eventsOf(
      merged(steady('a', 0, 300), steady('b', 0, 11), steady('c', 0, 11), steady('c', 200, 300)),
    );
    expect(briefly(events)).toEqual([
      ['b', 'silent', iso(70)],
      ['c', 'silent', iso(70)],
      ['c', 'resumed', iso(200)],
    ]);
  });

  test('is not feigned by a wrong clock, a late reading, or a file that is sorted by device', async () => {
    const [ahead, behind] = [steady('ahead', 90_000, 90_300), steady('behind', -90_000, -89_700)];
    expect(
      await eventsOf(steady('a', 0, 300).flatMap((reading, at) => [reading, ahead[at], behind[at]])),
    ).toEqual([]);
    expect(await eventsOf([...steady('a', 0, 300), ...steady('b', 0, 300)])).toEqual([]);
    expect(await eventsOf([...steady('a', 1, 200), ...steady('a', 0, 1), ...steady('a', 200, 300)])).toEqual(
      [],
    );
  });

  test('of a whole topic is noticed by the wall clock, once', async () => {
    const driver = driverOf();
    await driver.send(steady('a', 0, 11));
    await driver.advanceClock('59s');
    expect(driver.events).toEqual([]);
    await driver.advanceClock('5m');
    expect(driver.devices.get('a').silent).toBe(true);
    await driver.send(steady('a', 400, 401));
    expect(briefly(driver.events)).toEqual([
      ['a', 'silent', iso(70)],
      ['a', 'resumed', iso(400)],
    ]);
  });
});

describe('in memory', () => {
  test('relearning clears the alert, and takes the new level for healthy', () => {
    const { watcher, events } = watched(300, (at, noise) => ({ x: noise() + (at < 250 ? 0 : 50) }), {
      learn: 200,
    });
    expect(typesOf(events)).toEqual(['learned', 'alert-raised']);
    expect(watcher.relearn('monitor')).toMatchObject([{ type: 'alert-cleared', alert: 1 }]);
    const later = steady('', 300, 600).flatMap(({ t, a }) => watcher.watch({ t, x: 47 + a }));
    expect(later).toMatchObject([{ type: 'learned', modes: [[expect.closeTo(50, 0)]], reading: 500 }]);
    expect(() => watcher.relearn('other')).toThrow('knows no device "other"');
    expect(() => watcher.watch({ t: 0 })).toThrow('"x" is missing');
  });

  test('a snapshot of format 1 goes on, in learning, in an alert and in health', () => {
    const path = projectPath('test/fixtures/monitor-format-1.bin');
    // One pump starts late, so that it is still learning.
    const own = readings.filter(({ pump, t }) => pump !== 'p3' || t > START_MS + 300_000);
    const cut = own.findIndex(({ t }) => t === START_MS + 880_000);
    const monitor = createMonitor(FLEET);
    own.slice(0, cut).forEach((reading) => monitor.watch(reading));
    if (process.env.NEW_FIXTURE === 'monitor/format-1') writeFileSync(path, monitor.snapshot());
    const stored = restoreMonitor(readFileSync(path));
    expect(stored.devices().map(({ state, alert }) => `${state} ${alert?.id}`)).toEqual(
      expect.arrayContaining(['learning undefined', 'watched 1']),
    );
    const rest = (each) => own.slice(cut).flatMap((reading) => each.watch(reading));
    const [again, expected] = [restoreMonitor(monitor.snapshot()), rest(monitor)];
    expect(rest(again)).toEqual(expected);
    expect(typesOf(rest(stored))).toEqual(typesOf(expected));
    expect(() => restoreMonitor(monitor.snapshot().subarray(0, 999))).toThrow('damaged');
  });
});

test.each(['json', 'avro'])('events and states survive %s', async (format) => {
  for (const keys of [{}, { groupBy: 'pump' }]) {
    const monitor = createMonitor({
      ...FLEET,
      ...keys,
      monitor: { ...FLEET.monitor, names: { all: 'a > 0' } },
    });
    const [events, devices] = [eventCodec(format, 7), deviceCodec(format)];
    for (const event of readings.flatMap((reading) => monitor.watch(reading)))
      expect(events.decode(events.encode(event))).toEqual(event);
    for (const state of monitor.devices()) expect(devices.decode(devices.encode(state))).toEqual(state);
  }
});

test.each([
  [{ monitor: undefined }, /operator is required/],
  [{ monitor: { learn: 5 } }, /monitor.learn must be a duration such as 7d, or a number of readings from 30/],
  [{ monitor: { learn: '1d', baseline: 'a.json' } }, /monitor.baseline stands in place of monitor.learn/],
  [{ monitor: { names: { on: 'aa > 1' } } }, /monitor.names.on names "aa", which is not a feature/],
  [{ monitor: { names: { on: 'a >' } } }, /monitor.names.on is not an expression/],
  [{ monitor: { watchLevel: ['d'] } }, /monitor.watchLevel names "d"/],
  [{ source: { file: 'a.csv' }, time: undefined }, /monitor.silentAfter needs "time"/],
  [
    { features: [{ name: 'v', type: 'vector', length: 384 }] },
    /384 coordinates, and a monitor takes up to 200/,
  ],
  [{ score: { topic: 'scored' } }, /score needs an operator/],
  [{ source: { topic: 'pumps.events' } }, /is a topic that this pipeline writes/],
  [
    { operator: { method: 'dp-kmeans', k: 2, epsilon: 1, expectedCount: 1000 }, window: { every: '1h' } },
    /monitor publishes .* guarantee of dp-kmeans/,
  ],
  [
    { operator: { method: 'ldp-mean', epsilon: 1 }, window: { every: '1h' } },
    /monitor publishes .* guarantee of ldp-mean/,
  ],
])('refuses %j', (keys, message) =>
  expect(() => definePipeline({ ...ON_TOPIC, ...FLEET, ...keys })).toThrow(message),
);

test('a scored record names its device, and a reading without one is still scored', async () => {
  const driver = driverOf({
    monitor: undefined,
    operator: { method: 'bico', k: 1 },
    window: { every: '1h' },
    score: { topic: 'scored' },
  });
  await driver.send([readings[0], { ...readings[1], pump: undefined }]);
  expect(driver.scored.map(({ device, reading }) => [device, reading.pump])).toEqual([
    ['p0', 'p0'],
    [undefined, undefined],
  ]);
  expect(countOf(await driver.finish())).toBe(2);
});
