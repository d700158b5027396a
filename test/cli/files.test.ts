import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import avro from 'avsc';
import { describe, expect, test } from 'vitest';
import { defineForFile } from '../../topology/embedded/bare-file.js';
import { runFile } from '../../topology/embedded/run-file.js';
import { cli, jsonLines, startCli, tempFile, toJsonLines } from '../support/cli.js';
import { MINUTE, START_MS, stream } from '../support/readings.js';

const CSV = 'room,temp,co2\nA,20.5,400\nA,21.5,420\nB,30.5,900\nB,31.5,920\n';
const RECORDS = [20.5, 21.5, 30.5, 31.5].map((temp, at) => ({
  note: ']}"',
  temp,
  co2: [400, 420, 900, 920][at],
}));
const CENTROIDS = [
  { position: [21, 410], weight: 2 },
  { position: [31, 910], weight: 2 },
];

async function cluster(content, definition = {}) {
  const source = { file: tempFile('data', content), ...definition.source };
  const { pipeline, opened } = await defineForFile({
    operator: { method: 'bico', k: 2 },
    ...definition,
    source,
  });
  const [updates, rejections] = [[], []];
  for await (const update of runFile(pipeline, {
    opened,
    onRejection: (rejection) => rejections.push(rejection),
  }))
    updates.push(update);
  return {
    updates,
    rejections,
    centroids: updates[0]?.centroids.toSorted((a, b) => a.position[0] - b.position[0]),
  };
}

describe('the same table, saved in other ways', () => {
  test.each(
    Object.entries({
      plain: CSV,
      gzip: gzipSync(CSV),
      'byte-order mark': `\uFEFF${CSV}`,
      'UTF-16': Buffer.from(`\uFEFF${CSV}`, 'utf16le'),
      CRLF: CSV.replaceAll('\n', '\r\n'),
      CR: CSV.replaceAll('\n', '\r'),
      'no last line end': CSV.trimEnd(),
      tabs: CSV.replaceAll(',', '\t'),
      'runs of spaces': CSV.replaceAll(',', '   '),
      'semicolons and decimal commas': CSV.replaceAll(',', ';').replaceAll('.', ','),
      'quotes and spaces': CSV.replace(/[^,\n]+/g, ' "$&"'),
      'trailing separators and empty rows': `${CSV.replaceAll('\n', ',,\n\n')},,,,\n`,
      'a title and a comment': `Export of 3 March\n# logger 7\n\n${CSV}`,
      'a header one name short': CSV.replace(/\n(?=.)/g, (_, at) => `\n${at},`),
      'a JSON array': JSON.stringify(RECORDS, null, 2),
      'a JSON array on one line': JSON.stringify(RECORDS),
      'indented JSON objects': RECORDS.map((record) => JSON.stringify(record, null, 2)).join('\n'),
      'a cell with a line end and a comma': CSV.replace('A,', '"A, ""east""\nwing",'),
      'a code page': Buffer.from(CSV.replaceAll('A', 'Küche'), 'latin1'),
      'JSON Lines': toJsonLines(
        [20.5, 21.5, 30.5, 31.5].map((temp, at) => ({ temp, co2: String([400, 420, 900, 920][at]) })),
      ),
    }),
  )('%s', async (_, content) => {
    const { centroids, rejections } = await cluster(content, { features: ['temp', 'CO2'] });
    expect({ centroids, rejections }).toMatchObject({ centroids: CENTROIDS, rejections: [] });
  });

  test('no header, with every numeric column', async () => {
    const { updates, centroids } = await cluster(CSV.slice(CSV.indexOf('\n') + 1));
    expect(updates).toMatchObject([{ features: ['2', '3'], count: 4, window: null }]);
    expect(centroids).toMatchObject(CENTROIDS);
  });

  test('names in windows-1252, and in another code page once it is named', async () => {
    const content = Buffer.from(CSV.replace('temp', 'temp \xb0C \x80'), 'latin1');
    expect((await cluster(content)).updates[0].features[0]).toBe('temp °C €');
    expect((await cluster(content, { source: { encoding: 'windows-1251' } })).updates[0].features[0]).toBe(
      'temp °C Ђ',
    );
    expect((await cli(['run', tempFile('data.csv', content), '--k', '2'])).stderr).toMatch(
      /read as windows-1252.*source.encoding/,
    );
  });

  test('check tells of a guessed code page', async () => {
    const file = tempFile('data.csv', Buffer.from(CSV.replaceAll('A', 'Küche'), 'latin1'));
    const definition = {
      name: 'rooms',
      source: { file },
      features: ['temp'],
      operator: { method: 'bico', k: 2 },
    };
    expect(await cli(['check', tempFile('pipeline.yaml', JSON.stringify(definition))])).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/read as windows-1252.*source.encoding/),
    });
  });

  test.each(['null', 'deflate'])('an Avro container with the codec %s', async (codec) => {
    const encoder = new avro.streams.BlockEncoder(avro.Type.forValue(RECORDS[0]), { codec, blockSize: 30 });
    const bytes = await buffer(Readable.from(RECORDS).pipe(encoder));
    expect((await cluster(bytes)).centroids).toMatchObject(CENTROIDS);
    await expect(cluster(bytes.subarray(0, -3))).rejects.toThrow(/cut off/);
  });
});

