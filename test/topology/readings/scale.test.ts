import { readFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createClusterer } from '../../../topology/clusterer/clusterer.js';
import { runFile } from '../../../topology/embedded/run-file.js';
import { runPipeline } from '../../../topology/embedded/run-pipeline.js';
import { definePipeline } from '../../../topology/pipeline/define.js';
import { rangeOf } from '../../../topology/readings/feature-range.js';
import { TestDriver } from '../../../topology/tooling/testing/test-driver.js';
import { Model } from '../../../topology/updates/model.js';
import { jsonLines, tempFile } from '../../support/cli.js';
import { MINUTE, START_MS } from '../../support/readings.js';

const many = (count, valueAt) => Array.from({ length: count }, (_, at) => valueAt(at));
const spread = many(1000, (at) => 20 + at / 100);

test.each([
  ['even values', spread, [20, 30]],
  ['3% of wild outliers', [...spread, ...many(30, (at) => 1e9 + at)], [20, 30]],
  ['one outlier among few', [...many(11, (at) => 20 + at), 1e12], [20, 30]],
  ['a sentinel in a third of the readings', [...spread, ...many(500, () => -9999)], [20, 30]],
  ['a second mode', [...spread, ...many(100, () => 900)], [0, 900]],
  ['a switch that was on once', [...many(5000, () => 0), 1], [0, 1]],
  ['a rare switch and a glitch', [...many(5000, () => 0), ...many(20, () => 1), 1e9], [0, 1]],
  ['a constant', [230, 230], [0, 300]],
  ['a constant but for rounding', many(100, (at) => (at % 2 ? 0.3 : 0.1 + 0.2) * 10 - 5), [-2, 0]],
  ['zeros', [0, 0], [0, 1]],
  ['nothing', [], [0, 1]],
  ['the ends of the numbers', [-1.7e308, 1.7e308], [0, 1]],
])('the range of %s', (_, values, range) => expect(rangeOf(values)).toEqual(range));

/** The voltage is noise, and drowns the two modes of the flow unless both are scaled. */
const pump = (count, everyMs = 100) =>
  many(count, (at) => ({
    t: START_MS + at * everyMs,
    volts: 200 + ((at * 37) % 61),
    flow: at % 2 ? 0.1 : 0.3,
  }));
const keys = { features: ['volts', 'flow'], time: 't', operator: { method: 'bico', k: 2, coresetSize: 40 } };
const RANGES = [
  [200, 260],
  [0.1, 0.3],
];
const byHand = { features: keys.features.map((name, at) => ({ name, range: RANGES[at] })) };
const rangesOf = ({ metric }) => metric.map(({ range }) => range);
const csv = (rows) => `t,volts,flow\n${rows.map((row) => Object.values(row).join()).join('\n')}\n`;
async function all(updates) {
  const found = [];
  for await (const update of updates) found.push(update);
  return found;
}

