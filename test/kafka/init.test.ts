import { readFileSync } from 'node:fs';
import kafkajs from 'kafkajs';
import { describe, expect, test } from 'vitest';
import { FORMATS } from '../../connectors/formats/formats.js';
import { framed } from '../../connectors/formats/framing.js';
import { projectPath } from '../../tools/project.js';
import { SCHEMA_REGISTRY } from '../../tools/test-tools.js';
import { runKafka } from '../../topology/kafka/run-kafka.js';
import { tempFile } from '../support/cli.js';
import { drafted, narrowPumps, pumps, START_MS, totalsOf } from '../support/drafts.js';
import { INSTALL_TOOLS } from '../support/helm.js';
import { uniqueName, useKafka } from '../support/kafka.js';
import { PASSWORD, startRegistry } from '../support/registry.js';
import { hasTool } from '../support/tools.js';

const shared = useKafka();
const fixture = (name) => JSON.parse(readFileSync(projectPath('test/fixtures/binary', name), 'utf8'));
const PROTO = `syntax = "proto3";
message Other { string text = 1; }
message Pump { string device = 1; int64 ts = 2; double temp = 3; int32 rpm = 4; }`;
const encoded = (format, fields, options = {}) => FORMATS[format].open(options).encode({ fields, names: [] });

/** Sends the messages to new topics of two partitions, and drafts a pipeline for those. */
async function draftOf(messages, options = {}, whenFinished?) {
  const prefix = uniqueName();
  const byTopic = [...new Set(messages.map(({ to = 'in' }) => to))].map((name) => [
    name,
    messages.filter(({ to = 'in' }) => to === name),
  ]);
  const topics = byTopic.map(([to]) => `${prefix}.${to}`);
  await shared.kafka.admin.createTopics(topics.map((topic) => ({ topic, partitions: 2, settings: {} })));
  const producer = shared.kafka.client.kafka.producer({
    createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
  });
  await producer.connect();
  for (const [at, topic] of topics.entries())
    await producer.send({ topic, messages: byTopic[at][1], compression: kafkajs.CompressionTypes.GZIP });
  await producer.disconnect();
  const kafka = { brokers: [shared.address], sessionTimeout: '3s', commitEvery: '100ms' };
  return drafted(
    {
      kafka,
      ...options,
      source: { topic: topics.length > 1 ? { pattern: `${prefix}\\..*` } : topics, ...options.source },
    },
    whenFinished,
  );
}

async function ranToEnd({ pipeline }) {
  const [updates, rejections] = [[], []];
  await runKafka(pipeline, {
    untilEnd: true,
    onUpdate: (update) => updates.push(update),
    onRejection: ({ detail }) => rejections.push(detail),
  });
  const { count, means } = totalsOf(updates);
  return { count, means: Object.values(means).sort((a, b) => a - b), rejections };
}
const ALL = { count: 120, means: [26, 1500], rejections: [] };

const json = JSON.stringify;
const partitionOf = (device) => Number(device.slice(4)) % 2;
const ticks = (size) =>
  Array.from({ length: 120 / size }, (_, at) => pumps().slice(at * size, (at + 1) * size));

describe.concurrent('the draft of a topic runs as it is', () => {
  test.for([
    [
      'bare values under MQTT topics as keys, spread over partitions',
      narrowPumps().map(({ device, ms, name, value }) => ({
        key: `plant/${device}/${name}`,
        value: String(value),
        timestamp: String(ms),
        partition: Number(name === 'rpm'),
      })),
      {
        source: { columns: ['value'], pivot: { name: { value: 'split($key, "/", 2)' } }, repartition: true },
        device: { value: 'split($key, "/", 1)' },
      },
    ],
    [
      'a topic for each metric, and the device in a header',
      narrowPumps().map(({ device, ms, name, value }) => ({
        to: name,
        headers: { 'device-id': device },
        value: json({ ts: ms, value }),
        partition: 0,
      })),
      { source: { pivot: { name: '$topic' }, repartition: true }, device: '$header.device-id' },
    ],
    [
      'batches of several minutes from each device, which only a key in JSON names',
      [0, 1, 2].map((at) => ({
        key: json({ id: at }),
        value: json({
          samples: pumps()
            .filter(({ device }) => device === `pump${at}`)
            .map(({ ms, temp, rpm }) => ({ ts: ms, temp, rpm })),
        }),
        partition: 0,
      })),
      { source: { each: 'samples' }, device: '$key.id', window: { grace: '10m' } },
    ],
    [
      'Sparkplug whose births are in another partition',
      pumps().map(({ device, ms, temp, rpm }, at) => ({
        key: `spBv1.0/plant/${at < 3 ? 'DBIRTH' : 'DDATA'}/edge/${device}`,
        value: encoded('sparkplug', { time: ms, temp, rpm }),
        partition: Number(at < 3),
      })),
      { source: { format: 'sparkplug', repartition: true }, device: 'device' },
    ],
  ])('%s', async ([, messages, draft], { expect, onTestFinished }) => {
    const result = await draftOf(messages, {}, onTestFinished);
    expect(result.draft, result.text).toMatchObject(draft);
    expect(await ranToEnd(result), result.text).toEqual(ALL);
  });
});

