import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { TestDriver } from '../../../client/testing.js';
import { seededRandom } from '../../../operators/core/random.js';
import { runFile } from '../../../topology/embedded/run-file.js';
import { definePipeline } from '../../../topology/pipeline/define.js';
import { tempFile } from '../../support/cli.js';
import { MINUTE, START_MS } from '../../support/readings.js';
import { countOf, shape, shapedPipeline } from '../../support/shaping.js';

const narrow = (pivot = {}, source = {}) => ({
  source: { pivot: { name: 'n', value: 'v', ...pivot }, ...source },
  features: ['a', 'b'],
  time: 't',
  device: 'd',
});
const value = ([s, n, v, d = 'p1']) => ({ t: START_MS + 1000 * s, n, v, d });
const pivoted = (pivot, rows) => {
  const found = shape(narrow(pivot), rows.map(value));
  return {
    ...found,
    rows: found.readings.map(({ timeMs, features }) => [(timeMs - START_MS) / 1000, ...features]),
  };
};

test('values of one device and time form a reading, by name and in any order', () => {
  const {
    rows,
    filtered,
    pivoted: joined,
    rejections,
  } = pivoted({}, [
    [1, 'b', 20],
    [0, 'a', 1],
    [1, 'a', 7, 'p2'],
    [1, 'A', 2],
    [0, 'other', 5],
    [0, 'b', 10],
  ]);
  expect(rows).toEqual([
    [0, 1, 10],
    [1, 2, 20],
  ]);
  expect([filtered, joined]).toEqual([1, 5]);
  expect(rejections).toMatchObject([
    {
      reason: 'missing-feature',
      count: 1,
      records: 1,
      origin: { offset: 2 },
      detail: expect.stringContaining('source.repartition'),
    },
  ]);
  expect(JSON.parse(rejections[0].value)).toEqual({
    device: 'p2',
    time: new Date(START_MS + 1000).toISOString(),
    fields: { a: 7 },
  });
});

test('a slot takes the newest value of each name, and a value is held for as long as it may be', () => {
  const rows = [
    [9, 'a', 2],
    [1, 'a', 1],
    [3, 'b', 10],
    [12, 'a', 3],
    [25, 'other', 0],
    [34, 'a', 4],
    [61, 'other', 0],
  ];
  expect(pivoted({ every: '10s' }, rows).rows).toEqual([[0, 2, 10]]);
  const held = pivoted({ every: '10s', hold: '20s' }, rows);
  expect(held.rows).toEqual([
    [0, 2, 10],
    [10, 3, 10],
    [20, 3, 10],
  ]);
  expect(held.rejections).toMatchObject([{ reason: 'missing-feature', origin: { offset: 5 } }]);
});

test('a null ends a hold', () => {
  expect(
    pivoted({ hold: '1h' }, [
      [0, 'a', 1],
      [0, 'b', 2],
      [1, 'a', 3],
      [2, 'b', null],
      [3, 'a', 4],
      [4, 'b', 5],
    ]).rows,
  ).toEqual([
    [0, 1, 2],
    [1, 3, 2],
    [4, 4, 5],
  ]);
});

test('a value that comes after its reading is late, and one wrong time costs its device little', () => {
  const both = (s, d) => [
    [s, 'a', s, d],
    [s, 'b', s, d],
  ];
  const { rows, rejections } = pivoted({}, [
    ...both(0),
    ...both(11),
    [0, 'a', 9],
    [3000, 'a', 9],
    ...both(12),
    ...both(0, 'p2'),
  ]);
  expect(rows.map(([s]) => s).sort((a, b) => a - b)).toEqual([0, 0, 11, 12]);
  expect(rejections.map(({ reason }) => reason)).toEqual(['late', 'missing-feature']);
});

test('the key is the device unless one is named, and two groups never share a reading', () => {
  const messages = [
    [0, 'a', 1, 'x'],
    [0, 'a', 2, 'y'],
    [0, 'b', 3, 'x'],
    [0, 'b', 4, 'y'],
  ].map(value);
  const apart = [
    [1, 3],
    [2, 4],
  ];
  expect(shape({ ...narrow(), device: undefined }, messages, ({ d }) => ({ key: d })).features).toEqual(
    apart,
  );
  expect(shape({ ...narrow(), device: undefined, groupBy: 'd' }, messages).features).toEqual(apart);
  expect(shape({ ...narrow(), device: undefined }, messages).advice).toEqual([
    expect.stringContaining('"device"'),
  ]);
});