describe('scale: auto', () => {
  const window = { every: '1m' };

  test('gives a file, a stream and records the updates of the same ranges written by hand', async () => {
    const rows = pump(3000);
    const file = tempFile('pump.csv', csv(rows));
    const over = (file, more) => definePipeline({ ...keys, window, source: { file }, ...more });
    const expected = await all(runFile(over(file, byHand)));
    expect(expected[0].centroids.map(({ position }) => position[1].toFixed(2)).sort()).toEqual([
      '0.10',
      '0.30',
    ]);
    const auto = { scale: 'auto' };
    const stream = Readable.from(
      csv(rows)
        .match(/[^]{1,5000}/g)
        .map((text) => Buffer.from(text)),
    );
    expect(await all(runFile(over(file, auto)))).toEqual(expected);
    expect(await all(runFile(over('-', auto), { stream }))).toEqual(expected);
    expect(await all(runPipeline(over(file, auto), rows))).toEqual(expected);
    expect(await all(runPipeline(over('-', auto), rows.values()))).toEqual(expected);
  });

  test('measures only plain features with no range, after shaping', async () => {
    const features = [
      { name: 'kilovolts', value: 'volts / 1000' },
      { name: 'flow', range: [0, 5] },
      { name: 'volts', type: 'angle' },
      { name: 'e', type: 'vector', length: 1 },
    ];
    const rows = pump(1000).map((row, at) => ({ ...row, e: [at], ...(at % 3 === 0 && { volts: 0 }) }));
    const source = { file: '-', where: 'volts > 0' };
    const [update] = await all(runPipeline({ ...keys, source, features, scale: 'auto' }, rows));
    expect(rangesOf(update)).toEqual([[0.2, 0.26], [0, 5], null, null]);
  });

  test("a file's scores are those of a subscriber's model", async () => {
    const [file, scores] = [tempFile('pump.csv', csv(pump(200))), tempFile('scores.jsonl', '')];
    const [update] = await all(
      runFile(definePipeline({ ...keys, source: { file }, scale: 'auto', score: { file: scores } })),
    );
    expect(rangesOf(update)).toEqual(RANGES);
    const scored = jsonLines(readFileSync(scores, 'utf8'));
    expect(scored.map(({ distance }) => distance)).toEqual(
      pump(200).map((row) => new Model(update).assign(row).distance),
    );
  });

  test('a live source is held only until it pauses with a window of readings, and loses none', async () => {
    let resume;
    async function* live() {
      yield* pump(150, 1000);
      await new Promise((resolve) => (resume = resolve));
      yield { t: START_MS + 150_000, volts: 5000, flow: 9 };
    }
    const updates = [];
    for await (const update of runPipeline({ ...keys, window, scale: 'auto' }, live())) {
      updates.push(update);
      resume();
    }
    expect(updates.map(({ count }) => count)).toEqual([60, 60, 31]);
    expect(updates.map(rangesOf)).toEqual(many(3, () => RANGES));
  });

  test('the test driver waits for enough, joins partitions, and keeps its ranges through a crash', async () => {
    const driver = new TestDriver(
      {
        ...keys,
        ...{ name: 'p', window, scale: 'auto', device: 'id', kafka: { brokers: 'localhost:9092' } },
        source: { topic: 'in', pivot: { name: 'metric', value: 'value' }, repartition: true },
      },
      { partitions: 2, now: START_MS + 60 * MINUTE },
    );
    onTestFinished(() => driver.dispose());
    async function send(rows) {
      for (const [partition, metric] of keys.features.entries())
        await driver.send(
          rows.map((row) => ({ t: row.t, id: 'a', metric, value: row[metric] })),
          { partition },
        );
    }
    const rows = pump(300, 1000);
    await send(rows.slice(0, 5));
    driver.crash();
    await driver.restore();
    await send(rows.slice(5, 200));
    driver.crash();
    await send(rows.slice(200).map((row) => ({ ...row, volts: 9000 })));
    await driver.restore();
    const updates = await driver.finish();
    expect(updates.map(({ count }) => count)).toEqual(many(5, () => 60));
    expect(updates.map(rangesOf)).toEqual(many(5, () => RANGES));
  });

  test('the test driver goes on with few readings after a window of waiting, and says so', async () => {
    const kafka = { brokers: 'localhost:9092' };
    const driver = new TestDriver(
      { ...keys, name: 'p', window, scale: 'auto', source: { topic: 'in' }, kafka },
      { now: START_MS },
    );
    onTestFinished(() => driver.dispose());
    await driver.send(pump(3));
    await driver.advanceClock('3m');
    expect(driver.updates.map(({ count }) => count)).toEqual([3]);
    expect(driver.warnings).toEqual([expect.stringContaining('only 3 of')]);
  });

  test('is refused by a party and by a clusterer', () => {
    const parties = ['a', 'b', 'c'].map((name) => ({ name, publicKey: name.repeat(64) }));
    const party = {
      ...keys,
      ...{ name: 'p', window, scale: 'auto', source: { topic: 'in' }, kafka: { brokers: 'localhost:9092' } },
      operator: { method: 'graph', k: 2, edges: 'edges.csv', parties },
      party: { name: 'a', topic: 'rounds', keys: 'keys.json' },
    };
    expect(() => definePipeline(party)).toThrow(/scale cannot be used by a party/);
    expect(() => createClusterer({ features: ['x'], operator: keys.operator, scale: 'auto' })).toThrow(
      /scale/,
    );
  });
});
