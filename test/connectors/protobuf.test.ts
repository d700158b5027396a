import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import protobuf from 'protobufjs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { messageDecoder } from '../../connectors/formats/decoder.js';
import { FORMATS } from '../../connectors/formats/formats.js';
import { SCHEMA_ID_HEADER, unframe } from '../../connectors/formats/framing.js';
import { definePipeline } from '../../topology/pipeline/define.js';
import { TestDriver } from '../../topology/tooling/testing/test-driver.js';
import { fixture, fuzz, hex, LIMITS, READING_PROTO, rowsOf, sized, whole } from '../support/binary.js';
import { ON_TOPIC } from '../support/shaping.js';
import { tempFile } from '../support/cli.js';

const { schemas, messages } = fixture('confluent');
const bytesOf = (name) => hex(messages[name].value);
const AT = new Date('2026-01-01T00:00:00.250Z');
const decoderOf = (fields, source = {}, limits = LIMITS) =>
  messageDecoder({ format: 'auto', schema: READING_PROTO, ...source }, fields, limits);
const protoFile = (text) => tempFile('own.proto', text);

const FULL = {
  ...{ pump_id: 'p1', t: AT, x: 1.5, y: 10, flow: 0, head: 0, uptime: -90.5, mode: 'LOADED' },
  place: { lat: 52.5, lon: 13.25 },
  extra: { 'PM2.5': 7, zero: 0 },
  ...{ volts: -230, spectrum: [1, 2, 0.5], steps: [-1, 2], counter: -(2n ** 63n), serial: 2n ** 64n - 1n },
  mac: { $bytes: '021902' },
  notes: { oil: { level: 0, ok: false }, tags: ['a', null, 3] },
  is_on: true,
};
const ZEROS = {
  ...{ pump_id: '', t: AT, x: 0, y: 0, mode: 'IDLE', extra: {}, spectrum: [], steps: [] },
  ...{ counter: 0, serial: 0, mac: { $bytes: '' }, is_on: false },
};