test('names may be computed, values may be objects, and fields around a list may be features', () => {
  const source = { each: 'm', pivot: { name: { value: 'split(n, ":", 1)' }, value: 'v' } };
  const message = {
    rpm: 5,
    m: [
      { n: 'x:accel', v: { z: 9 } },
      { n: 'x:PM2.5', v: 'on' },
    ],
  };
  expect(shape({ source, features: ['accel.z', 'PM2.5', 'rpm'] }, [message]).features).toEqual([[9, 1, 5]]);
});

test('with no name, records that each hold some of the fields are joined', () => {
  const messages = [
    { t: START_MS, a: 1 },
    { t: START_MS + 10, b: 2 },
    { t: START_MS, c: 3 },
  ];
  expect(
    shape({ source: { pivot: { every: '1s' } }, features: ['a', 'b'], time: 't' }, messages),
  ).toMatchObject({ features: [[1, 2]], filtered: 1 });
});

test('a file may be sorted by name, and one with no times has a reading in each message', async () => {
  const run = async (name, text, { source, ...keys }) => {
    const updates = [];
    for await (const update of runFile(
      definePipeline({
        ...keys,
        source: { file: tempFile(name, text), ...source },
        operator: { method: 'bico', k: 1 },
      }),
    ))
      updates.push(update);
    return updates;
  };
  const lines = (name) =>
    Array.from({ length: 20_000 }, (_, s) => `${START_MS + 1000 * s},${name},${name === 'a' ? 1 : 3},p1\n`);
  const windows = await run('in.csv', `t,n,v,d\n${[...lines('a'), ...lines('b')].join('')}`, {
    ...narrow(),
    window: { every: '1h' },
  });
  expect(countOf(windows)).toBe(20_000);
  const pairs = '{"m":[{"n":"b","v":4},{"n":"a","v":1}]}\n{"m":[{"n":"a","v":3},{"n":"b","v":8}]}\n';
  expect(
    await run('in.jsonl', pairs, {
      source: { each: 'm', pivot: { name: 'n', value: 'v' } },
      features: ['a', 'b'],
    }),
  ).toMatchObject([{ count: 2, centroids: [{ position: [2, 6] }] }]);
});

