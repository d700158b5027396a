import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { runFile } from '../../../topology/embedded/run-file.js';
import { runPipeline } from '../../../topology/embedded/run-pipeline.js';
import { definePipeline } from '../../../topology/pipeline/define.js';
import { summarySettings } from '../../../topology/pipeline/settings.js';
import { checkPipeline } from '../../../topology/tooling/check.js';
import { jsonLines, tempFile } from '../../support/cli.js';
import { shape, shapedPipeline } from '../../support/shaping.js';

const operator = { method: 'bico', k: 1 };
async function all(updates) {
  const list = [];
  for await (const update of updates) list.push(update);
  return list;
}
const onFile = (name, text, { source, ...keys }) =>
  definePipeline({ source: { file: tempFile(name, text), ...source }, operator, ...keys });

describe('each', () => {
  test('an item takes what it lacks from all that encloses it, the nearest first', () => {
    const message = {
      site: 'a',
      gain: 1,
      lines: [{ gain: 2, data: [{ x: 10 }, { x: 11, gain: 3 }] }, { data: [{ x: 12, site: 'b' }] }],
    };
    const { readings } = shape({ source: { each: 'lines.data' }, features: ['x', 'gain'], groupBy: 'site' }, [
      message,
    ]);
    expect(readings.map(({ group, features }) => [group, ...features])).toEqual([
      ['a', 10, 2],
      ['a', 11, 3],
      ['b', 12, 1],
    ]);
  });

  test('takes plain values, lists by column, a list inside a string, and a message that is no batch', () => {
    expect(shape({ source: { each: 'v' }, features: ['v'] }, [{ v: [1, 2] }, { v: 3 }]).features).toEqual([
      [1],
      [2],
      [3],
    ]);
    expect(
      shape({ source: { each: 'v', columns: ['a', 'b'] }, features: ['b', 'c'] }, [{ c: 9, v: [[1, 2]] }])
        .features,
    ).toEqual([[2, 9]]);
    expect(
      shape({ source: { each: 'payload.v' }, features: ['x'] }, [{ payload: '{"v":[{"x":1}]}' }, { x: 2 }])
        .features,
    ).toEqual([[1], [2]]);
  });

  test('a bad item costs only itself, and huge integers keep their digits', () => {
    const text = '{"v":[{"x":1,"id":1},{"id":2},null,{"x":2,"id":9007199254740993}]}';
    const { readings, rejections } = shape({ source: { each: 'v' }, features: ['x'], groupBy: 'id' }, [text]);
    expect(readings.map(({ group }) => group)).toEqual(['1', '9007199254740993']);
    expect(rejections).toMatchObject([{ reason: 'missing-feature', count: 2, indexes: [1, 2] }]);
  });

  test('the limits hold for its items, and for JSON inside a string', () => {
    const limits = { arrayLength: 3, depth: 4 };
    const reasons = (source, message) =>
      shape({ source, features: ['a.x'], limits }, [message]).rejections.map(({ reason }) => reason);
    expect(reasons({ each: 'v' }, { v: [1, 2, 3, 4] })).toEqual(['too-large']);
    expect(reasons({}, { a: '{"x":1,"y":[[[[[1]]]]]}' })).toEqual(['too-large']);
    expect(reasons({}, { a: '{"x":1}', unused: '[[[[[[1]]]]]]' })).toEqual([]);
  });
});

test('the key, the topic and headers stand for fields', () => {
  const about = () => ({
    key: '{"id":7}',
    headers: { ce_source: 'north/2', 'x-gain': '3', meta: '{"rev":5}' },
  });
  const { readings } = shape(
    {
      source: { where: '$topic == "plant.in"' },
      features: ['$key.id', { name: 'y', value: 'x * $header["x-gain"]' }, '$header.meta.rev'],
      groupBy: [{ value: 'split($header.ce_source, "/", 0)' }, '$topic', '$key'],
    },
    [{ x: 2, $key: 'forged' }],
    about,
  );
  expect(readings).toMatchObject([{ features: [7, 6, 5], group: 'north/plant.in/{"id":7}' }]);
});

