import avro from 'avsc';
import { describe, expect, test } from 'vitest';
import { sleep } from '../../common/sleep.js';
import { SchemaRegistry } from '../../connectors/formats/schema-registry.js';
import { SCHEMA_REGISTRY } from '../../tools/test-tools.js';
import { readRecords, writeRecords } from '../../tools/topic-access.js';
import { cli, jsonLines, tempFile, toJsonLines } from '../support/cli.js';
import { INSTALL_TOOLS } from '../support/helm.js';
import { eventually, KafkaPipeline, uniqueName, useKafka } from '../support/kafka.js';
import { MINUTE, START_MS, stream } from '../support/readings.js';
import { PASSWORD, startRegistry } from '../support/registry.js';
import { hasTool } from '../support/tools.js';

const shared = useKafka();
const record = (name, fields) => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
});
const frame = (id, bytes) => Buffer.concat([Buffer.of(0, 0, 0, id >> 8, id & 255), bytes]);

describe.runIf(hasTool(SCHEMA_REGISTRY, INSTALL_TOOLS))(
  'with a schema registry over TLS and basic auth',
  () => {
    test('reads every version by field name, and registers and frames its output', async () => {
      const registry = await startRegistry();
      const pipeline = await KafkaPipeline.create(
        shared,
        { schemaRegistry: registry.settings, sink: { format: 'avro' }, operator: { method: 'bico', k: 1 } },
        { partitions: 1 },
      );
      const note = record('Note', { text: 'string' });
      await registry.register('note', note);
      const versions = [
        [
          record('A', { x: 'double', y: 'double', t: { type: 'long', logicalType: 'timestamp-millis' } }),
          { x: 1, y: 10, t: START_MS },
        ],
        [
          record('B', {
            t: { type: 'long', logicalType: 'timestamp-micros' },
            note: 'Note',
            y: ['null', 'int', 'double'],
            x: ['null', 'float'],
          }),
          { t: 1000 * START_MS, note: { text: '' }, y: { int: 30 }, x: 3 },
        ],
        [record('C', { x: 'double', t: 'long' }), { x: 9, t: START_MS }],
      ];
      const messages = [];
      for (const [schema, value] of versions) {
        const id = await registry.register(
          `${pipeline.topic}-value`,
          schema,
          schema.name === 'B' ? [{ name: 'Note', subject: 'note', version: 1 }] : undefined,
        );
        messages.push(
          frame(
            id,
            avro.Type.forSchema(schema, { registry: { Note: avro.Type.forSchema(note) } }).toBuffer(value),
          ),
        );
      }
      await pipeline.send([
        ...messages,
        frame(999, Buffer.of(1)),
        Buffer.of(1, 2, 3),
        { x: 2, y: 20, t: START_MS },
      ]);
      const { stdout, stderr } = await pipeline.runToEnd('--log-level', 'debug');
      expect(jsonLines(stdout)).toMatchObject([{ count: 3, centroids: [{ position: [2, 20] }] }]);
      expect(stderr).not.toContain(PASSWORD);
      await eventually(async () => (await pipeline.rejections()).map(({ detail }) => detail)).toEqual([
        '"y" is missing',
        'the registry has no schema 999',
        expect.stringMatching(/no schema id/),
      ]);

      await eventually(() => readRecords(shared.kafka, `${pipeline.name}.centroids`)).toHaveLength(1);
      const [{ value }] = await readRecords(shared.kafka, `${pipeline.name}.centroids`);
      const { id, schema } = await registry.call(
        `/subjects/${pipeline.name}.centroids-value/versions/latest`,
      );
      expect([
        value[0],
        value.readUInt32BE(1),
        avro.Type.forSchema(JSON.parse(schema)).fromBuffer(value.subarray(5)).count,
      ]).toEqual([0, id, 3]);
      expect((await pipeline.command('tail', '--until-end')).stdout).toBe(stdout);
    });

    test('finds each topic its own context, and references that were deleted; bytes are no number', async () => {
      const registry = await startRegistry();
      const topics = [uniqueName(), uniqueName()];
      await shared.kafka.admin.createTopics(topics.map((topic) => ({ topic, partitions: 1, settings: {} })));
      const fieldsOf = (x) => record('R', { x, y: 'Y', t: 'long' });
      const bigDecimal = { type: 'bytes', logicalType: 'big-decimal' };
      const references = [{ name: 'Y', subject: 'y', version: 1 }];
      const tail = avro.Type.forSchema('long').toBuffer(START_MS);
      const records = [];
      // The same ids in both contexts, with other meanings.
      for (const [topic, context, x, y, hex] of [
        [topics[0], '', 'bytes', 'int', '06021902' + '02'],
        [topics[1], ':.plant:', bigDecimal, 'float', '06021902' + '00002041'],
      ]) {
        await registry.register(`${context}y`, record('Y', { value: y }));
        const id = await registry.register(`${context}${topic}-value`, fieldsOf(x), references);
        expect(id).toBe(2);
        records.push({
          topic,
          partition: 0,
          key: null,
          value: frame(id, Buffer.concat([Buffer.from(hex, 'hex'), tail])),
        });
        for (const subject of [`${topic}-value`, 'y'])
          await registry.remove(`/subjects/${context}${subject}`);
      }
      await writeRecords(shared.kafka, records);
      const pipeline = await KafkaPipeline.create(shared, {
        schemaRegistry: registry.settings,
        source: { topic: topics },
        features: ['x', 'y.value'],
      });
      const { stdout } = await pipeline.runToEnd();
      expect(jsonLines(stdout)).toMatchObject([{ count: 1, centroids: [{ position: [2.5, 10] }] }]);
      await eventually(() => pipeline.rejections()).toMatchObject([{ detail: '"x" is not a number' }]);

      const inContext = new SchemaRegistry({
        ...registry.settings,
        url: `${registry.settings.url}/contexts/.plant`,
      });
      expect(await inContext.schema(2, 'of-another-subject')).toMatchObject({
        text: expect.stringContaining('big-decimal'),
        references: [expect.stringContaining('float')],
      });
    });

    test('an outage pauses the pipeline and rejects nothing, even across a stop; a wrong password stops it', async () => {
      const registry = await startRegistry();
      const schema = tempFile(
        'in.avsc',
        JSON.stringify(record('R', { x: 'double', y: 'double', t: 'long' })),
      );
      const pipeline = await KafkaPipeline.create(
        shared,
        { schemaRegistry: registry.settings, source: { schema } },
        { partitions: 1 },
      );
      const readings = [...stream({ minutes: 1, perMinute: 50 }), { x: 0, y: 0, t: START_MS + MINUTE }];
      expect((await cli(['send', pipeline.path, tempFile('data.jsonl', toJsonLines(readings))])).code).toBe(
        0,
      );
      pipeline.edit({ schemaRegistry: { ...registry.settings, password: 'wrong' } });
      expect(await pipeline.command('run')).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(/refused us.*schemaRegistry.username/),
      });

      pipeline.edit({});
      registry.outage = (response) => response.destroy();
      let run = pipeline.start();
      await eventually(() => run.stderr).toMatch(/Paused until it answers/);
      expect((await run.kill('SIGTERM')).code).toBe(0);
      registry.outage = (response) => response.writeHead(404).end('<html>No such backend</html>');
      run = pipeline.start();
      await eventually(() => run.stderr).toMatch(/answered 404. Paused/);
      await sleep(1000);
      registry.outage = undefined;
      await eventually(() => pipeline.updates()).toMatchObject([{ count: 50 }]);
      expect(await pipeline.rejections()).toEqual([]);
    });
  },
);
