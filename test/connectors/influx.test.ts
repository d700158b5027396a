import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { influxFormat, looksLikeInflux } from '../../connectors/formats/influx.js';
import { jsonLines, tempFile } from '../support/cli.js';
import { TestDriver } from '../support/embedded.js';
import { decoding, fixture, fixturePath, LIMITS, meansOf } from '../support/formats.js';
import { mutationsOf } from '../support/mutations.js';
import { START_MS } from '../support/readings.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 100);
const reading = (fields, limits) => decoding({ format: 'influx' }, fields, limits);
const codec = influxFormat.open({});
const TEN = '2024-05-13T10:00:00.000Z';

describe("Telegraf's own bytes", () => {
  const expected = jsonLines(String(fixture('telegraf-expected.jsonl')));
  const names = [...new Set(expected.flatMap(Object.keys))];
  const own = (record, name) => (Object.hasOwn(record, name) ? record[name] : undefined);
  const rows = expected.map((record) => names.map((name) => own(record, name)));

  it('reads line protocol with awkward names and values', () => {
    expect(reading(names)(fixture('telegraf.lp'))).toEqual(rows);
    expect(JSON.parse(JSON.stringify(codec.parse(fixture('telegraf.lp'), LIMITS)))).toEqual(expected);
  });

  it('reads the same values from its JSON and its batches', () => {
    const fields = ['name', 'fields.PM2.5', 'fields.high', 'fields.json.temp', 'tags.a b'];
    const same = reading(['measurement', 'PM2.5', 'high', 'json.temp', 'a b'])(fixture('telegraf.lp'));
    const lines = String(fixture('telegraf.jsonl')).trim().split('\n');
    expect(lines.flatMap((line) => decoding({ format: 'auto' }, fields)(line))).toEqual(same);
    expect(decoding({ format: 'auto', each: 'metrics' }, fields)(fixture('telegraf-batch.jsonl'))).toEqual(
      same,
    );
    expect(same[4][3]).toBe(5);
  });

  it.each([
    ['telegraf.lp', {}, 'rpm', undefined, 'measurement'],
    ['telegraf.jsonl', {}, 'fields.rpm', 'timestamp', 'name'],
    ['telegraf-batch.jsonl', { each: 'metrics' }, 'fields.rpm', 'timestamp', 'name'],
  ])('runs %s', async (name, source, rpm, time, kind) => {
    const { means, rejections } = await meansOf(fixturePath(`text-formats/${name}`), [rpm], {
      source: { ...source, format: time ? 'json' : 'influx', where: `${kind} == "pump"` },
      time,
      window: { every: '1m' },
    });
    expect({ means, rejections }).toEqual({
      means: [
        [2, 725],
        [1, 1460],
      ],
      rejections: [],
    });
  });
});

