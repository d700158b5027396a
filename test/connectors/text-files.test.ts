import { Readable } from 'node:stream';
import { describe, expect, it, onTestFinished } from 'vitest';
import { openDataFile } from '../../connectors/files/data-file.js';
import { FORMATS } from '../../connectors/formats/formats.js';
import { fileRecords } from '../../topology/readings/file-records.js';
import { tempFile, toJsonLines } from '../support/cli.js';
import { decoding, fixturePath, LIMITS, meansOf } from '../support/formats.js';

const HOURLY = { window: { every: '1h' } };

describe('files that users have had trouble with', () => {
  it.each([
    ['bare-nan/in.jsonl', { 'A.Temperature': 26, 'A.Humidity': 51 }, {}],
    ['connect-decimal/in.jsonl', { 'payload.temp': 26 }, { time: 'payload.ts', ...HOURLY }],
    ['json-in-string/in.jsonl', { 'payload.temp': 26 }, { time: 'payload.ts', ...HOURLY }],
    ['line-protocol/in.txt', { temp: 26, rh: 51 }, {}],
    ['line-protocol/in.txt', { temp: 26 }, { source: { format: 'influx' }, ...HOURLY }],
    ['senml/in.jsonl', { temp: 26, pressure: 1000.5 }, { source: { format: 'senml' }, ...HOURLY }],
    ['on-off/in.csv', { temp: 26, pump: 0.5, door: 2 / 3 }, {}],
  ])('%s has the means %j', async (name, expected, keys) => {
    const { means, rejections, updates } = await meansOf(
      fixturePath(`cases/${name}`),
      Object.keys(expected),
      keys,
    );
    expect(means).toEqual([[12, ...Object.values(expected).map((mean) => expect.closeTo(mean, 5))]]);
    expect(rejections).toEqual([]);
    if (keys.window) expect(updates[0].window.start).toBe('2024-05-13T10:00:00.000Z');
  });
});

describe('a bare NaN or infinity in JSON', () => {
  it.each(['nan', 'NaN', 'NAN', '-nan', '-nan(ind)', 'inf', '+Inf', '-INF', 'Infinity', '-infinity'])(
    'costs only a field that is used: %s',
    async (word) => {
      const text = `{"x":1,"y":${word},"z":[${word}],"s":"a nan"}\n{"x":${word}}\n`;
      const { means, rejections, updates } = await meansOf(tempFile('a.jsonl', text), ['x'], {
        groupBy: 's',
      });
      expect([means, updates[0].group]).toEqual([[[1, 1]], 'a nan']);
      expect(rejections).toEqual(['2 not-finite: "x" is NaN or infinite']);
    },
  );

  it('is not found within another word', () => {
    expect(decoding({ format: 'json' }, ['x'])('{"x":1,"y":info}')).toEqual([
      expect.stringMatching('unparsable'),
    ]);
  });
});

describe('a file of line protocol', () => {
  const TEXT =
    '# made here\nm x=1,s="a\n\n# b\nm x=100"\n\nm x=100,s="open\nm x=2\nm x=100,\nm s="",x=3\nm x=100,s="open\nm x=4';

  it('has strings with line ends, and loses only its bad lines', async () => {
    const { means, rejections } = await meansOf(tempFile('a.txt', TEXT), ['x']);
    expect(means).toEqual([[4, 2.5]]);
    expect(rejections.map((one) => parseInt(one))).toEqual([7, 9, 11]);
  });

  it('has the same lines wherever its chunks end', async () => {
    async function linesOf(chunks) {
      const options = { path: '-', stream: Readable.from(chunks), format: 'influx', limits: LIMITS };
      const lines = [];
      for await (const batch of (await openDataFile(options, [])).batches) lines.push(...batch);
      return lines;
    }
    const whole = await linesOf([TEXT]);
    expect(whole.map(({ line }) => line)).toEqual([2, 7, 8, 9, 10, 11, 12]);
    expect(await linesOf([...TEXT])).toEqual(whole);
    for (let cut = 1; cut < TEXT.length; cut++)
      expect(await linesOf([TEXT.slice(0, cut), TEXT.slice(cut)])).toEqual(whole);
  });

  it('stops at a line over limits.messageBytes', async () => {
    const file = tempFile('a.lp', `m x=1\nm x=1,s="${'a\n'.repeat(9)}"\n`);
    const { means } = await meansOf(file, ['x'], { limits: { messageBytes: 28 } });
    expect(means).toEqual([[2, 1]]);
    await expect(meansOf(file, ['x'], { limits: { messageBytes: 20 } })).rejects.toThrow('line 2 is longer');
  });

  it('is put in order by its own times once it is recognised', async () => {
    const file = tempFile(
      'a.txt',
      'm x=1 1715594401\nm x=2 1715594402\nm x=5 1715594402\nm x=4 1715594400\n',
    );
    const features = [{ name: 'step', value: 'diff(x)' }];
    expect(await meansOf(file, features)).toEqual(
      await meansOf(file, features, { source: { format: 'influx' } }),
    );
  });

  it('is told which format gives it a time', async () => {
    await expect(meansOf('a.txt', ['x'], HOURLY)).rejects.toThrow('format: influx');
    await expect(meansOf('a.csv', ['x'], HOURLY)).rejects.toThrow(/of their own\.$/);
  });

  it('stays a table for a pipeline that reads it as one, as SenML stays JSON', async () => {
    const lines = tempFile('a.txt', 'm x=1 10\nm x=2 20\n');
    expect((await meansOf(lines, [3])).means).toEqual([[2, 15]]);
    expect((await meansOf(lines, ['c'], { source: { columns: ['a', 'b', 'c'] } })).means).toEqual([[2, 15]]);
    expect((await meansOf(fixturePath('cases/senml/in.jsonl'), ['v'])).means).toEqual([[24, 513.25]]);
  });
});

