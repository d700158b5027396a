import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { messageDecoder } from '../../connectors/formats/decoder.js';
import { FORMATS } from '../../connectors/formats/formats.js';
import { looksLikeOtlp } from '../../connectors/formats/otlp/otlp-format.js';
import { runFile } from '../../topology/embedded/run-file.js';
import { definePipeline } from '../../topology/pipeline/define.js';
import { TestDriver } from '../../topology/tooling/testing/test-driver.js';
import { fixture, fuzz, hex, LIMITS, rowsOf, sized } from '../support/binary.js';
import { ON_TOPIC } from '../support/shaping.js';
import { tempFile } from '../support/cli.js';

const written = fixture('otlp');
const ENCODINGS = { protobuf: hex(written.protobuf), json: Buffer.from(written.json) };
const time = new Date(
  Math.min(...[...written.json.matchAll(/"timeUnixNano": "(\d{13})/g)].map(([, ms]) => Number(ms))),
);
const decoderOf = (fields, limits = LIMITS) => messageDecoder({ format: 'otlp' }, fields, limits);
const parse = (bytes) => FORMATS.otlp.open({}).parse(bytes, LIMITS);

const attributesOf = (labels) =>
  Object.entries(labels).map(([key, stringValue]) => ({ key, value: { stringValue } }));
/** Of points that are each a name, a time, a value and perhaps attributes. */
function exportOf(points, resource = {}) {
  const metrics = points.map(([name, ms, asDouble, labels = {}, flags]) => ({
    name,
    gauge: {
      dataPoints: [{ timeUnixNano: `${ms}999999`, asDouble, attributes: attributesOf(labels), flags }],
    },
  }));
  const resourceMetrics = [{ resource: { attributes: attributesOf(resource) }, scopeMetrics: [{ metrics }] }];
  return Buffer.from(JSON.stringify({ resourceMetrics }));
}

async function run(keys, messages) {
  const driver = new TestDriver(
    { ...ON_TOPIC, ...keys, source: { topic: 'in', format: 'otlp', ...keys.source } },
    { now: time },
  );
  onTestFinished(() => driver.dispose());
  await driver.send(messages);
  const updates = (await driver.finish()).map(({ group, count, centroids }) => [
    group,
    count,
    centroids[0].position,
  ]);
  return { updates, rejected: driver.rejections.map(({ detail }) => detail), warnings: driver.warnings };
}

describe.each(Object.entries(ENCODINGS))("the Python SDK's export as %s", (_, bytes) => {
  test('gives a record for each set of attributes', () => {
    const host = { 'host.name': 'edge-1', rack: 7, time };
    const pump = (name) => ({
      ...host,
      line: 'north',
      pump: name,
      series: `{host.name=edge-1,rack=7,line=north,pump=${name}}`,
    });
    const parts = (name, values) =>
      Object.fromEntries(Object.entries(values).map(([part, value]) => [`${name}.${part}`, value]));
    expect(parse(bytes)).toEqual([
      {
        ...pump('p1'),
        ...parts('pump', { temperature: 61.5, starts: 3 }),
        ...parts('pump.stroke', { count: 3, sum: 12, mean: 4, min: 1, max: 8, buckets: [1, 1, 1] }),
        ...parts('pump.surge', { count: 1, sum: 4, mean: 4, min: 4, max: 4 }),
      },
      { ...pump('p2'), 'pump.temperature': 0, 'pump.starts': String(2n ** 60n + 1n) },
      {
        ...host,
        series: '{host.name=edge-1,rack=7}',
        'air.temperature': -4,
        ...parts('gust', { count: 4, sum: 10, mean: 2.5, p0: 0, p99_9: 9 }),
      },
    ]);
    expect(looksLikeOtlp(bytes)).toBe(true);
  });

  test('runs by series, or joined by a device that the pipeline names', async () => {
    const features = ['pump.temperature', { name: 'double', value: '2 * pump.temperature' }];
    expect(await run({ features, groupBy: 'pump' }, [bytes])).toEqual({
      updates: [
        ['p1', 1, [61.5, 123]],
        ['p2', 1, [0, 0]],
      ],
      rejected: [],
      warnings: [],
    });
    const joined = {
      features: ['pump.temperature', 'pump.stroke.mean', 'air.temperature'],
      device: 'host.name',
    };
    expect((await run(joined, [bytes])).warnings).toEqual([
      expect.stringContaining('the same device, name and time'),
    ]);
    expect(await run({ ...joined, source: { where: 'pump == "p1"' } }, [bytes])).toMatchObject({
      updates: [[null, 1, [61.5, 4, -4]]],
      rejected: [],
      warnings: [],
    });
  });

  test('no damage throws', () => {
    const decode = decoderOf([
      'pump.temperature',
      'pump.stroke.buckets',
      'gust.p0',
      'host.name',
      'time',
      'series',
    ]);
    fuzz(bytes, (damaged) => rowsOf(decode, damaged));
  });
});

test('a round ends after a second, or when a metric comes again', () => {
  const points = [
    ['a', 5000, 1],
    ['b', 5400, 2],
    ['a', 5500, 3],
    ['b', 6499, 4],
    ['b', 7600, 6],
    ['a', 8600, 5],
    ['b', 8600, 9, {}, 1],
  ];
  expect(rowsOf(decoderOf(['time', 'a', 'b']), exportOf(points.reverse()))).toEqual([
    [new Date(5000), 1, 2],
    [new Date(5500), 3, 4],
    [new Date(7600), undefined, 6],
    [new Date(8600), 5, undefined],
  ]);
  expect(rowsOf(decoderOf(['c']), exportOf(points))).toEqual(['left out']);
});

test('two sets of attributes share a series only if they are equal, and every point is in one record', () => {
  const text = fc.string({
    unit: fc.constantFrom('a', ',', '=', '"', 'x'.repeat(200)),
    minLength: 1,
    maxLength: 3,
  });
  const labels = fc.dictionary(text, text, { maxKeys: 2 });
  const decode = decoderOf(['series', 'm']);
  fc.assert(
    fc.property(
      fc.array(fc.tuple(labels, fc.integer({ min: 1, max: 3000 })), { minLength: 1, maxLength: 12 }),
      (given) => {
        const rows = rowsOf(decode, exportOf(given.map(([set, ms], at) => ['m', ms, at, set])));
        const sets = new Set(
          given.map(([set]) => JSON.stringify(Object.entries(set).sort(([a], [b]) => (a < b ? -1 : 1)))),
        );
        expect(rows.map(([, at]) => at).sort((a, b) => a - b)).toEqual([...given.keys()]);
        expect(new Set(rows.map(([series]) => series)).size).toBe(sets.size);
        expect(rows.every(([series]) => series.length <= 1000)).toBe(true);
      },
    ),
    { seed: 1, numRuns: 100 },
  );
});

test('JSON of any shape in any place throws nothing', () => {
  const decode = decoderOf(['pump.temperature', 'pump.stroke.mean', 'gust.p0', 'rack', 'time']);
  const places = [];
  JSON.parse(written.json, (key, value) => (places.push(key), value));
  const odd = [null, 1e308, -1, 'x', [], [null], { toString: 1, valueOf: 1 }, [[{}]], true];
  for (const place of new Set(places)) {
    for (const value of odd) {
      const text = JSON.stringify(JSON.parse(written.json, (key, own) => (key === place ? value : own)));
      expect(rowsOf(decode, Buffer.from(text)).length).toBeGreaterThan(0);
    }
  }
});

test('the encoding is told by content, limits hold, and nothing else passes for OTLP', () => {
  const decode = decoderOf(['pump.temperature']);
  expect(rowsOf(decode, Buffer.from(`\n${written.json}`))).toEqual([[61.5], [0]]);
  // Its first two bytes are a line feed and a brace.
  expect(rowsOf(decode, Buffer.concat([sized(1, sized(3, 'x'.repeat(121))), ENCODINGS.protobuf]))).toEqual([
    [61.5],
    [0],
  ]);
  for (const bytes of Object.values(ENCODINGS)) {
    expect(rowsOf(decoderOf(['x'], { ...LIMITS, depth: 4 }), bytes)[0]).toMatch(/too-large.*limits.depth/);
    expect(rowsOf(decoderOf(['x'], { ...LIMITS, arrayLength: 9 }), bytes)[0]).toMatch(
      /too-large.*limits.arrayLength/,
    );
  }
  const points = Buffer.alloc(11 * 10_001, sized(1, hex('21000000000000f03f')));
  const crowded = sized(1, sized(2, sized(2, sized(1, 'x'), sized(5, points))));
  expect(rowsOf(decoderOf(['x'], { ...LIMITS, arrayLength: 20_000 }), crowded)).toEqual([
    'too-large: more points than limits.arrayLength allows (10000)',
  ]);
  const others = [fixture('confluent').messages['bare full'].value, fixture('sparkplug').birth].map(hex);
  for (const bytes of [...others, Buffer.from('{"resourceSpans":[]}'), Buffer.from('cpu x=1')]) {
    expect(rowsOf(decode, bytes)).toEqual(['unparsable: is not an OTLP export of metrics']);
    expect(looksLikeOtlp(bytes)).toBe(false);
  }
  expect([sized(1), Buffer.of()].map(looksLikeOtlp)).toEqual([false, false]);
});

test('a file holds one export a line, and the test driver writes rows as gauges', async () => {
  const file = tempFile('metrics.jsonl', [1, 3].map((x) => exportOf([['x', 1000 * x, x]])).join('\n'));
  const updates = [];
  for await (const update of runFile(
    definePipeline({ source: { file, format: 'otlp' }, features: ['x'], operator: ON_TOPIC.operator }),
  ))
    updates.push(update);
  expect(updates).toMatchObject([{ count: 2, centroids: [{ position: [2] }] }]);
  const rows = [
    { time, pump: 'a', x: 1 },
    { time, pump: 'a', y: 2 },
    { time, pump: 'b', x: 5 },
  ];
  expect(await run({ features: ['x', 'y'] }, rows)).toMatchObject({
    updates: [[null, 1, [1, 2]]],
    rejected: [expect.stringContaining('"y" is missing')],
  });
});