describe('as a stage', () => {
  function driverOf(keys, options) {
    const pipeline = shapedPipeline({
      window: { every: '1m', grace: '3s' },
      operator: { method: 'bico', k: 2, coresetSize: 10 },
      ...keys,
    });
    const driver = new TestDriver(pipeline, {
      now: START_MS + 86_400_000,
      stampedBy: 'producer',
      ...options,
    });
    onTestFinished(() => driver.dispose());
    return driver;
  }

  /** Five minutes of five devices, a little out of order, with gaps, strangers and garbage. */
  function fleet(seed) {
    const random = seededRandom(String(seed));
    const rows = [];
    for (let s = 0; s < 300; s += 2)
      for (const d of ['p1', 'p2', 'p3', 'p4', 'p5'])
        for (const n of ['a', 'b', 'other'])
          if (random() > 0.03)
            rows.push([
              s + 2.9 * random(),
              { ...value([s, n, Math.round(100 * random()), d]), ...(random() < 0.01 && { t: 'soon' }) },
            ]);
    return rows.sort(([a], [b]) => a - b).map(([, record]) => record);
  }
  const partitionOfName = ({ n }) => ['a', 'b', 'other'].indexOf(n);
  const keysOf = (pivot, repartition) => ({
    ...narrow(pivot, { repartition, where: 'd != "p5"' }),
    features: ['a', { name: 'c', value: 'rms(a + b, "10s") + diff(b)' }],
  });

  async function deliver(driver, lanes, steps) {
    const left = lanes.map((lane) => [...lane]);
    for (const [lane, count, crashes] of steps) {
      await driver.send(left[lane % left.length].splice(0, count), { partition: lane % left.length });
      if (!crashes) continue;
      driver.crash();
      await driver.restore();
    }
    for (const [partition, rest] of left.entries()) await driver.send(rest, { partition });
    await driver.finish();
    const rejections = driver.rejections.map(({ reason, origin }) => JSON.stringify([reason, origin])).sort();
    return { updates: driver.updates, rejections, counts: driver.counts };
  }

  test.each([
    [{}, false],
    [{ every: '10s', hold: '20s' }, false],
    [{}, true],
    [{ every: '10s', hold: '20s' }, true],
  ])(
    'with %j and repartition %s, no batching, interleaving or crash changes anything, and all is counted',
    async (pivot, repartition) => {
      const records = fleet(1);
      const lanes = repartition
        ? [0, 1, 2].map((at) => records.filter((record) => partitionOfName(record) === at))
        : [records];
      const create = () => driverOf(keysOf(pivot, repartition), { partitions: lanes.length });
      const whole = create();
      const expected = await deliver(whole, lanes, []);
      expect(expected.updates).toHaveLength(5);
      expect(whole.rejections.map(({ reason }) => reason)).not.toContain('late');
      const alone = whole.rejections.filter(({ records }) => records === undefined);
      expect(whole.counts.filtered + whole.counts.pivoted + countOf(alone)).toBe(records.length);

      const step = fc.tuple(fc.nat(2), fc.integer({ min: 1, max: 150 }), fc.boolean());
      await fc.assert(
        fc.asyncProperty(
          fc.array(step, { minLength: 30, maxLength: 60 }),
          async (steps) => void expect(await deliver(create(), lanes, steps)).toEqual(expected),
        ),
        { seed: 1, numRuns: 4, endOnFailure: true },
      );
    },
  );

  test('a spread device gets a warning that names repartition, and with it the readings of one partition', async () => {
    const records = fleet(2);
    const lanes = [0, 1, 2].map((at) => records.filter((record) => partitionOfName(record) === at));
    const counts = async (driver, given) =>
      (await deliver(driver, given, [])).updates.map(({ count }) => count);
    const spread = driverOf(narrow(), { partitions: 3 });
    expect(await counts(spread, lanes)).toEqual([]);
    expect(spread.warnings).toEqual([expect.stringContaining('source.repartition')]);
    expect(await counts(driverOf(narrow({}, { repartition: true }), { partitions: 3 }), lanes)).toEqual(
      await counts(driverOf(narrow()), [records]),
    );
  });

  test.each([false, true])(
    'with repartition %s, live windows close, a clock that is ahead cuts no slot short, and every reading is scored',
    async (repartition) => {
      const keys = { ...narrow({ every: '20s' }, { repartition }), groupBy: 'd', score: { topic: 'scored' } };
      const driver = driverOf(keys, { now: START_MS, partitions: 2 });
      for (let s = 0; s < 120; s += 5) {
        for (const d of ['p1', 'p2', 'p3'])
          await driver.send([value([s, s % 20 === 15 ? 'b' : 'a', 1, d])], { key: d });
        await driver.send([value([s + 45, 'a', 1, 'fast']), value([s + 45, 'b', 1, 'fast'])], {
          key: 'fast',
          timestamp: driver.now + 45_000,
        });
        await driver.advanceClock('5s');
      }
      const counts = () => driver.updates.filter(({ group }) => group !== 'fast').map(({ count }) => count);
      expect(counts()).toEqual([3, 3, 3]);
      await driver.advanceClock('4m');
      expect(counts()).toEqual([3, 3, 3, 3, 3, 3]);
      expect(driver.rejections).toEqual([]);
      expect(driver.scored).toHaveLength(countOf(driver.updates));
    },
  );

  test.each([
    [{ hold: '1d' }, '2m', 4],
    [{ hold: '1s' }, undefined, 4],
    [{}, undefined, 1],
  ])(
    'devices have a limit, and with %j and expireAfter %s a silent one makes room within %d minutes',
    async (pivot, expireAfter, minutes) => {
      const driver = driverOf(
        { ...narrow(pivot), window: { every: '1m', grace: '0s', expireAfter }, limits: { devices: 2 } },
        { stampedBy: 'broker', now: START_MS },
      );
      const send = (...devices) =>
        driver.send(devices.flatMap((d) => ['a', 'b'].map((n) => ({ t: driver.now, n, v: 1, d }))));
      await send('p1', 'p2', 'p3');
      expect(driver.rejections).toMatchObject(
        [0, 1].map(() => ({
          reason: 'too-many-devices',
          detail: expect.stringContaining('limits.devices (2)'),
        })),
      );
      for (let minute = 0; minute < minutes; minute++) {
        await driver.advanceClock(MINUTE);
        await send('p1');
      }
      await send('p3');
      expect(countOf(await driver.finish())).toBe(3 + minutes);
      expect(driver.rejections).toHaveLength(2);
    },
  );

  test('what one device makes it store does not grow with its readings', async () => {
    const states = [];
    const keys = {
      ...narrow(),
      features: [{ name: 'r', value: 'std(a, "1h")' }],
      window: { every: '1d', grace: '1h' },
    };
    const driver = driverOf(keys, { embedded: { states } });
    const bytesAfter = async (from) => {
      await driver.send(Array.from({ length: 5000 }, (_, at) => value([(from + at) / 100, 'a', at % 10])));
      driver.commit();
      return [...states[0]].find(([key]) => key.includes('device'))[1].length;
    };
    const first = await bytesAfter(10_000);
    await bytesAfter(15_000);
    expect(await bytesAfter(20_000)).toBeLessThan(1.05 * first);
  });
});