describe("on confluent-kafka's bytes", () => {
  const registered = (options = {}) =>
    FORMATS.protobuf.registered.open(
      {
        text: schemas[1].entry.schema,
        references: [schemas[0].entry.schema],
        referenceNames: ['plant/common.proto'],
      },
      options,
    );
  function dataOf(name) {
    const header = messages[name].headers[SCHEMA_ID_HEADER];
    return unframe(bytesOf(name), header && hex(header)).data;
  }

  test('a .proto file reads every kind of field, bare or framed; only what has presence can be missing', () => {
    const codec = FORMATS.protobuf.open({ schema: READING_PROTO });
    expect(codec.parse(bytesOf('bare full'), LIMITS)).toEqual(FULL);
    expect(codec.parse(bytesOf('framed full'), LIMITS)).toEqual(FULL);
    expect(codec.parse(bytesOf('framed zeros'), LIMITS)).toEqual(ZEROS);
    const paths = decoderOf(['place.lat', 'extra.PM2.5', 'notes.oil.level', 'spectrum.2', 'Pump ID', 3]);
    expect(rowsOf(paths, bytesOf('bare full'))).toEqual([[52.5, 7, 0, 0.5, 'p1', 1.5]]);
  });

  test.each(['framed', 'headed'])('a registered schema reads the message that a %s one names', (place) => {
    const parse = (name) => registered().parse(dataOf(`${place} ${name}`), LIMITS);
    const item = { t: AT, x: 3, y: 30 };
    expect(['full', 'zeros', 'item', 'batch'].map(parse)).toEqual([
      FULL,
      ZEROS,
      item,
      { site: 'north', labels: { 0: 'none' }, items: [item, { t: AT, x: 0, y: 5 }] },
    ]);
  });

  test('source.message leaves out the other messages of a registered schema, and rejects those of a file', () => {
    const decode = registered({ message: 'Item' }).decoder(['x'], LIMITS);
    expect(['full', 'item'].map((name) => rowsOf(decode, dataOf(`framed ${name}`)))).toEqual([
      ['left out'],
      [[3]],
    ]);
    expect(rowsOf(decode, hex('0214'))).toEqual(['unparsable: its frame names no message of its schema']);
    const fromFile = decoderOf(['x'], { message: 'Batch.Item' });
    expect(rowsOf(fromFile, bytesOf('framed item'))).toEqual([[3]]);
    expect(rowsOf(fromFile, bytesOf('framed full'))[0]).toMatch(/names plant.Reading.*not plant.Batch.Item/);
  });

  test('each takes a repeated field, with what encloses it', () => {
    const decode = decoderOf(['site', 'x', 'y'], { message: 'plant.Batch', each: 'items' });
    expect(rowsOf(decode, bytesOf('framed batch'))).toEqual([
      ['north', 3, 30],
      ['north', 0, 5],
    ]);
  });

  test('what send writes reads back, with the same indexes', () => {
    const codec = FORMATS.protobuf.open({ schema: READING_PROTO });
    expect(codec.parse(codec.encode({ fields: FULL }), LIMITS)).toEqual(FULL);
    const row = { t: '2026-01-01T00:00:00.250Z', 'place.lat': '3', flow: null, head: 'n/a', is_on: 'true' };
    expect(codec.parse(codec.encode({ fields: row }), LIMITS)).toEqual({
      ...ZEROS,
      place: { lat: 3, lon: 0 },
      is_on: true,
    });
    const misfits = [
      { x: null },
      { x: 'hot' },
      { volts: 1.5 },
      { serial: -1 },
      { mode: 'FAST' },
      { t: 'soon' },
    ];
    for (const fields of misfits)
      expect(codec.encode({ fields })).toEqual({ misfit: Object.keys(fields)[0] });
    // These two characters are a valid message.
    expect([
      codec.parse(Buffer.from('@1'), LIMITS)?.mode,
      codec.parse(Buffer.from(codec.spoil('@1')), LIMITS),
    ]).toEqual([49, undefined]);
    const batch = FORMATS.protobuf.open({ schema: READING_PROTO, message: 'Batch' });
    expect(Buffer.from(batch.afterSchemaId)).toEqual(bytesOf('framed batch').subarray(5, 7));
  });

  test('no damage throws', () => {
    const [decode, each] = [
      decoderOf(Object.keys(FULL)),
      registered({ each: 'items' }).decoder(['x'], LIMITS),
    ];
    fuzz(bytesOf('framed full'), (bytes) => rowsOf(decode, bytes));
    fuzz(dataOf('framed batch'), (bytes) => rowsOf(each, bytes));
  });
});

test.each([
  [['rpm'], {}, /plant.Reading has no field "rpm". Its fields are pump_id, t.*also has plant.Batch/],
  [['place.latt'], {}, /no field "place.latt". Did you mean "place.lat"/],
  [['t.seconds'], {}, /no field "t.seconds"/],
  [['x'], { message: 'Redding' }, /has only plant.Reading, plant.Batch, plant.Batch.Item/],
  [['x'], { message: 'Batch', each: 'itms' }, /no list "itms".*Did you mean "items"/],
  [['z'], { message: 'Batch', each: 'items' }, /no field "z"/],
])('the fields %j with %j are refused', (fields, source, error) => {
  expect(() => decoderOf(fields, source)).toThrow(error);
});

test('a wrong name is refused when the pipeline is loaded', () => {
  const load = (source, features) => () =>
    definePipeline({ ...ON_TOPIC, source: { topic: 'in', schema: READING_PROTO, ...source }, features });
  expect(load({}, ['flw'])).toThrow('Did you mean "flow"');
  expect(load({ message: 'Nothing' }, ['x'])).toThrow('has only plant.Reading');
  expect(load({ schema: 'elsewhere.proto' }, ['x'])).not.toThrow();
});