describe('dates', () => {
  const windowsOf = async (dates) => {
    const { updates } = await cluster(`t;x\n${dates.map((date) => `${date};1\n`).join('')}`, {
      time: 't',
      window: { every: '1d' },
    });
    return updates.map(({ window }) => window.start.slice(0, 10));
  };
  const manyOf = (date) => Array(20_000).fill(date);

  test.each([
    ['day first, shown only at the end', [...manyOf('01/02/2024'), '13/02/2024']],
    ['month first, with two-digit years and a clock', ['2/1/24 11:00 PM', '2/13/24 12:00 AM']],
    ['dots', ['01.02.2024 10:00', '13.02.2024 10:00']],
    ['named months', ['1 Feb 2024', 'Tue, 13 Feb 2024 10:00:00 GMT', 'February 13, 2024', '13-Feb-24']],
  ])('%s', async (_, dates) => {
    expect(await windowsOf(dates)).toEqual(['2024-02-01', '2024-02-13']);
  });

  test.each([
    [/day or the month first.*DD\/MM\/YYYY or MM\/DD\/YYYY/, ['01/02/2024', '03/02/2024']],
    [/some dates have the day first/, ['13/02/2024', '02/13/2024']],
    [/spreadsheet or seconds/, ['45323', '45335.5']],
  ])('are refused where the column cannot say: %s', async (message, dates) => {
    await expect(windowsOf(dates)).rejects.toThrow(message);
  });
});

test('in a file nothing is late, in whatever order its rows come', async () => {
  const readings = stream({ minutes: 30, perMinute: 200 });
  const { updates, rejections } = await cluster(
    toJsonLines([...readings.slice(3000), ...readings.slice(0, 3000).reverse()]),
    { time: 't', window: { every: '1m' } },
  );
  expect(rejections).toEqual([]);
  expect(updates.map(({ window, count }) => [Date.parse(window.start), count])).toEqual(
    Array.from({ length: 30 }, (_, minute) => [START_MS + minute * MINUTE, 200]),
  );
});

