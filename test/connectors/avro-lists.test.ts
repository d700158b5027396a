import avro from 'avsc';
import { expect, onTestFinished, test } from 'vitest';
import { messageDecoder } from '../../connectors/formats/decoder.js';
import { TestDriver } from '../../topology/tooling/testing/test-driver.js';
import { fuzz, LIMITS, rowsOf } from '../support/binary.js';
import { ON_TOPIC } from '../support/shaping.js';
import { tempFile } from '../support/cli.js';

const record = (name, fields) => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
});
const SCHEMA = record('Batch', {
  site: 'string',
  payload: ['null', 'string'],
  levels: ['null', { type: 'array', items: 'float' }],
  items: {
    type: 'array',
    items: record('Item', { t: { type: 'long', logicalType: 'timestamp-millis' }, x: 'double' }),
  },
});
const T = Date.UTC(2026, 0);
const items = [1, 3].map((x) => ({ t: T + x, x }));
const BATCH = { site: 'north', payload: '{"air":{"temp":21},"all":[{"y":5}]}', levels: [1, 0.5], items };
const bytes = avro.Type.forSchema(SCHEMA).toBuffer(BATCH);
const schemaFile = () => tempFile('batch.avsc', JSON.stringify(SCHEMA));
const decoderOf = (fields, each, limits = LIMITS) =>
  messageDecoder({ format: 'avro', schema: schemaFile(), each }, fields, limits);

test('each, a whole list, and a path into a string that holds JSON', () => {
  expect(rowsOf(decoderOf(['t', 'x', 'site'], 'items'), bytes)).toEqual(
    items.map(({ t, x }) => [new Date(t), x, 'north']),
  );
  expect(rowsOf(decoderOf(['levels', 'levels.1']), bytes)).toEqual([[[1, 0.5], 0.5]]);
  expect(rowsOf(decoderOf(['payload.air.temp', 'site']), bytes)).toEqual([[21, 'north']]);
  expect(rowsOf(decoderOf(['y', 'site'], 'payload.all'), bytes)).toEqual([[5, 'north']]);
});

test('a field or a list that the schema lacks is refused', () => {
  expect(() => decoderOf(['levels', 'sight'])).toThrow('The Avro schema has no field "sight"');
  expect(() => decoderOf(['z'], 'items')).toThrow('no field "z"');
  expect(() => decoderOf(['x'], 'item')).toThrow(/no list "item".*Did you mean "items"/);
  expect(() => decoderOf(['items.0'])).toThrow('that holds a single value');
});

test('limits hold, and no damage throws', () => {
  expect(rowsOf(decoderOf(['x'], 'items', { ...LIMITS, arrayLength: 3 }), bytes)[0]).toMatch(
    /too-large.*arrayLength/,
  );
  expect(rowsOf(decoderOf(['x'], 'items', { ...LIMITS, depth: 2 }), bytes)[0]).toMatch(
    /too-large.*limits.depth/,
  );
  const decode = decoderOf(['t', 'x', 'levels', 'payload.air.temp'], 'items');
  expect(rowsOf(decode, Buffer.concat([bytes, Buffer.of(0)]))).toEqual([
    'unparsable: does not match its Avro schema',
  ]);
  fuzz(bytes, (damaged) => rowsOf(decode, damaged));
});

test('a pipeline takes a list as a vector, and the test driver writes lists of records', async () => {
  const source = { topic: 'in', schema: schemaFile(), each: 'items' };
  const features = ['x', { name: 'levels', type: 'vector', length: 2 }];
  const driver = new TestDriver({ ...ON_TOPIC, source, features, time: 't' }, { now: T });
  onTestFinished(() => driver.dispose());
  await driver.send([bytes, { ...BATCH, items: [{ t: '2026-01-01T00:00:00Z', x: '5' }] }]);
  expect(await driver.finish()).toMatchObject([{ count: 3, centroids: [{ position: [3, 1, 0.5] }] }]);
});