describe('line protocol', () => {
  it('reads every kind of value', () => {
    const values = {
      '1': 1,
      '-.5': -0.5,
      '2.': 2,
      '1E+3': 1000,
      '-7i': -7,
      '7u': 7,
      t: true,
      TRUE: true,
      F: false,
      False: false,
      nan: NaN,
      '-Inf': -Infinity,
      '"a\\b"': 'a\\b',
    };
    for (const [written, value] of Object.entries(values))
      expect(reading(['x'])(`m x=${written}`), written).toEqual([[value]]);
  });

  it("judges a time's unit by its size, and takes the message's where there is none", () => {
    const lines = ['1715594400', '1715594400000', '1715594400000000', '1715594400000999999', ''];
    const text = lines.map((time) => `m x=1 ${time}\r\n`).join('');
    expect(reading(['time'])(text, { stampMs: Date.parse(TEN) })).toEqual(lines.map(() => [TEN]));
    expect(reading(['time'])('m x=1')).toEqual([[undefined]]);
  });

  it('takes the unit that time.format names', async () => {
    const { updates } = await meansOf(tempFile('a.lp', 'm x=1 120000\n'), ['x'], {
      time: { field: 'time', format: 'milliseconds' },
      window: { every: '1m' },
    });
    expect(updates[0].window.start).toBe('1970-01-01T00:02:00.000Z');
  });

  it.each([
    ['m', 'no fields'],
    [',a=b x=1', 'no measurement'],
    ['m,a x=1', 'a tag'],
    ['m,a= x=1', 'a tag'],
    ['m x=1,', 'a field'],
    ['m x=', 'a value'],
    ['m x=1.5i', 'a value'],
    ['m x=-1u', 'a value'],
    ['m x=secret', 'a value'],
    ['m x=1 12:00', 'timestamp'],
    ['m x=1 1 2', 'timestamp'],
    ['m x=1,s="secret', 'timestamp'],
  ])('loses only the bad line %s', (bad, problem) => {
    const found = reading(['x'])(`# first\nm x=1\n\n${bad}\nm x=2\nm s="a",x=3`);
    expect(found).toEqual([[1], expect.stringMatching(`^unparsable: .*${problem}`), [2], [3]]);
    expect(found[1]).not.toContain('secret');
  });

  it('accounts for a message with no line', () => {
    expect(['# only this', '\n'].flatMap((text) => reading(['x'])(text))).toEqual([
      'left out',
      'unparsable: the message is blank',
    ]);
  });

  it('prefers the exact name, then a field to a tag, and its own measurement and time to both', () => {
    const read = reading(['temp', 'Air Flow', 'id', 'measurement', 'time']);
    expect(read('m,id=a,measurement=b temp=1,Temp=2,air_flow=3,id=4,time=5 1715594400')).toEqual([
      [1, 3, 4, 'm', TEN],
    ]);
  });

  it('keeps to the limits', () => {
    const read = reading(['x', 's.a'], { arrayLength: 3, depth: 2, messageBytes: 60 });
    expect(read('# a\n\n' + 'm x=1\n'.repeat(3))).toHaveLength(3);
    expect(read('m\n'.repeat(4))).toEqual(['too-large: more lines than limits.arrayLength (3)']);
    expect(read('m s="{\\"a\\":[[1]]}"\nm x=1')).toEqual([
      expect.stringMatching('limits.depth'),
      [1, undefined],
    ]);
    expect(read(`m x=${'1'.repeat(60)}`)).toEqual([expect.stringMatching('limits.messageBytes')]);
  });

  it('is named where a topic has no format', () => {
    for (const [source, fields] of [
      [{}, ['x']],
      [{}, [2]],
      [{ columns: ['a', 'x'] }, ['x']],
    ])
      expect(decoding({ format: 'auto', ...source }, fields)('m,a=b x=1 1')).toEqual([
        expect.stringMatching('format: influx'),
      ]);
  });

  it('is told from other text', () => {
    const yes = ['m x=1', 'm,a=b x=1 1\nm,a=b x', '# DDL\nCREATE DATABASE d\n# DML\nm x=1\n', 'm s="a\nb"\n'];
    const no = [
      '',
      'a,b\n1,2',
      'x=1,y=2',
      '{"a":"b c=1"}',
      'temp note\n20 x=1\n21 x=2\n',
      '20 x=1\n',
      '# a=1',
    ];
    expect([yes.filter((text) => !looksLikeInflux(text)), no.filter(looksLikeInflux)]).toEqual([[], []]);
  });

  it('is what the test driver writes, and windows go by its times', async () => {
    const driver = new TestDriver({
      source: { file: '-', format: 'influx' },
      features: ['x', 'in.y'],
      time: undefined,
    });
    await driver.send(
      [
        { time: new Date(START_MS), x: 1, in: { y: 2 } },
        { time: START_MS + 1, x: 1, in: { y: true } },
        `m x=1,in.y=2 ${START_MS + 60_000}\nm x=1\nbad`,
      ],
      { stampMs: START_MS + 60_000 },
    );
    expect((await driver.finish(START_MS + 120_000)).map(({ count }) => count)).toEqual([2, 1]);
  });

  it('reads back whatever it writes', () => {
    const text = (more) => fc.string({ unit: fc.constantFrom(...`ab ,="\\#.é${more}`), minLength: 1 });
    const value = fc.oneof(
      fc.double().map((x) => x + 0),
      fc.boolean(),
      text('\n\r\t'),
    );
    const records = fc.array(fc.tuple(text(''), fc.dictionary(text(''), value, { minKeys: 1 })), {
      minLength: 1,
    });
    const property = fc.property(records, (given) => {
      const all = given.map(([measurement, fields]) => ({ ...fields, measurement }));
      const written = all.filter((fields) => typeof codec.encode({ fields }) === 'string');
      fc.pre(written.length > 0);
      const rows = (fields) => reading(Object.keys(fields))(codec.encode({ fields }));
      for (const fields of written) expect(rows(fields)).toEqual([Object.values(fields)]);
      const message = written.map((fields) => codec.encode({ fields })).join('\n');
      expect([codec.parse(Buffer.from(message), LIMITS)].flat()).toEqual(written);
    });
    fc.assert(property, { seed: 1, numRuns: RUNS / 2 });
  });

  it('survives damage, and reads by name what it reads as whole records', () => {
    const fields = ['measurement', 'time', 'host', 'rpm', 'on', 'high', 'lines', 'json.temp'];
    const [fast, whole] = [reading(fields), decoding({ format: 'influx', each: 'absent' }, fields)];
    for (const bytes of mutationsOf(fixture('telegraf.lp'), RUNS)) {
      const found = fast(bytes);
      expect(found.length).toBeGreaterThan(0);
      expect(found).toEqual(whole(bytes));
    }
  });
});