describe('the command', () => {
  test('prints JSON Lines when piped, and counts rejections with their first line', async () => {
    const { code, stdout, stderr } = await cli(['run', '-', '--k', '2'], {
      input: `${CSV}C,NA,1\nC,,1\n\nC,1\nC,warm,1\n`,
    });
    expect(code).toBe(0);
    expect(jsonLines(stdout)).toMatchObject([
      { method: 'bico', features: ['temp', 'co2'], count: 4, cost: 401 },
    ]);
    expect(stderr.trim().split('\n')).toEqual([
      'Rejected 2 readings as missing-feature, first at line 6: "temp" is missing',
      'Rejected 1 reading as unparsable, first at line 9: 2 values where the table has 3 columns',
      'Rejected 1 reading as not-a-number, first at line 10: "temp" is not a number',
    ]);
  });

  test('warns of a likely sentinel, and of a feature that drowns the others', async () => {
    const rows = stream({ minutes: 1, perMinute: 100 }).map(
      ({ x, y }, at) => `${at % 20 === 0 ? -200 : x},${1000 * y}\n`,
    );
    const { stderr } = await cli(['run', '-', '--k', '2'], { input: `x,y\n${rows.join('')}` });
    expect(stderr.trim().split('\n')).toEqual([
      expect.stringMatching(/^"x" has the value -200.*source.missing/),
      expect.stringMatching(/^"y" makes up 99% of all distance/),
    ]);
  });

  test('suggests --scale auto where two features drown the rest', async () => {
    const rows = stream({ minutes: 1, perMinute: 100 }).map(
      ({ x, y }) => `${200 * x},${100 * x},${x / 10},${y / 10}\n`,
    );
    const { stderr } = await cli(['run', '-', '--k', '2'], { input: `a,b,c,d\n${rows.join('')}` });
    expect(stderr).toMatch(/^"a" makes up 79% of all distance.*--scale auto/);
  });

  test.each([
    ['Total,104,2640', 5, /^The last row .* looks like totals/],
    ['#Total,104,2640', 4, /^$/],
    ['Summer house,25,600', 5, /^$/],
  ])('warns of a last row %j only if it looks like totals', async (row, count, warning) => {
    const { stdout, stderr } = await cli(['run', '-', '--k', '2'], { input: `${CSV}${row}\n` });
    expect(jsonLines(stdout)).toMatchObject([{ count }]);
    expect(stderr).toMatch(warning);
  });

  test("a table shows a group's control characters as text", async () => {
    const { stdout } = await cli(['run', '-', '-k', '1', '--group-by', 'room', '-o', 'table'], {
      input: CSV.replaceAll('A', '\x1b[2J'),
    });
    expect(stdout).toContain('\\u001b[2J   2 readings');
    expect(stdout).not.toContain('\x1b');
  });

  test('publishes windows from standard input while it is still open', async () => {
    const run = startCli(['run', '-', '--k', '3', '--features', 'x,y', '--time', 't', '--every', '1m']);
    run.child.stdin.write(toJsonLines(stream({ minutes: 3, perMinute: 10 })));
    await expect.poll(() => jsonLines(run.stdout).length, { timeout: 60_000 }).toBe(2);
    run.child.stdin.end();
    expect(jsonLines((await run.exited).stdout)).toHaveLength(3);
  });

  test.each([
    [1, /is empty\./, ''],
    [1, /is empty: it has no rows/, 'temp,co2\n'],
    [1, /no column of numbers/, 'a,b\nx,y\nz,w\n'],
    [1, /gzip data is damaged or cut off/, gzipSync(CSV).subarray(0, 30)],
    [1, /line 6 has a quote that is never closed/, `${CSV}"C,1,2\n`],
    [2, /no column "tmp"\. Did you mean "temp"\?/, CSV, '--features', 'tmp'],
    [2, /operator\.k must be a whole number, or auto/, CSV, '--k', 'four'],
    [2, /window needs "time"/, CSV, '--every', '1m'],
    [2, /unknown option/, CSV, '--kk'],
  ])('exits %i with one line: %s', async (code, message, content, ...args) => {
    const result = await cli(['run', tempFile('data.csv', content), '--k', '2', ...args]);
    expect(result).toEqual({ code, stdout: '', stderr: expect.stringMatching(message) });
    expect(result.stderr).not.toMatch(/\n\s+at /);
  });

  test('a wrong pipeline file exits 2', async () => {
    const path = tempFile(
      'p.yaml',
      'source: { file: x }\nfeatures: [a]\noperator: { method: bico, k: -1 }\n',
    );
    expect(await cli(['run', path])).toEqual({
      code: 2,
      stdout: '',
      stderr: `${path}:3: operator.k must be at least 1.\n`,
    });
  });
});