describe.concurrent('init recognises on a topic', () => {
  const schemaOf = (whenFinished) => ({
    schema: tempFile('pump.proto', PROTO, whenFinished),
    message: 'Pump',
  });
  test.for([
    [
      'line protocol',
      () =>
        ticks(6).map((some) => ({
          value: some
            .map(
              ({ device, ms, temp, rpm }) => `pump,device=${device} temp=${temp},rpm=${rpm}i ${ms}000000\n`,
            )
            .join(''),
        })),
      { source: { format: 'influx' }, device: 'device' },
    ],
    [
      'SenML',
      () =>
        pumps().map(({ device, ms, temp, rpm }) => ({
          key: device,
          value: json([
            { bt: ms / 1000, n: 'temp', v: temp },
            { n: 'rpm', v: rpm },
          ]),
        })),
      { source: { format: 'senml' } },
    ],
    [
      'OTLP',
      () => pumps().map(({ ms, ...rest }) => ({ value: encoded('otlp', { time: ms, ...rest }) })),
      { source: { format: 'otlp' }, device: 'series' },
    ],
    [
      'CSV',
      () => pumps().map(({ device, ms, temp, rpm }) => ({ key: device, value: `${ms},${temp},${rpm}` })),
      { source: { format: 'csv' }, time: 1, device: '$key' },
    ],
    [
      'the metric in the key',
      () =>
        narrowPumps().map(({ device, ms, name, value }) => ({
          key: name,
          value: json({ device, ts: ms, value }),
          partition: partitionOf(device),
        })),
      { source: expect.not.objectContaining({ repartition: true }), device: 'device' },
    ],
    [
      'Protobuf, from its file',
      (source) =>
        pumps().map(({ ms, ...rest }) => ({ value: encoded('protobuf', { ts: ms, ...rest }, source) })),
      { source: { message: 'Pump' }, time: 'ts', device: 'device' },
      schemaOf,
    ],
  ])('%s', async ([, messagesOf, draft, sourceOf], { expect, onTestFinished }) => {
    const source = sourceOf?.(onTestFinished);
    const result = await draftOf(messagesOf(source), { source }, onTestFinished);
    expect(result.draft, result.text).toMatchObject(draft);
    expect(result.text).toMatch(/^# Drafted from 120 readings[^\n]*\nname/);
    expect(result.draft.features.map(({ range }) => range)).toEqual([
      [20, 32],
      [900, 2100],
    ]);
  });

  test('that times line up, though it reads only the end of partitions that start at different times', async ({
    expect,
    onTestFinished,
  }) => {
    const messages = narrowPumps(4000)
      .filter(({ name, ms }) => name === 'rpm' || ms >= START_MS + 3000 * 10_000)
      .map(({ name, ms, ...rest }) => ({
        key: name,
        value: json({ ts: ms, ...rest }),
        partition: Number(name === 'rpm'),
      }));
    const { draft, text } = await draftOf(messages, { k: 2 }, onTestFinished);
    expect([draft.source.pivot, draft.source.repartition], text).toEqual([
      { name: '$key', value: 'value' },
      true,
    ]);
  });

  test("Sparkplug's aliases and OTLP's Protobuf, as other writers encode them", async ({
    expect,
    onTestFinished,
  }) => {
    const payloads = fixture('sparkplug.json');
    const sparkplug = ['birth', 'temp', 'two times', 'rpm'].map((name, at) => ({
      key: `spBv1.0/plant/${at === 0 ? 'DBIRTH' : 'DDATA'}/edge/pump`,
      value: Buffer.from(payloads[name], 'hex'),
      partition: 0,
    }));
    const { draft } = await draftOf(sparkplug, {}, onTestFinished);
    expect(draft).toMatchObject({
      source: { format: 'sparkplug' },
      features: [{ name: 'Inputs/Temp' }, { name: 'rpm' }],
    });
    const otlp = [{ value: Buffer.from(fixture('otlp.json').protobuf, 'hex') }];
    expect((await draftOf(otlp, {}, onTestFinished)).draft.source.format).toBe('otlp');
  });

  test.for([
    [Buffer.of(10, 2, 255, 254), /binary.*--schema/],
    [framed(1, Buffer.of(2)), /--registry/],
  ])('what it lacks to read %o', async ([value, message], { expect, onTestFinished }) => {
    await expect(draftOf([{ value }], {}, onTestFinished)).rejects.toThrow(message);
  });
});

test.runIf(hasTool(SCHEMA_REGISTRY, INSTALL_TOOLS))(
  'init logs in to a registry, and finds Protobuf by an id in a frame or a header',
  async () => {
    const registry = await startRegistry();
    const { id } = await registry.call('/subjects/pump/versions', { schemaType: 'PROTOBUF', schema: PROTO });
    const source = { schema: tempFile('pump.proto', PROTO), message: 'Pump' };
    const frame = framed(id, Buffer.of(2, 2));
    const messages = pumps().map(({ ms, ...rest }, at) => {
      const value = encoded('protobuf', { ts: ms, ...rest }, source);
      return at % 2
        ? { value: Buffer.concat([frame, value]) }
        : { value, headers: { __value_schema_id: frame } };
    });
    const schemaRegistry = { ...registry.settings, password: '${REGISTRY_PASSWORD}' };
    const result = await draftOf(messages, { schemaRegistry, environment: { REGISTRY_PASSWORD: PASSWORD } });
    expect(result.text).toMatch(/^# Drafted from 120 readings/);
    expect(result.text).not.toContain(PASSWORD);
    expect(await ranToEnd(result)).toEqual(ALL);
  },
);