test('keys that are no text stay apart, and an absent one is named', () => {
  const keys = [Buffer.from([255, 1]), Buffer.from([254, 1]), undefined];
  const { readings, rejections } = shape(
    { features: ['x'], groupBy: ['x', '$key'] },
    keys.map(() => ({ x: 1 })),
    (_, at) => ({ key: keys[at] }),
  );
  expect(readings.map(({ group }) => group)).toEqual(['1/ff01', '1/fe01']);
  expect(rejections).toMatchObject([{ reason: 'missing-group', detail: expect.stringContaining('"$key"') }]);
});

test('switches count as 1 and 0, though 0 means "no reading"', () => {
  const values = [true, 'ON', ' True', false, 'off', 'FALSE', 0];
  const { features, rejections } = shape(
    { source: { missing: [0] }, features: ['x'] },
    values.map((x) => ({ x })),
  );
  expect(features.flat()).toEqual([1, 1, 1, 0, 0, 0]);
  expect(rejections).toMatchObject([{ reason: 'missing-feature' }]);
});

test('a vector has its length, and may be normalized', () => {
  const vectors = [[3, 4], '[0, -2]', [3e200, 4e200], [1], [1, 2, 3], [0, 0], [1, null], 5, undefined];
  const { features, rejections } = shape(
    { features: ['x', { name: 'v', type: 'vector', length: 2, normalize: true }] },
    vectors.map((v) => ({ x: 9, v })),
  );
  expect(features.map((row) => row.map((value) => Number(value.toFixed(12))))).toEqual([
    [9, 0.6, 0.8],
    [9, 0, -1],
    [9, 0.6, 0.8],
  ]);
  expect(rejections.map(({ detail }) => detail)).toEqual([
    '"v" has 1 values, and its length is 2',
    '"v" has 3 values, and its length is 2',
    '"v" is all zeros, which cannot be normalized',
    '"v.1" is missing',
    '"v" is not a list of numbers',
    '"v" is missing',
  ]);
});

describe('rolling features', () => {
  const second = (s) => 1_700_000_000_000 + 1000 * s;
  const rolled = (value, rows) =>
    shape(
      { features: [{ name: 'r', value }], time: 't', device: 'd' },
      rows.map(([s, x, d = 'a']) => ({ t: second(s), x, d })),
    );

  test('diff and rate follow each device in order of time', () => {
    const rows = [
      [0, 10],
      [0, 500, 'b'],
      [4, 30],
      [2, 14],
      [4, 400, 'b'],
    ];
    expect(rolled('diff(x)', rows).features.flat()).toEqual([4, 16, -100]);
    const { features, rejections } = rolled('rate(x)', rows);
    expect(features.flat()).toEqual([2, 8, -25]);
    expect(rejections).toMatchObject([{ reason: 'no-history' }, { reason: 'no-history' }]);
  });

  test('two readings at one time divide by zero, and a missing value leaves the history alone', () => {
    const { features, rejections } = rolled('rate(x)', [
      [0, 1],
      [1, null],
      [2, 5],
      [2, 7],
      [3, 8],
    ]);
    expect(features.flat()).toEqual([2, 1]);
    expect(rejections.map(({ reason }) => reason)).toEqual(['no-history', 'missing-feature', 'not-finite']);
  });

  test('they nest, and see every reading though their branch is not taken', () => {
    expect(
      rolled(
        'diff(diff(x))',
        [0, 1, 4, 9].map((x, s) => [s, x]),
      ).features.flat(),
    ).toEqual([2, 2]);
    expect(
      rolled(
        'x > 5 ? diff(x) : 0',
        [1, 2, 9].map((x, s) => [s, x]),
      ).features.flat(),
    ).toEqual([0, 0, 7]);
  });

  test.each([
    [1, 1e-9],
    [0.01, 0.02],
  ])(
    'mean, std and rms of a reading every %d s are within %d of the sums over their span',
    (step, tolerance) => {
      const rows = Array.from({ length: Math.min(5000, 100 / step) }, (_, at) => [
        at * step,
        1e6 + Math.sin(at * step * 5) + Math.cos(at),
      ]);
      const inSpan = (at) =>
        rows.slice(Math.max(0, at + 1 - Math.round(30 / step)), at + 1).map(([, x]) => x - 1e6);
      const mean = (values) => values.reduce((a, b) => a + b) / values.length;
      const exact = {
        'mean(x, "30s") - 1e6': mean,
        'std(x, "30s")': (values) => Math.sqrt(mean(values.map((x) => x * x)) - mean(values) ** 2),
        'rms(x - 1e6, "30s")': (values) => Math.sqrt(mean(values.map((x) => x * x))),
      };
      for (const [text, of] of Object.entries(exact)) {
        const found = rolled(text, rows).features.flat();
        expect(found).toHaveLength(rows.length);
        for (let at = 1; at < rows.length; at += 13)
          expect(Math.abs(found[at] - of(inSpan(at)))).toBeLessThan(tolerance);
      }
    },
  );

  test('a file that is newest first gives what one in order gives', async () => {
    const rows = Array.from({ length: 30_000 }, (_, s) => `${second(s)},${s % 7}\n`);
    const run = (lines) =>
      all(
        runFile(
          onFile('in.csv', `t,x\n${lines.join('')}`, {
            features: [{ name: 'r', value: 'diff(x)' }],
            time: 't',
          }),
        ),
      );
    const ordered = await run(rows);
    expect(ordered).toMatchObject([{ count: 29_999 }]);
    expect(await run(rows.toReversed())).toEqual(ordered);
  });
});