describe('JSON in a cell', () => {
  const row = (second, temp) => `2024-05-13T10:00:0${second}Z,"{""temp"": ${temp}, ""list"": [[1]]}",7`;
  const CSV = `time,payload,qos\n${row(0, 20)}\n${row(1, 22)}\n`;

  it.each([
    ['beside numbers', CSV],
    ['beside no number', CSV.replace(/,(qos|7)$/gm, '')],
    ['with no quotes around it', 'id\tpayload\na\t{"temp": 20, "b": 1}\nb\t{"temp": 22, "b": 1}\n'],
  ])('is read by path in a file, %s', async (_, text) => {
    expect((await meansOf(tempFile('a.csv', text), ['payload.temp'])).means).toEqual([[2, 21]]);
  });

  it('is read by path in a message, within the limits', () => {
    const source = { format: 'csv', columns: ['time', 'payload', 'qos'] };
    expect(decoding(source, ['payload.temp', 'qos'])(row(0, 20))).toEqual([[20, '7']]);
    expect(decoding(source, ['payload.temp'], { depth: 2 })(row(0, 20))).toEqual([
      expect.stringMatching('limits.depth'),
    ]);
  });

  it('stays whole in the rows that are sent or scored', async () => {
    const file = await openDataFile({ path: tempFile('a.csv', CSV), limits: LIMITS }, ['payload.temp']);
    const { value } = await fileRecords(file, ['payload.temp'], ['payload.temp']).next();
    expect(value[0].fields).toEqual({
      time: '2024-05-13T10:00:00Z',
      payload: '{"temp": 20, "list": [[1]]}',
      qos: 7,
    });
  });

  it('is not looked for in a plain column, and cannot be unpacked', async () => {
    const file = tempFile('a.csv', CSV);
    await expect(meansOf(file, ['qos.max'])).rejects.toThrow('has no column "qos.max"');
    await expect(meansOf(file, ['x'], { source: { each: 'payload.list' } })).rejects.toThrow(
      'source.each cannot unpack',
    );
  });
});

describe('the format of a file', () => {
  it('cannot be one that has no lines', async () => {
    const { csv } = FORMATS;
    onTestFinished(() => void (FORMATS.csv = csv));
    FORMATS.csv = { ...csv, file: undefined };
    await expect(meansOf(tempFile('a.bin', 'x\n1\n'), ['x'], { source: { format: 'csv' } })).rejects.toThrow(
      'cannot be read with  format: csv',
    );
  });

  it("may be a program's own, which gets each line as it is", async () => {
    const seen = [];
    function decode(line) {
      seen.push(String(line));
      return line[0] === 35 ? null : { x: line.length };
    }
    const { means } = await meansOf(tempFile('a.txt', '[\r\n# b\r\n\r\n{a,\r\n'), ['x'], {
      source: { decode },
    });
    expect([means, seen]).toEqual([[[2, 2]], ['[', '# b', '{a,']]);
  });
});

describe('the order of day and month', () => {
  const DAYS = ['02/05/2024', '13/05/2024'];
  const pivot = { name: 'name', value: 'value' };

  it.each([
    ['each', DAYS.map((t) => ({ t, items: [{ x: 1 }] })), { each: 'items' }, 't'],
    ['a pivot', DAYS.map((t) => ({ t, name: 'x', value: 1 })), { pivot }, 't'],
    ['a field named $key', DAYS.map(($key) => ({ $key, x: 1 })), {}, '$key'],
    ['where', [{ t: '05/14/2024', x: 0 }, ...DAYS.map((t) => ({ t, x: 1 }))], { where: 'x > 0' }, 't'],
    ['line protocol', DAYS.map((t) => `m x=1,t="${t}"\n`).join(''), {}, 't'],
    [
      'SenML',
      DAYS.map((vs) => [
        { n: 't', vs },
        { n: 'x', v: 1 },
      ]),
      { format: 'senml' },
      't',
    ],
  ])('is settled with %s', async (_, rows, source, time) => {
    const file = tempFile('a.txt', typeof rows === 'string' ? rows : toJsonLines(rows));
    const { updates } = await meansOf(file, ['x'], { source, time, window: { every: '1d' } });
    expect(updates.map(({ window }) => window.start.slice(0, 10))).toEqual(['2024-05-02', '2024-05-13']);
  });
});
