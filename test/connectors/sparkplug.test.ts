import { deflateSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { messageDecoder } from '../../connectors/formats/decoder.js';
import { FORMATS } from '../../connectors/formats/formats.js';
import { looksLikeSparkplug, sparkplugSampler } from '../../connectors/formats/sparkplug/sparkplug-format.js';
import { TestDriver } from '../../topology/tooling/testing/test-driver.js';
import { fuzz, LIMITS, rowsOf, sized, whole } from '../support/binary.js';
import { ON_TOPIC } from '../support/shaping.js';
import { PAYLOADS, SPARKPLUG_START_MS as START, topicOf } from '../support/sparkplug.js';

const FEATURES = ['Inputs/Temp', 'rpm'];
const [DBIRTH, DDATA] = [topicOf('birth'), topicOf('rpm')];
const factsOf = ({ key, headers = {}, topic = 'in' }) => ({
  key: () => (key === undefined ? null : Buffer.from(key)),
  headers: () => new Map(Object.entries(headers).map(([name, text]) => [name, Buffer.from(text)])),
  topic: () => topic,
  timestampMs: () => START + 99,
});

/** Its memory holds only text, as if it restarted before every message. Times are given from START. */
function reader(fields = ['time', ...FEATURES], limits = LIMITS) {
  const stored = new Map();
  const memory = {
    get: (name) => JSON.parse(stored.get(name) ?? 'null') ?? undefined,
    set: (name, value) => Boolean(stored.set(name, JSON.stringify(value))),
  };
  const decode = messageDecoder({ format: 'sparkplug' }, fields, limits);
  function read(bytes, about) {
    // A checkpoint is made after the message, and not when `set` is called.
    const changed = new Map();
    const rows = rowsOf(decode, bytes, {
      message: factsOf(typeof about === 'string' ? { key: about } : about),
      memory: {
        get: (name) => changed.get(name) ?? memory.get(name),
        set: (name, value) => Boolean(changed.set(name, value)),
      },
    });
    for (const [name, value] of changed) memory.set(name, value);
    return rows.map((row) =>
      row[0] instanceof Date && fields[0] === 'time' ? [row[0] - START, ...row.slice(1)] : row,
    );
  }
  return { stored, read, play: (...names) => names.flatMap((name) => read(PAYLOADS[name], topicOf(name))) };
}

const metric = (...parts) => sized(2, ...parts);
const named = (name, alias, value, type = 3) =>
  metric(sized(1, name), whole(2, alias), whole(4, type), whole(10, value));
const aliased = (alias, value, ...more) => metric(whole(2, alias), whole(10, value), ...more);
const payload = (ms, ...parts) => Buffer.concat([whole(1, START + ms), ...parts]);
const NO_BIRTH = expect.stringMatching(/^unparsable: no birth.*Rebirth.*source.repartition/);

describe("on pysparkplug's bytes", () => {
  test('each report of a wanted metric gives a whole record, and only those metrics are kept', () => {
    const { play, stored } = reader();
    expect(
      play(
        'node birth',
        'birth',
        'temp',
        'serial',
        'two times',
        'null temp',
        'temp by name',
        'command',
        'state',
      ),
    ).toEqual([
      'left out',
      [0, -5, 100],
      [1000, -7, 100],
      'left out',
      [3000, -7, 120],
      [3500, 8, 120],
      [5000, null, 120],
      [6000, -9, 120],
      'left out',
      'left out',
    ]);
    expect([...stored.keys()]).toEqual(['plant/edge', 'plant/edge/pump']);
    expect([...stored.values()].join()).not.toMatch(/Serial|Rebirth/);
  });

  test('history has its own last values, and leaves the live ones alone', () => {
    expect(reader().play('birth', 'temp', 'history', 'rpm').slice(2)).toEqual([
      [-9000, 1, 10],
      [-8000, 2, 10],
      [8000, -7, 130],
    ]);
    // The birth's temperature had held for a minute, but its rpm says nothing of the past.
    const { play, read } = reader();
    play('birth');
    const old = (alias) => read(payload(1, aliased(alias, 7, whole(3, START - 5), whole(5, 1))), DDATA);
    expect([old(2), (play('birth'), old(1))]).toEqual([[[-5, -5, 7]], [[-5, 7, null]]]);
  });

  test('a death forgets the values, unless it is of an earlier session', () => {
    const after = (...names) =>
      reader()
        .play('node birth', 'birth', ...names, 'rpm')
        .at(-1);
    expect(after('death')).toEqual([8000, null, 130]);
    expect(after('node death')).toEqual([8000, null, 130]);
    expect(after('old node death')).toEqual([8000, -5, 130]);
    expect(reader().play('rebirth', 'death', 'after rebirth').at(-1)).toEqual([11_000, 20, 210]);
    const { play, read } = reader();
    const diesAtBirth = (seq) => (
      play('birth'),
      read(payload(0, whole(3, seq)), topicOf('death')),
      play('rpm')[0][1]
    );
    expect([255, 0, 2].map(diesAtBirth)).toEqual([-5, -5, null]);
  });

  test('aliases hold only from their birth to the next', () => {
    const { play, read } = reader();
    expect(
      play('temp', 'birth', 'node rebirth', 'after rebirth', 'rebirth', 'after rebirth', 'temp'),
    ).toEqual([
      NO_BIRTH,
      [0, -5, 100],
      'left out',
      NO_BIRTH,
      [10_000, 20, 200],
      [11_000, 20, 210],
      expect.stringContaining('before the last birth'),
    ]);
    expect(read(PAYLOADS.birth.subarray(0, 20), DBIRTH)).toEqual([
      'unparsable: is not a Sparkplug B payload',
    ]);
    expect(play('after rebirth')).toEqual([NO_BIRTH]);
  });

  test("every type is read by its birth's word", () => {
    const expected = {
      ...{
        INT8: -128,
        INT16: -2,
        INT32: -(2 ** 31),
        INT64: '-9223372036854775808',
        UINT8: 255,
        UINT16: 65535,
      },
      ...{ UINT32: 2 ** 32 - 1, UINT64: '18446744073709551615', FLOAT: 0.5, DOUBLE: 'NaN', BOOLEAN: false },
      ...{ STRING: 'on', DATETIME: new Date(START), BYTES: { $bytes: '0219' }, INT8_ARRAY: [-1, 2] },
      ...{
        INT16_ARRAY: [-300, 2],
        INT32_ARRAY: [-70000, 2],
        INT64_ARRAY: [-(2 ** 40), 2],
        UINT8_ARRAY: [255, 2],
      },
      ...{
        UINT16_ARRAY: [65535, 2],
        UINT32_ARRAY: [2 ** 32 - 1, 2],
        UINT64_ARRAY: ['18446744073709551615', 2],
      },
      ...{
        FLOAT_ARRAY: [0.5, -2],
        DOUBLE_ARRAY: [0.1, -2],
        STRING_ARRAY: ['a', '', 'b'],
        'DOUBLE_ARRAY.1': -2,
      },
      BOOLEAN_ARRAY: [true, ...Array(7).fill(false), true],
    };
    const { play, read } = reader(Object.keys(expected));
    expect(play('types birth', 'types')[1]).toEqual(Object.values(expected));
    fuzz(PAYLOADS.types, (bytes) => read(bytes, DDATA));
  });

  test('no damage to a birth, a history or a death throws', () => {
    const { play, read } = reader();
    fuzz(PAYLOADS.birth, (bytes) => (read(bytes, topicOf('node death')), read(bytes, DBIRTH)));
    play('birth');
    fuzz(PAYLOADS.history, (bytes) => read(bytes, DDATA));
  });

  test('init can tell it, and gets whole records', () => {
    const looks = (bytes, key) => looksLikeSparkplug(bytes, factsOf({ key }));
    expect([
      looks(PAYLOADS.temp, DDATA),
      looks(PAYLOADS.temp, 'pump'),
      looks(Buffer.from('{}'), DDATA),
    ]).toEqual([true, false, false]);
    const sample = sparkplugSampler(LIMITS);
    const records = ['temp', 'birth', 'temp'].map((name) =>
      sample(PAYLOADS[name], factsOf({ key: topicOf(name) })),
    );
    const metrics = { 'Inputs/Temp': -7, rpm: 100, Serial: 'not wanted', time: new Date(START + 1000) };
    expect(records[0]).toEqual([]);
    expect(records[2]).toEqual([
      { ...metrics, device: 'plant/edge/pump', group: 'plant', node: 'edge', device_id: 'pump' },
    ]);
    expect(FORMATS.sparkplug.open({}).parse(PAYLOADS.birth, LIMITS)).toEqual({
      ...metrics,
      'Inputs/Temp': -5,
      time: new Date(START),
    });
  });
});

test.each([
  [{ key: `"${DBIRTH}"` }],
  [{ key: JSON.stringify({ schema: { type: 'string' }, payload: DBIRTH }) }],
  [{ key: JSON.stringify({ topic: DBIRTH, id: '7' }) }],
  [{ key: `\0\0\0\0\x01\x3a${DBIRTH}` }],
  [
    {
      key: 'client-7',
      headers: { 'mqtt.response.topic': 'spBv1.0/a/NBIRTH/b', 'mqtt.topic': `site/${DBIRTH}` },
    },
  ],
  [{ topic: 'mqtt.spBv1.0.plant.DBIRTH.edge.pump' }],
  [{ topic: 'spBv1_0_my_plant_NBIRTH_edge_1' }, 'my_plant/edge_1'],
  [{ topic: 'spBv1.0_plant_DBIRTH_edge_1_pump' }, null],
  [{ key: 'spBv1.0/plant/DBIRTH/edge' }, null],
  [{}, null],
])('the MQTT topic in %j', (about, device = 'plant/edge/pump') => {
  expect(reader(['device', 'rpm']).read(PAYLOADS.birth, about)).toEqual([
    device ? [device, 100] : expect.stringMatching(/MQTT topic.*in the key, or in a header/),
  ]);
});

test("templates, compressed payloads, widened integers, and metrics with our fields' names", () => {
  const { read } = reader(['time', 'Motor/amps', 'group', 'node']);
  const motor = (head, ...members) => metric(head, sized(18, ...members));
  const birth = payload(
    0,
    motor(
      Buffer.concat([sized(1, 'Motor'), whole(2, 1)]),
      metric(sized(1, 'amps'), whole(4, 1), whole(10, 2 ** 32 - 3)),
    ),
    named('group', 2, 7),
    named('Time', 3, 8),
  );
  const packed = (body) => Buffer.concat([sized(4, 'SPBV1.0_COMPRESSED'), sized(5, body)]);
  expect(read(packed(gzipSync(birth)), DBIRTH)).toEqual([[0, -3, 7, 'edge']]);
  const data = motor(whole(2, 1), metric(sized(1, 'amps'), whole(10, 252)));
  expect(read(packed(deflateSync(data)), DDATA)).toEqual([[99, -4, 7, 'edge']]);
  expect(read(payload(5, aliased(3, 1)), DDATA)).toEqual(['left out']);
  expect(read(packed(gzipSync(Buffer.alloc(LIMITS.messageBytes + 1))), DDATA)[0]).toMatch(
    /too-large.*limits.messageBytes/,
  );
  expect(read(Buffer.alloc(2002, metric()), DDATA)[0]).toMatch(/too-large.*limits.arrayLength/);
  expect(read(metric(whole(2, 2), sized(15, 'x'.repeat(70_000))), DDATA)[0]).toMatch(
    /too-large.*65536 bytes/,
  );
  const nested = (depth) => (depth === 0 ? Buffer.of() : motor([], nested(depth - 1)));
  expect(read(nested(32), DDATA)[0]).toMatch(/too-large.*limits.depth/);
});

test('after any births, data and deaths, a record holds the last value of each name', () => {
  const NAMES = ['a', 'b', 'other'];
  const step = fc.record({
    type: fc.constantFrom('DBIRTH', 'DDATA', 'DDATA', 'DDATA', 'DDEATH'),
    device: fc.constantFrom('p', 'q'),
    aliases: fc.shuffledSubarray([0, 1, 2], { minLength: 3 }),
    which: fc.nat(2),
    value: fc.integer(),
  });
  fc.assert(
    fc.property(fc.array(step, { maxLength: 30 }), (steps) => {
      const [{ read }, devices] = [reader(['a', 'b']), {}];
      for (const [ms, { type, device, aliases, which, value }] of steps.entries()) {
        const send = (...parts) => read(payload(ms, ...parts), `spBv1.0/g/${type}/n/${device}`);
        const known = devices[device];
        if (type === 'DBIRTH') {
          devices[device] = { aliases, values: [value, value] };
          expect(send(...NAMES.map((name, at) => named(name, aliases[at], value >>> 0)))).toEqual([
            [value, value],
          ]);
        } else if (type === 'DDEATH') {
          known?.values.fill(null);
          expect(send()).toEqual(['left out']);
        } else {
          if (known && which < 2) known.values[which] = value;
          const expected = !known ? NO_BIRTH : which < 2 ? known.values : 'left out';
          expect(send(aliased(known?.aliases[which] ?? 0, value >>> 0))).toEqual([expected]);
        }
      }
    }),
    { seed: 1, numRuns: 50 },
  );
});

describe('in a pipeline', () => {
  function start({ source, ...keys } = {}, options = {}) {
    const definition = {
      ...ON_TOPIC,
      features: FEATURES,
      source: { topic: 'in', format: 'sparkplug', ...source },
      ...keys,
    };
    const driver = new TestDriver(definition, { now: START + 20_000, ...options });
    onTestFinished(() => driver.dispose());
    const send = (name, partition = 0, ms = 0) =>
      driver.send([PAYLOADS[name]], { key: topicOf(name), partition, timestamp: START + ms });
    return { driver, send };
  }
  const sumsOf = (updates) =>
    updates.map(({ count, centroids }) => [
      count,
      ...centroids[0].position.map((mean) => Math.round(count * mean)),
    ]);

  test('a crash forgets neither the aliases nor the last values', async () => {
    const { driver, send } = start({ groupBy: 'device_id' });
    await send('birth');
    await send('temp');
    driver.commit();
    driver.crash();
    await send('rpm');
    await send('state');
    await driver.restore();
    expect(sumsOf(await driver.finish())).toEqual([[3, -19, 330]]);
    expect([driver.updates[0].group, driver.rejections, driver.counts.filtered]).toEqual(['pump', [], 1]);
  });

  test('limits.devices bounds the senders, and pivot.every gives one reading a slot', async () => {
    const { driver, send } = start({ source: { pivot: { every: '10s' } }, limits: { devices: 1 } });
    for (const name of ['birth', 'temp', 'rpm']) await send(name);
    await driver.send([{ time: START, rpm: 1 }], { key: `${DBIRTH}2` });
    expect(sumsOf(await driver.finish())).toEqual([[1, -7, 130]]);
    expect(driver.rejections).toMatchObject([{ detail: expect.stringContaining('limits.devices') }]);
  });

  test.each([false, true])(
    'repartition puts births, data and deaths of other partitions in order (crashes: %s)',
    async (crashes) => {
      const { driver, send } = start(
        { source: { repartition: true } },
        { partitions: 4, stampedBy: 'producer' },
      );
      // Each partition comes whole, and those with data first. The node dies at 7 s, though its payload says otherwise.
      const partitions = [
        { 'rpm at once': 0, temp: 1000, rpm: 8000, 'after rebirth': 11_000 },
        { birth: 0, command: 0, rebirth: 10_000 },
        { 'node death': 7000, 'old node death': 10_500 },
        { 'node birth': 0, 'node rebirth': 10_000 },
      ];
      for (const [partition, messages] of partitions.entries()) {
        for (const [name, ms] of Object.entries(messages)) {
          await send(name, partition, ms);
          if (!crashes) continue;
          if (ms % 2000 === 0) driver.commit();
          driver.crash();
          await driver.restore();
        }
      }
      await driver.send(['no topic']);
      expect(sumsOf(await driver.finish())).toEqual([[5, -5 - 5 - 7 + 20 + 20, 100 + 110 + 110 + 200 + 210]]);
      expect(
        driver.rejections.map(({ reason, origin }) => [reason, origin.partition, origin.offset]),
      ).toEqual([
        ['unparsable', 0, 4],
        ['missing-feature', 0, 2],
      ]);
      if (!crashes) expect(driver.counts.filtered).toBe(5);
    },
  );

  test('under repartition, a huge birth passes, a metric may be older than its message, and idle windows close', async () => {
    const window = { every: '10s', grace: '2s', idleAfter: '5s' };
    const { driver } = start(
      { source: { repartition: true }, features: ['x'], window },
      { partitions: 2, now: START },
    );
    const others = Array.from({ length: 5000 }, (_, at) =>
      named(`Area/Line/Machine/Sensor ${at}`, at + 2, at),
    );
    await driver.send([payload(0, named('x', 1, 0), ...others)], { key: DBIRTH, partition: 1 });
    for (let ms = 1050; ms < 20_000; ms += 1000) {
      await driver.advanceClock(START + ms - driver.now);
      await driver.send([payload(ms, aliased(1, 1, whole(3, START + ms - 100)))], { key: DDATA });
    }
    await driver.advanceClock('1m');
    expect([sumsOf(driver.updates), driver.rejections]).toEqual([
      [
        [11, 10],
        [9, 9],
      ],
      [],
    ]);
  });
});