test('window.offset gives a local day one window', async () => {
  const hours = Array.from({ length: 24 }, (_, hour) => `2024-05-13 ${String(hour).padStart(2, '0')}:00,1\n`);
  for (const offset of ['7h', '-17h']) {
    const keys = {
      features: ['x'],
      time: { field: 't', zone: 'America/Los_Angeles' },
      window: { every: '1d', offset },
    };
    expect(await all(runFile(onFile('in.csv', `t,x\n${hours.join('')}`, keys)))).toMatchObject([
      { count: 24, window: { start: '2024-05-13T07:00:00.000Z', end: '2024-05-14T07:00:00.000Z' } },
    ]);
  }
});

test('a program can decode a format of its own', async () => {
  const decode = (bytes) => {
    if (bytes.length === 0) return null;
    return [0, 2].map((at) => ({ x: bytes.readInt16BE(at) }));
  };
  const [rejections, counts] = [[], []];
  const messages = [Buffer.from([0, 1, 0, 3]), Buffer.alloc(0), Buffer.from('?')];
  const listeners = { onRejection: (one) => rejections.push(one), onCounts: (one) => counts.push(one) };
  const updates = await all(
    runPipeline({ source: { file: '-', decode }, features: ['x'], operator }, messages, listeners),
  );
  expect(updates).toMatchObject([{ count: 2, centroids: [{ position: [2] }] }]);
  expect(rejections).toMatchObject([{ reason: 'unparsable', detail: 'source.decode threw RangeError' }]);
  expect(counts).toMatchObject([{ filtered: 1 }]);
});

test('a scored row keeps its columns and gains its derived features, and a joined reading is scored whole', async () => {
  const scored = async (text, keys) => {
    const file = tempFile('scored.jsonl', '');
    await all(runFile(onFile('in.csv', text, { ...keys, score: { file } })));
    return jsonLines(readFileSync(file, 'utf8')).map(({ reading, origin }) => [origin.line, reading]);
  };
  expect(
    await scored('a,note\n1,x\n2,y\n', {
      source: { where: 'a > 1' },
      features: [{ name: 'b', value: 'a * 2' }],
    }),
  ).toEqual([[3, { a: 2, note: 'y', b: 4 }]]);
  expect(
    await scored('t,n,v\n2024-01-01,a,1\n2024-01-01,b,2\n', {
      source: { pivot: { name: 'n', value: 'v' } },
      features: ['a', 'b'],
      time: 't',
    }),
  ).toEqual([[2, { a: 1, b: 2, t: '2024-01-01T00:00:00.000Z' }]]);
});

