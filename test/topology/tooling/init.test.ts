import { readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { definitionFrom } from '../../../cli/data-options.js';
import { projectPath } from '../../../tools/project.js';
import { defineForFile } from '../../../topology/embedded/bare-file.js';
import { runFile } from '../../../topology/embedded/run-file.js';
import { connectionOf } from '../../../topology/tooling/init/connection.js';
import { tempFile, toJsonLines } from '../../support/cli.js';
import { drafted, narrowPumps, pumps, START_MS, totalsOf } from '../../support/drafts.js';

function caseFile(name) {
  const folder = projectPath('test/fixtures/cases', name);
  return join(folder, readdirSync(folder)[0]);
}
const fileOf = (content) => tempFile('data', typeof content === 'string' ? content : toJsonLines(content));
const iso = (ms) => new Date(ms).toISOString();
const inBatches = (items, size) =>
  Array.from({ length: Math.ceil(items.length / size) }, (_, at) => items.slice(at * size, (at + 1) * size));

async function run({ pipeline, opened }, warnings = []) {
  const [updates, rejections] = [[], []];
  const onRejection = (rejection) => rejections.push(rejection.reason);
  for await (const update of runFile(pipeline, {
    opened,
    onRejection,
    onWarning: (text) => warnings.push(text),
  }))
    updates.push(update);
  return { ...totalsOf(updates), updates, rejections, warnings: warnings.join('\n') };
}

async function init(file, options = {}) {
  const result = await drafted({ ...options, source: { file, ...options.source } });
  return { ...result, ...(await run(result)) };
}

async function bare(file, options = {}) {
  const warnings = [];
  return run(
    await defineForFile(definitionFrom(file, { k: '2', ...options }), (text) => warnings.push(text)),
    warnings,
  );
}

describe('the draft of a small case runs', () => {
  test.each([
    [
      'batch-under-key',
      17,
      { temp: 25.1471, rh: 49.2941 },
      { source: { each: 'data' }, time: 'ts', device: 'device' },
    ],
    ['connect-decimal', 12, { 'payload.temp': 26, 'payload.rh': 51 }, { time: 'payload.ts' }],
    ['json-in-string', 12, { 'payload.temp': 26, 'payload.rh': 51 }, { time: 'payload.ts' }],
    ['line-protocol', 12, { temp: 26, rh: 51 }, { source: { format: 'influx' } }],
    [
      'name-value-array',
      12,
      { temp: 26, pressure: 1000.5 },
      { source: { each: 'metrics', pivot: { name: 'name', value: 'value' } } },
    ],
    ['senml', 12, { temp: 26, pressure: 1000.5 }, { source: { format: 'senml' }, time: 'time' }],
  ])('%s', async (name, count, means, draft) => {
    const result = await init(caseFile(name));
    expect(result).toMatchObject({ count, draft, rejections: [] });
    expect(result.means).toEqual(means);
  });

  test('home-assistant', async () => {
    const { count, means, rejections } = await init(caseFile('home-assistant'));
    expect({ count, means, rejections }).toEqual({
      count: 11,
      means: { 'sensor.room_temperature': 26.4091, 'sensor.room_co2': 655.455 },
      rejections: ['missing-feature'],
    });
  });

  test('on-off', async () => {
    const { text, means } = await init(caseFile('on-off'));
    expect(means).toEqual({ temp: 26 });
    expect(text).toMatch(/Left out: "pump", "door", on or off/);
    expect((await init(caseFile('on-off'), { features: ['temp', 'pump'] })).means).toEqual({
      temp: 26,
      pump: 0.5,
    });
  });
});

const telegraf = pumps().flatMap(({ device, ms, temp, rpm }, at) => {
  const metric = (name, fields, tags) => ({
    fields,
    name,
    tags: { host: 'edge', ...tags },
    timestamp: ms / 1000,
  });
  const pump = metric('pump', { temp, rpm }, { pump: device, line: String(1 + (at % 3)) });
  return at % 3 === 0 ? [metric('cpu', { usage_idle: 90 + (at % 7) }), pump] : [pump];
});
const change = (op, before, after, ms) => ({
  before,
  after,
  source: { ts_ms: ms - 5, lsn: ms % 977, txId: ms % 31, table: 'r' },
  op,
  ts_ms: ms + 7,
});
const changes = pumps().flatMap(({ device, ms, temp, rpm }, at) => {
  const row = { id: at, device, temp, rpm };
  return at % 10 === 0
    ? [change('u', { ...row, temp: 0 }, row, ms), change('d', row, null, ms)]
    : [change('c', null, row, ms)];
});

describe('a draft gives the same 120 readings from', () => {
  test.each([
    [
      "Telegraf's metrics of two measurements",
      telegraf,
      'fields.',
      { source: { where: 'name == "pump"' }, device: 'tags.pump' },
      /other kinds of record: "cpu"/,
    ],
    [
      "Telegraf's batches",
      inBatches(telegraf, 7).map((metrics) => ({ metrics })),
      'fields.',
      { source: { each: 'metrics', where: 'name == "pump"' }, time: 'timestamp' },
      /"tags.line", a tag/,
    ],
    [
      "Telegraf's metrics of one field each",
      narrowPumps().map(({ device, ms, name, value }) => ({
        name: 'opcua',
        fields: { [name]: value, Quality: 'OK' },
        tags: { id: `ns=2;s=${name}`, device },
        timestamp: ms,
      })),
      'fields.',
      { source: { pivot: {} }, device: 'tags.device' },
      /only some of the fields/,
    ],
    [
      "Debezium's events",
      changes,
      'after.',
      { source: { where: 'op != "d"' }, time: 'source.ts_ms', device: 'after.device' },
      /Debezium/,
    ],
    [
      "Debezium's events in Connect's envelope",
      changes.map((payload) => ({
        schema: { type: 'struct', version: 1, fields: [{ type: 'int64', version: 1, field: 'ts_ms' }] },
        payload,
      })),
      'payload.after.',
      { source: { where: 'payload.op != "d"' } },
      /Kafka Connect/,
    ],
    [
      "Debezium's flat rows",
      changes.map(({ op, before, after, ts_ms }) => ({
        ...(after ?? before),
        __deleted: String(op === 'd'),
        __lsn: ts_ms % 977,
        __source_ts_ms: ts_ms,
      })),
      '',
      { time: '__source_ts_ms' },
      /Debezium/,
    ],
    [
      'batches within batches, in a string',
      inBatches(pumps(), 12).map((batch) => ({
        body: JSON.stringify({
          units: [0, 1, 2].map((at) => ({
            serial: batch[at].device,
            log: batch
              .filter(({ device }) => device === batch[at].device)
              .map(({ ms, temp, rpm }) => ({ at: ms, temp, rpm })),
          })),
        }),
      })),
      '',
      { source: { each: 'body.units.log' }, device: 'serial', time: 'at' },
      /Each item of the list/,
    ],
    [
      'pairs in any order, beside a field of the message',
      pumps().map(({ device, ms, temp, rpm }, at) => ({
        asset: device,
        ts: ms,
        rpm,
        tags: [
          { k: 'temp', v: temp },
          { k: 'mode', v: 'auto' },
        ][at % 2 ? 'toReversed' : 'slice'](),
      })),
      '',
      { source: { each: 'tags', pivot: { name: 'k', value: 'v' } }, device: 'asset' },
      /Left out: "mode", text/,
    ],
    [
      'one metric a message, among heartbeats',
      narrowPumps().flatMap(({ device, ms, name, value }, at) => [
        {
          src: device,
          time: iso(ms),
          what: name,
          unit: name === 'temp' ? 'C' : '1/min',
          value,
          quality: 192,
        },
        ...(at % 9 ? [] : [{ src: device, time: iso(ms), uptime: at }]),
      ]),
      '',
      { source: { where: 'has(what)', pivot: { name: 'what', value: 'value' } }, device: 'src' },
      /"pivot" joins them by name/,
    ],
    [
      'a narrow table whose times do not line up',
      `tag;when;val\n${narrowPumps()
        .map(
          ({ device, ms, name, value }, at) =>
            `${device}.${name};${iso(ms + 100 + 37 * (at % 11))};${value}\n`,
        )
        .join('')}`,
      '',
      {
        source: { pivot: { name: { value: 'split(tag, ".", 1)' }, every: '10s', hold: '30s' } },
        device: { value: 'split(tag, ".", 0)' },
      },
      /times do not line up/,
    ],
    [
      "a historian's table with a column for each type, and a tag that came and went",
      `t_stamp,unit_id,tag,floatvalue,intvalue\n${narrowPumps()
        .map(
          ({ device, ms, name, value }, at) =>
            `${ms},${device},${name},${name === 'temp' ? `${value},` : `,${value}`}\n${at < 12 ? `${ms},${device},trial,${at},\n` : ''}`,
        )
        .join('')}`,
      '',
      {
        source: { pivot: { name: 'tag', value: { value: expect.stringContaining('has(') } } },
        device: 'unit_id',
      },
      /"trial", sent only for a short time/,
    ],
    [
      'an MQTT log',
      narrowPumps().map(({ device, ms, name, value }) => ({
        tst: iso(ms),
        topic: `plant/${device}/${name}`,
        qos: 0,
        payload: String(value),
      })),
      '',
      {
        source: { pivot: { name: { value: 'split(topic, "/", 2)' }, value: 'payload' } },
        device: { value: 'split(topic, "/", 1)' },
      },
      /pivot/,
    ],
    [
      'readings among heartbeats with the same fields',
      pumps()
        .flatMap(({ ms, ...rest }) => [
          { type: 'data', ms, ...rest },
          { type: 'heartbeat', ...rest, ms, temp: 0, rpm: 0 },
        ])
        .map(({ ms, ...rest }) => ({ ...rest, sentAt: ms, receivedAt: ms + 20 })),
      '',
      { source: { where: 'type == "data"' }, time: 'sentAt' },
      /"heartbeat".*Left out: "receivedAt", a time/s,
    ],
    [
      'readings among messages that name no kind',
      pumps().flatMap(({ ms, ...rest }, at) => [
        { ts: ms, ...rest },
        ...(at % 2 ? [] : [{ ts: ms, device: rest.device, rssi: -at }]),
      ]),
      '',
      { source: { where: 'has(temp)' } },
      /another kind, which hold "rssi"/,
    ],
    [
      'readings with a list of gateways',
      pumps().map(({ ms, ...rest }, at) => ({
        ts: ms,
        ...rest,
        rx_metadata: [{ gateway: 'a', rssi: -at, snr: at % 5, channel: 2 }],
      })),
      '',
      { time: 'ts' },
      /Left out: "rx_metadata", a list/,
    ],
    [
      'line protocol with two measurements',
      pumps()
        .map(
          ({ device, ms, temp, rpm }, at) =>
            `pump,unit_no=${device.slice(4)} temp=${temp},rpm=${rpm}i ${ms}000000\n${at % 3 ? '' : `mem used=${at}i ${ms}000000\n`}`,
        )
        .join(''),
      '',
      { source: { format: 'influx', where: 'measurement == "pump"' } },
      /"mem"/,
    ],
    [
      'line protocol with a measurement for each metric',
      narrowPumps()
        .map(({ device, ms, name, value }) => `${name},device=${device} value=${value} ${ms}000000\n`)
        .join(''),
      '',
      { source: { pivot: { name: 'measurement', value: 'value' } }, device: 'device' },
      /line protocol/,
    ],
    [
      'SenML with one value a pack',
      narrowPumps().map(({ device, ms, name, value }, at) => [
        { bn: `${device}/`, n: name, v: value, t: ms / 1000 + (at % 2) },
      ]),
      '',
      { source: { format: 'senml', pivot: { every: '10s' } } },
      /SenML/,
    ],
    [
      "OTLP's JSON",
      pumps().map(({ device, ms, ...values }) => ({
        resourceMetrics: [
          {
            resource: {
              attributes: [
                { key: 'host.name', value: { stringValue: device } },
                { key: 'process.pid', value: { intValue: `7${device.slice(4)}` } },
              ],
            },
            scopeMetrics: [
              {
                metrics: Object.entries(values).map(([name, asDouble]) => ({
                  name,
                  gauge: {
                    dataPoints: [
                      {
                        timeUnixNano: `${ms}000000`,
                        asDouble,
                        attributes: [{ key: 'probe', value: { stringValue: name } }],
                      },
                    ],
                  },
                })),
              },
            ],
          },
        ],
      })),
      '',
      { source: { format: 'otlp' }, device: 'host.name' },
      /OTLP/,
    ],
  ])('%s', async (_, content, prefix, draft, comment) => {
    const result = await init(fileOf(content));
    expect(result.means, result.text).toEqual({ [`${prefix}temp`]: 26, [`${prefix}rpm`]: 1500 });
    expect(result, result.text).toMatchObject({ count: 120, draft, rejections: [] });
    expect(result.text).toMatch(comment);
  });
});

describe('init', () => {
  test('takes a long list for a vector, and a short one by position', async () => {
    const rows = pumps().map(({ temp }) => ({
      spectrum: Array.from({ length: 32 }, (_, at) => temp + at),
      tilt: [temp, -temp],
    }));
    const { draft, text, means } = await init(fileOf(rows));
    expect(draft.features).toMatchObject([
      { name: 'spectrum', type: 'vector', length: 32, range: [20, 70] },
      { name: 'tilt.0' },
      { name: 'tilt.1' },
    ]);
    expect(means).toMatchObject({ 'spectrum.31': 57, 'tilt.1': -26 });
    expect(text).toMatch(/by their position.*"tilt.0", "tilt.1"/);
  });

  test('reads rows that are lists by column number', async () => {
    const { draft, means } = await init(fileOf(pumps().map(({ ms, temp, rpm }) => [ms, temp, rpm])));
    expect([draft.time, means]).toEqual([1, { 2: 26, 3: 1500 }]);
  });

  test('gives each name a model of its own where a pivot can give no readings', async () => {
    const { draft, updates } = await init(fileOf(narrowPumps().map(({ name, value }) => ({ name, value }))));
    expect(draft.groupBy).toBe('name');
    expect(
      Object.fromEntries(updates.map((update) => [update.group, totalsOf([update]).means.value])),
    ).toEqual({ temp: 26, rpm: 1500 });
  });

  test('holds a slow value for the readings of a fast one', async () => {
    const rows = narrowPumps().filter(({ name, ms }) => name === 'rpm' || (ms - START_MS) % 30_000 === 0);
    const result = await init(fileOf(rows.map(({ ms, ...rest }) => ({ ts: ms, ...rest }))));
    expect(result).toMatchObject({
      count: 120,
      means: { temp: 25.725, rpm: 1500 },
      draft: { source: { pivot: { every: '10s', hold: '1m' } } },
    });
  });

  test('does not pivot one quantity of several devices', async () => {
    const { draft, count } = await init(
      fileOf(
        pumps().map(({ device, ms, temp }) => ({
          device,
          ts: ms,
          value: temp + 50 * Number(device.slice(4)),
        })),
      ),
    );
    expect([draft.source.pivot, draft.device, count]).toEqual([undefined, 'device', 120]);
  });

  test('does not pivot a wide record that has a name and a value too', async () => {
    const rows = pumps().map(({ device, ms, temp, rpm }) => ({ name: device, ts: ms, value: temp, rpm }));
    expect((await init(fileOf(rows))).means).toEqual({ value: 26, rpm: 1500 });
  });

  test('does not take a heartbeat for a metric', async () => {
    const rows = pumps().flatMap(({ device, ms, temp }) =>
      ['reading', 'heartbeat'].map((type) => ({
        type,
        device,
        ts: ms,
        value: type === 'reading' ? temp : 1,
      })),
    );
    expect(await init(fileOf(rows))).toMatchObject({
      count: 120,
      means: { value: 26 },
      draft: { source: { where: 'type == "reading"' } },
    });
  });

  test('names columns by number where two share a name', async () => {
    const { means } = await init(
      fileOf(
        `v,v\n${pumps()
          .map(({ temp, rpm }) => `${temp},${rpm}\n`)
          .join('')}`,
      ),
    );
    expect(means).toEqual({ 1: 26, 2: 1500 });
  });

  test('follows what overrides its guesses', async () => {
    const cpu = await init(fileOf(telegraf), { where: 'name == "cpu"', k: 'auto' });
    expect([cpu.count, Object.keys(cpu.means), cpu.draft.operator.k]).toEqual([
      40,
      ['fields.usage_idle'],
      'auto',
    ]);
    const file = fileOf(
      narrowPumps().map(({ device, ms, name, value }) => ({ a: `${name}@${device}`, b: value, c: ms })),
    );
    const pivot = { name: 'split(a, "@", 0)', value: 'b' };
    expect(await init(file, { pivot, device: 'split(a, "@", 1)', time: ['c'] })).toMatchObject({
      count: 120,
      means: { temp: 26, rpm: 1500 },
    });
    expect((await init(caseFile('home-assistant'), { pivot: false })).count).toBe(23);
  });

  test.each([
    [{ where: 'name == "disk"' }, /no record for which {2}name == "disk"/],
    [{ where: 'name = 1' }, /source.where.*write ==/],
    [{ time: ['timestmp'] }, /--time names "timestmp".*"timestamp"/],
    [{ source: { format: 'influx' } }, /could not be read as InfluxDB line protocol/],
  ])('refuses %j', async (options, message) => {
    await expect(init(fileOf(telegraf), options)).rejects.toThrow(message);
  });

  test('keeps names from the data as text', async () => {
    const odd = { temp: 'a"\nkafka: ${HOME}', rpm: '__proto__' };
    const rows = narrowPumps().flatMap(({ device, ms, name, value }) => [
      { device, ts: ms, metric: odd[name], value, 'x\nseed: 5': 'y' },
    ]);
    const { pipeline, count, updates } = await init(fileOf(rows));
    expect([count, updates[0].features, pipeline.seed]).toEqual([120, Object.values(odd), 1]);
  });

  test('takes a connection from a file, and copies no secret', async () => {
    const connection = tempFile('old.yaml', '');
    writeFileSync(
      connection,
      `name: \${UNSET}
kafka:
  brokers: [\${BROKER:-localhost:9092}]
  tls: { ca: ca.pem, cert: /etc/c.pem, key: /etc/c.key, passphrase: "\${PHRASE:-sesame1}" }
  sasl: { mechanism: oauthbearer, token: { endpoint: "https://localhost/t", clientId: me, clientSecret: sesame2 } }
schemaRegistry: { url: "http://localhost:1", username: me, password: "\${REGISTRY}" }`,
    );
    const folder = join(dirname(connection), 'drafts');
    const { text, sections } = await connectionOf({
      connection,
      folder,
      environment: { REGISTRY: 'sesame3' },
    });
    expect(text).not.toContain('sesame');
    expect(text).toContain('Set PHRASE and KAFKA_CLIENT_SECRET');
    expect(parse(text)).toMatchObject({
      kafka: { brokers: ['${BROKER:-localhost:9092}'], tls: { ca: '../ca.pem' } },
    });
    expect(sections).toMatchObject({
      kafka: {
        brokers: ['localhost:9092'],
        tls: { passphrase: 'sesame1' },
        sasl: { token: { clientSecret: 'sesame2' } },
      },
      schemaRegistry: { password: 'sesame3' },
    });
    await expect(connectionOf({ connection, folder, environment: {} })).rejects.toThrow(/variable REGISTRY/);
  });
});

describe('a run with no pipeline file', () => {
  test.each([
    ['line-protocol', {}, 12, { temp: 26, rh: 51 }, /^$/],
    ['line-protocol', { every: '5m', features: 'temp' }, 12, { temp: 26 }, /^$/],
    ['senml', {}, 12, { temp: 26, pressure: 1000.5 }, /^$/],
    ['senml', { features: 'temp' }, 12, { temp: 26 }, /^$/],
    [
      'json-in-string',
      {},
      12,
      { 'payload.temp': 26, 'payload.rh': 51, qos: 0 },
      /Left out as a time: "payload.ts"/,
    ],
    ['json-in-string', { features: 'payload.temp' }, 12, { 'payload.temp': 26 }, /^$/],
    ['connect-decimal', { features: 'payload.temp' }, 12, { 'payload.temp': 26 }, /^$/],
    ['on-off', {}, 12, { temp: 26 }, /Left out as on or off: "pump", "door"/],
    ['on-off', { features: 'temp,pump' }, 12, { temp: 26, pump: 0.5 }, /^$/],
    ['on-off', { where: 'temp > 25 && pump == "ON"' }, 3, { temp: 31.5 }, /"pump"/],
    ['batch-under-key', { each: 'data' }, 17, { temp: 25.1471, rh: 49.2941 }, /^$/],
  ])('reads %s with %j', async (name, options, count, means, warning) => {
    const result = await bare(caseFile(name), options);
    expect([result.count, result.means, result.rejections]).toEqual([count, means, []]);
    expect(result.warnings).toMatch(warning);
  });

  test.each([
    ['batch-under-key', /"data" is read by position.*--each data/],
    ['name-value-array', /"metrics" is read by position.*barycast init/],
  ])('warns that it reads %s by position', async (name, warning) => {
    expect((await bare(caseFile(name))).warnings).toMatch(warning);
  });

  test('groups by a list, or by one name with a comma, and offsets its windows', async () => {
    const file = fileOf(
      pumps(4).map(({ device, ms, temp }) => ({ site: 7, device, 'a,b': 'x', ts: iso(ms), temp })),
    );
    const { updates, means } = await bare(file, {
      groupBy: 'site,device',
      time: 'ts',
      every: '1d',
      offset: '6h',
    });
    expect(updates.map(({ group }) => group).sort()).toEqual(['7/pump0', '7/pump1', '7/pump2']);
    expect([means, updates[0].window.start]).toEqual([{ temp: 26 }, '2024-05-13T06:00:00.000Z']);
    expect((await bare(file, { groupBy: 'a,b' })).updates).toMatchObject([{ group: 'x' }]);
  });

  test('suggests --scale auto and --k auto, and takes them', async () => {
    const file = fileOf(pumps().map(({ temp, rpm }) => ({ temp, rpm })));
    expect(() => definitionFrom(file, {})).toThrow(/--k auto/);
    expect((await bare(file)).warnings).toMatch(/"rpm" makes up 99%.*--scale auto/);
    expect(await bare(file, { scale: 'auto', k: 'auto' })).toMatchObject({ count: 120, warnings: '' });
  });
});

test('the device is the label that tells apart the records of one time, and not one that never changes', async () => {
  const records = pumps().map(({ device, ms, ...fields }) => ({
    host: 'gateway',
    unit: device,
    ts: ms,
    ...fields,
  }));
  expect((await init(fileOf(records))).draft.device).toBe('unit');
});