test('a broken schema is refused with its file, and an import is needed only for its types', () => {
  const open = (text) => () => decoderOf(['x'], { schema: protoFile(`syntax = "proto3";\n${text}`) });
  expect(open('message A { double x = ; }')).toThrow(/own.proto as a Protobuf schema.*line 2/);
  expect(open('enum E { A = 0; }')).toThrow('declares no message');
  expect(open('import "own.proto"; message A {}')).toThrow('circle');
  expect(open('import "gone.proto"; message A { Gone x = 1; }')).toThrow(/"Gone" is not defined.*gone.proto/);
  expect(
    open(`import "nanopb.proto"; import "google/protobuf/descriptor.proto";
      extend google.protobuf.FieldOptions { string unit = 5000; }
      service S { rpc Get(Unknown) returns (A); }
      message A { double x = 1 [(nanopb).max_size = 4, (unit) = "bar"]; }`),
  ).not.toThrow();
  const schema = protoFile('import "b.proto"; message A { optional B x = 1; }');
  writeFileSync(join(dirname(schema), 'b.proto'), 'message B { oops }');
  expect(() => decoderOf(['x'], { schema })).toThrow(/b.proto as a Protobuf schema/);
});

test('proto2, editions, groups, decimals and messages that come in parts', () => {
  const parse = (text, ...parts) =>
    FORMATS.protobuf.open({ schema: protoFile(text) }).parse(Buffer.concat(parts), LIMITS);
  const old = `message A { optional int32 a = 1; optional int32 b = 2 [default = 7]; optional group G = 3 { optional int32 c = 4; }
    optional A next = 5; oneof o { int32 p = 6; int32 q = 7; } repeated int32 list = 8; }`;
  expect(
    parse(
      old,
      hex('1b20051c'),
      hex('4b08014c'),
      sized(5, whole(1, 1)),
      sized(5, whole(2, 2)),
      whole(6, 1),
      whole(7, 0),
      whole(8, 1),
      sized(8, [2, 3]),
    ),
  ).toEqual({ b: 7, g: { c: 5 }, next: { a: 1, b: 2, list: [] }, q: 0, list: [1, 2, 3] });
  expect(
    parse('edition = "2023"; message A { int32 a = 1; int32 b = 2 [features.field_presence = IMPLICIT]; }'),
  ).toEqual({ b: 0 });
  const priced =
    'syntax = "proto3"; import "confluent/type/decimal.proto"; message A { confluent.type.Decimal d = 1; }';
  expect(parse(priced, sized(1, sized(1, [0xff, 0x06]), whole(3, 2)))).toEqual({ d: '-250e-2' });
  const codec = FORMATS.protobuf.open({ schema: protoFile(priced) });
  for (const d of [-2.5, 128, 0, 1e-7])
    expect(Number(codec.parse(codec.encode({ fields: { d } }), LIMITS).d)).toBe(d);
});

test('a registered schema may spell out its maps, and loses only the fields of a lost reference', () => {
  const text = `syntax = "proto3"; import "lost.proto"; message A { repeated MEntry m = 1; oneof o { Lost lost = 2; double d = 3; }
    message MEntry { option map_entry = true; string key = 1; int32 value = 2; } }`;
  const codec = FORMATS.protobuf.registered.open({ text, references: [], referenceNames: [] }, {});
  const bytes = Buffer.concat([Buffer.of(0), sized(1, sized(1, '__proto__'), whole(2, 4)), sized(2, 'x')]);
  expect(rowsOf(codec.decoder(['m.__proto__', 'lost'], LIMITS), bytes)).toEqual([[4, undefined]]);
});