test('check shows the first readings after shaping, but none of a private source', async () => {
  const text = 't,d,n,v\n2024-01-01,p7,volts,230\n2024-01-01,p7,fan,1\n2024-01-01,p7,amps,2\n';
  const keys = {
    source: { pivot: { name: 'n', value: 'v' } },
    features: ['amps', { name: 'watts', value: 'volts * amps' }],
    time: 't',
    device: 'd',
  };
  expect((await checkPipeline(onFile('in.csv', text, keys))).at(-1)).toMatchObject({
    level: 'ok',
    detail: '1 of 1 readings are usable; 1 records are left out, by source.where or as of no use',
    readings: [{ time: '2024-01-01T00:00:00.000Z', device: 'p7', features: { amps: 2, watts: 460 } }],
  });
  const secret = {
    features: [{ name: 'v', range: [0, 300] }],
    operator: { method: 'dp-kmeans', k: 2, epsilon: 1, expectedCount: 1000 },
  };
  expect(JSON.stringify(await checkPipeline(onFile('in.csv', text, secret)))).not.toMatch(/readings":|230/);
});

describe('rules', () => {
  const ranged = { name: 'x', range: [0, 1] };
  const central = { method: 'dp-kmeans', k: 2, epsilon: 1, expectedCount: 1000 };
  const local = { method: 'ldp-kmeans', k: 2, epsilon: 1, expectedCount: 1000 };
  const pivot = { name: 'n', value: 'v' };

  test.each([
    [{ source: { pivot } }, 'source.pivot'],
    [{ source: { repartition: true } }, 'source.repartition'],
    [{ scale: 'auto' }, 'scale'],
    [{ features: [{ ...ranged, value: 'diff(y)' }] }, 'features[0].value'],
  ])('a private method refuses %j', (keys, key) => {
    for (const operator of [central, local])
      expect(() => shapedPipeline({ features: [ranged], operator, ...keys })).toThrow(
        new RegExp(`^${key.replace('[', '\\[')} .*guarantee of ${operator.method}`, 'm'),
      );
  });

  test.each([
    [{ source: { where: 'x > 0' } }, 'source.where'],
    [{ source: { each: 'list' } }, 'source.each'],
    [{ features: [{ ...ranged, value: 'y * 2' }] }, 'features'],
    [{ window: { every: '1h', offset: '5m' } }, 'window.offset'],
  ])('%j looks at one reading, which only central privacy has', (keys, key) => {
    expect(shapedPipeline({ features: [ranged], operator: central, ...keys }).operator.method).toBe(
      'dp-kmeans',
    );
    expect(() => shapedPipeline({ features: [ranged], operator: local, ...keys })).toThrow(
      new RegExp(`^${key} .*ldp-kmeans`),
    );
  });

  test.each([
    [
      { source: { each: 'list' }, features: [ranged], operator: { ...central, unit: 'event' } },
      'source.each lets one value of a message into many readings',
    ],
    [{ source: { where: 'rate(x) > 0' } }, 'source.where sees one record at a time'],
    [
      { source: { where: 'p > 0' }, features: [{ name: 'p', value: 'x * 2' }] },
      'comes before the derived features',
    ],
    [{ source: { pivot: { name: 'n' } } }, 'needs both name and value'],
    [{ source: { pivot: { ...pivot, every: '7m' } } }, 'must divide window.every (1h)'],
    [{ source: { topic: undefined, file: 'a.csv', pivot }, window: undefined }, 'source.pivot needs "time"'],
    [
      {
        source: { topic: undefined, file: 'a.csv' },
        window: undefined,
        features: [{ name: 'r', value: 'rate(x)' }],
      },
      'time is required by rate',
    ],
    [{ features: [{ name: 'v', type: 'vector' }] }, 'needs a length'],
  ])('%j is refused', (keys, problem) => {
    expect(() => shapedPipeline({ features: ['x'], ...keys })).toThrow(problem);
  });

  test('every shaping setting shapes state, and the spaces in an expression do not', () => {
    const settingsOf = (keys) =>
      JSON.stringify(summarySettings(shapedPipeline({ features: ['x'], ...keys })));
    const variants = [
      {},
      { source: { each: 'a' } },
      { source: { where: 'x > 0' } },
      { source: { where: 'n == "a b"' } },
      { source: { where: 'n == "ab"' } },
      { source: { pivot } },
      { source: { pivot }, device: 'd' },
      { source: { pivot: { ...pivot, hold: '1m' } } },
      { source: { repartition: true } },
      { features: [{ name: 'x', value: 'y' }] },
      { features: [{ name: 'x', type: 'vector', length: 2 }] },
      { features: [{ name: 'x', type: 'vector', length: 2, normalize: true }] },
      { groupBy: ['a', 'b'] },
      { scale: 'auto' },
      { window: { every: '1h', offset: '5m' } },
    ];
    expect(new Set(variants.map(settingsOf)).size).toBe(variants.length);
    expect(settingsOf({ source: { where: 'x>0' } })).toBe(settingsOf(variants[2]));
  });
});
