import { describe, expect, test } from 'vitest';
import { SCHEMA_ID_HEADER } from '../../connectors/formats/framing.js';
import { SCHEMA_REGISTRY } from '../../tools/test-tools.js';
import { readRecords, writeRecords } from '../../tools/topic-access.js';
import { fixture, hex, READING_PROTO } from '../support/binary.js';
import { cli, jsonLines, tempFile } from '../support/cli.js';
import { INSTALL_TOOLS } from '../support/helm.js';
import { eventually, KafkaPipeline, useKafka } from '../support/kafka.js';
import { startRegistry } from '../support/registry.js';
import { PAYLOADS, SPARKPLUG_START_MS, topicOf } from '../support/sparkplug.js';
import { hasTool } from '../support/tools.js';

const shared = useKafka();
const operator = { method: 'bico', k: 1 };
const sumsOf = ({ count, centroids }) => [
  count,
  ...centroids[0].position.map((mean) => Math.round(10 * count * mean) / 10),
];
const detailsOf = async (pipeline) => (await pipeline.rejections()).map(({ detail }) => detail);

describe.runIf(hasTool(SCHEMA_REGISTRY, INSTALL_TOOLS))('with a schema registry', () => {
  test("reads confluent-kafka's Protobuf, Avro and JSON by frame and by header, and waits out an outage", async () => {
    const registry = await startRegistry();
    const { schemas, messages } = fixture('confluent');
    for (const { subject, id, entry } of schemas)
      expect(await registry.call(`/subjects/${encodeURIComponent(subject)}/versions`, entry)).toMatchObject({
        id,
      });
    const pipeline = await KafkaPipeline.create(
      shared,
      { schemaRegistry: registry.settings, operator },
      { partitions: 1 },
    );
    const headed = (value, header) => ({
      value: hex(value),
      headers: { traceparent: 'x', [SCHEMA_ID_HEADER]: header && hex(header) },
    });
    const written = ['full', 'zeros', 'item', 'avro', 'json'].flatMap((name) => {
      const [framed, bare] = [messages[`framed ${name}`].value, messages[`headed ${name}`]];
      // The third has what a frame holds in its header.
      const frame = framed.slice(0, -bare.value.length);
      return [
        headed(framed, null),
        headed(bare.value, bare.headers[SCHEMA_ID_HEADER]),
        headed(bare.value, frame),
      ];
    });
    const producer = shared.kafka.client.kafka.producer();
    await producer.connect();
    const bad = [headed('00', `01${'ab'.repeat(16)}`), headed('00', '07')];
    const later = { value: JSON.stringify({ x: 0, y: 0, t: '2026-01-01T00:02:00Z' }) };
    await producer.send({
      topic: pipeline.topic,
      messages: [...written.slice(1), written[0], ...bad, later],
    });
    await producer.disconnect();

    registry.outage = (response) => response.writeHead(503).end();
    const run = pipeline.start();
    await eventually(() => run.stderr).toMatch(/answered 503. Paused/);
    registry.outage = undefined;
    await eventually(async () => (await pipeline.updates()).map(sumsOf)).toEqual([[15, 3 * 4.5, 3 * 80]]);
    await eventually(() => detailsOf(pipeline)).toEqual([
      'the registry has no schema abababab-abab-abab-abab-abababababab',
      `its header ${SCHEMA_ID_HEADER} is no schema id`,
    ]);
  });

  test('send registers a .proto with its imports, and frames a nested message', async () => {
    const registry = await startRegistry();
    const source = { schema: READING_PROTO, message: 'Batch.Item' };
    const pipeline = await KafkaPipeline.create(
      shared,
      { schemaRegistry: registry.settings, source, operator },
      { partitions: 1 },
    );
    const rows = ['t,x,y', ...['1,10', '0,30', ',5'].map((cells) => `2026-01-01T00:00:00Z,${cells}`)];
    const sent = await cli(['send', pipeline.path, tempFile('data.csv', rows.join('\n'))]);
    expect(sent).toMatchObject({ code: 0, stderr: expect.stringContaining('1 row did not fit') });
    expect(await registry.call(`/subjects/${pipeline.topic}-value/versions/latest`)).toMatchObject({
      id: 2,
      schemaType: 'PROTOBUF',
      references: [{ name: 'plant/common.proto', subject: 'plant/common.proto', version: 1 }],
    });
    expect((await readRecords(shared.kafka, pipeline.topic))[0].value.toString('hex', 0, 8)).toBe(
      '0000000002040200',
    );
    pipeline.edit({ source: { format: 'protobuf' } });
    expect(jsonLines((await pipeline.runToEnd()).stdout).map(sumsOf)).toEqual([[2, 1, 40]]);
    await eventually(() => detailsOf(pipeline)).toEqual([
      expect.stringMatching(/no schema id.*set source.schema/),
    ]);
  });
});

test('Sparkplug aliases and last values outlive a kill, with births and data in different partitions', async () => {
  const pipeline = await KafkaPipeline.create(
    shared,
    {
      source: { format: 'sparkplug', repartition: true },
      features: ['Inputs/Temp', 'rpm'],
      time: undefined,
      window: { every: '2s' },
      kafka: { sessionTimeout: '1500ms' },
      operator,
    },
    { partitions: 2 },
  );
  const send = (partition, ...names) =>
    writeRecords(
      shared.kafka,
      names.map((name) => ({ topic: pipeline.topic, partition, key: topicOf(name), value: PAYLOADS[name] })),
    );
  await send(0, 'rpm at once', 'temp', 'serial', 'serial');
  await send(1, 'node birth', 'birth', 'temp by name', 'temp by name');
  const run = pipeline.start();
  await eventually(async () => (await pipeline.updates()).map(sumsOf)).toEqual([[3, -17, 320]]);
  await run.kill('SIGKILL');
  await send(0, 'rpm', 'after rebirth');
  await send(1, 'node rebirth', 'rebirth');
  await pipeline.runToEnd();
  const timed = (update) => [Date.parse(update.window.start) - SPARKPLUG_START_MS, ...sumsOf(update)];
  await eventually(async () => (await pipeline.updates()).map(timed)).toEqual([
    [0, 3, -17, 320],
    [6000, 2, -18, 220],
    [8000, 1, -9, 130],
    [10_000, 2, 40, 410],
  ]);
  expect(await pipeline.rejections()).toEqual([]);
});