test('every scalar that protobufjs writes reads exactly, alone or in a list, and is written the same', () => {
  const wide = (min, max) =>
    fc.bigInt({ min, max }).map((n) => (Number.isSafeInteger(Number(n)) ? Number(n) : n));
  const [signed, unsigned] = [wide(-(2n ** 63n), 2n ** 63n - 1n), wide(0n, 2n ** 64n - 1n)];
  const uint32 = fc.integer({ min: 0, max: 2 ** 32 - 1 });
  const kinds = {
    ...{ int32: fc.integer(), sint32: fc.integer(), sfixed32: fc.integer(), uint32, fixed32: uint32 },
    ...{ int64: signed, sint64: signed, sfixed64: signed, uint64: unsigned, fixed64: unsigned },
    ...{
      double: fc.double(),
      float: fc.float(),
      bool: fc.boolean(),
      string: fc.string({ unit: 'grapheme' }),
    },
  };
  const fields = Object.keys(kinds).map(
    (kind, at) => `optional ${kind} a${kind} = ${at + 1}; repeated ${kind} b${kind} = ${at + 2000};`,
  );
  const text = `syntax = "proto3"; message A { ${fields.join(' ')} }`;
  const [type, codec] = [
    protobuf.parse(text).root.lookupType('A'),
    FORMATS.protobuf.open({ schema: protoFile(text) }),
  ];
  const members = Object.entries(kinds).flatMap(([kind, value]) => [
    [`a${kind}`, value],
    [`b${kind}`, fc.array(value, { maxLength: 3 })],
  ]);
  const spelled = (value) =>
    Array.isArray(value) ? value.map(spelled) : typeof value === 'bigint' ? String(value) : value;
  fc.assert(
    fc.property(fc.record(Object.fromEntries(members)), (record) => {
      const given = Object.fromEntries(Object.entries(record).map(([name, value]) => [name, spelled(value)]));
      expect(codec.parse(Buffer.from(type.encode(type.fromObject(given)).finish()), LIMITS)).toEqual(record);
      expect(codec.parse(codec.encode({ fields: record }), LIMITS)).toEqual(record);
    }),
    { seed: 1, numRuns: 100 },
  );
});

test('limits hold, and what is not the message is no reading of zeros', () => {
  const many = Array.from({ length: 200 }, (_, at) => `int32 f${at} = ${at + 10};`).join(' ');
  const schema = protoFile(
    `syntax = "proto3"; message A { A next = 1; repeated A all = 2; repeated int32 ints = 3; ${many} }`,
  );
  const read = (bytes) => rowsOf(decoderOf(['f0'], { schema }), bytes)[0];
  const nested = (depth) => (depth === 1 ? Buffer.of() : sized(1, nested(depth - 1)));
  expect([read(nested(64)), read(sized(3, Buffer.alloc(1000)))]).toEqual([[0], [0]]);
  expect(read(nested(65))).toMatch(/too-large.*limits.depth/);
  expect(read(Buffer.alloc(100_000, 0x23))).toMatch(/too-large.*limits.depth/);
  expect(read(sized(3, Buffer.alloc(1001)))).toMatch(/too-large.*limits.arrayLength/);
  expect(read(Buffer.alloc(1200, sized(2)))).toMatch(/too-large: more fields in all/);
  expect(read(Buffer.alloc(LIMITS.messageBytes + 1))).toMatch(/too-large.*limits.messageBytes/);
  for (const bytes of [
    hex('1affffffff0f'),
    whole(5, 1),
    sized(10, 'text'),
    Buffer.from('{"f0":1}'),
    hex('24'),
  ])
    expect(read(bytes)).toBe('unparsable: does not match its Protobuf schema');
});

test('a pipeline takes a repeated field as a vector, and pivots a list of names', async () => {
  async function centreOf(source, features, records) {
    const driver = new TestDriver(
      { ...ON_TOPIC, source: { topic: 'in', ...source }, features, time: 't' },
      { now: AT },
    );
    onTestFinished(() => driver.dispose());
    await driver.send(records, { key: 'p1' });
    const [{ count, centroids }] = await driver.finish();
    return [count, centroids[0].position, driver.rejections.map(({ detail }) => detail)];
  }
  const features = [{ name: 'spectrum', type: 'vector', length: 3 }, 'flow'];
  const records = [
    bytesOf('bare full'),
    { t: AT, spectrum: [3, 4, 0.5], flow: 2 },
    { t: AT, spectrum: [1, 1, 1] },
  ];
  expect(await centreOf({ schema: READING_PROTO }, features, records)).toEqual([
    2,
    [2, 3, 0.5, 1],
    ['"flow" is missing'],
  ]);
  const schema = protoFile(
    'syntax = "proto3"; message A { int64 t = 1; repeated M all = 2; } message M { string name = 1; double value = 2; }',
  );
  const source = { schema, each: 'all', pivot: { name: 'name', value: 'value' } };
  const all = [{ name: 'y', value: 2 }, { name: 'x' }];
  expect(await centreOf(source, ['x', 'y'], [{ t: AT, all }])).toEqual([1, [0, 2], []]);
});
