import { readFileSync } from 'node:fs';
import avro from 'avsc';
import { describe, expect, test } from 'vitest';
import { runFile } from '../../../client/index.js';
import { Model } from '../../../client/subscriber.js';
import { projectPath } from '../../../tools/project.js';
import { labelAll, skewedBlobs, tally } from '../../../tools/simulation/fair-data.js';
import { deliver } from '../../../topology/tooling/testing/method-trial.js';
import { updateCodec } from '../../../topology/updates/update-codec.js';
import { cli, jsonLines, tempFile, toJsonLines } from '../../support/cli.js';
import { runStream, TestDriver, testPipeline } from '../../support/embedded.js';
import { MINUTE, START_MS, sum } from '../../support/readings.js';

const operator = { method: 'fair-kmeans', k: 3, attribute: 'vendor' };
const features = ['x', 'y', 'z'];

function skewed(seed, t = START_MS) {
  const { coordinates, colours } = skewedBlobs(2000, 3, seed);
  return Array.from(colours, (colour, row) => {
    const [x, y, z] = coordinates.subarray(3 * row);
    return { x, y, z, vendor: ['acme', 'zenith'][colour], t };
  });
}
const asLists = (readings) => readings.map(({ x, y, z, vendor }) => [x, y, z, vendor]);
const repeated = (...groups) =>
  groups.flatMap(([count, x, vendor]) => Array(count).fill({ x, y: 0, vendor, t: START_MS }));
const solveOnce = async (readings, options) =>
  (await runStream({ operator: { ...operator, ...options } }, readings))[0];

describe('with one vendor on each partition', () => {
  const [first, second] = [skewed(1), skewed(2, START_MS + MINUTE)];
  const run = (options, readings = [...first, ...second]) =>
    runStream({ features, operator: { ...operator, ...options } }, readings, { partitions: 2 });

  test('shares keep the bounds, nearest centres do not, and the price is published', async () => {
    const [update, next] = await run();
    for (const { centroids, tables } of [update, next]) {
      for (const { id, weight, shares } of centroids) {
        expect(Math.min(shares.acme, shares.zenith)).toBeGreaterThanOrEqual(0.4);
        expect(tables.plan.rows).toContainEqual([
          id,
          'acme',
          expect.closeTo(weight * shares.acme, 6),
          expect.any(Number),
        ]);
      }
    }
    const { plainCost, priceOfFairness, lowestBalance } = update.details;
    const nearest = await labelAll(update, asLists(first), 'nearest');
    expect(nearest.balance[0]).toBeLessThan(0.65);
    const [plain] = await runStream({ features, operator: { method: 'kmeans', k: 3 } }, first);
    expect(plainCost / plain.cost).toBeCloseTo(1, 2);
    expect(priceOfFairness).toBe(update.cost / plainCost);
    expect(priceOfFairness).toBeGreaterThan(1.2);
    expect(lowestBalance).toBeCloseTo(0.8, 6);
  });

  test('prices keep new readings near the bounds, and assign reports what they reach', async () => {
    const [update] = await run();
    const { balance } = await labelAll(update, asLists(second), 'assign');
    expect(balance[0]).toBeGreaterThan(0.72);
    expect((await labelAll(update, asLists(second.slice(1)), 'assignAll')).balance[0]).toBeCloseTo(
      balance[0],
      2,
    );
    const model = new Model(updateCodec('avro').decode(updateCodec('avro').encode(update)));
    const last = second.map((reading) => model.assign(reading)).at(-1);
    expect(last.balance).toEqual(balance.map((bound) => expect.closeTo(bound, 12)));
  });

  test('assign corrects its shares when one value has drifted, also by an update that names no bounds', async () => {
    const [update] = await run();
    expect(update.tables.bounds.rows).toEqual([[0.8, 1.25]]);
    const drifted = asLists(
      second.map((each) => (each.vendor === 'acme' ? { ...each, x: each.x + 1, z: each.z - 1 } : each)),
    );
    const { plan, ties } = update.tables;
    for (const tables of [update.tables, { plan, ties }]) {
      const { balance } = await labelAll({ ...update, tables }, drifted, 'assign');
      expect(balance).toEqual([expect.closeTo(0.805, 2), expect.closeTo(1.195, 2)]);
    }
  });

  test('values that come in long runs end within the bounds, and cost no more than mixed ones', async () => {
    const [update] = await run();
    const inRuns = [1, 0, 2, 3].flatMap((partition) => second.filter((_, at) => at % 4 === partition));
    const [mixed, runs] = await Promise.all(
      [second, inRuns].map((each) => labelAll(update, asLists(each), 'assign')),
    );
    expect(runs.balance[0]).toBeGreaterThanOrEqual(0.8);
    expect(runs.cost / mixed.cost).toBeLessThan(1.05);
  });

  test('shares that keep well within the bounds are not corrected', async () => {
    const [update] = await run({ balance: [0.1, 10] });
    const [fair, nearest] = await Promise.all(
      ['assign', 'nearest'].map((way) => labelAll(update, asLists(second), way)),
    );
    expect(fair.cost / nearest.cost).toBeCloseTo(1, 2);
  });

  test.each(['fair-k-means++', 'reassigned-cklv', 'cklv'])(
    'a replay reaches exact shares (%s)',
    async (algorithm) => {
      const [update] = await run({ balance: [1, 1], algorithm, coresetSize: 150 }, first);
      expect((await labelAll(update, asLists(first), 'replay')).balance).toEqual([1, 1]);
      const { balance, cost } = await labelAll(update, asLists(first), 'assignAll');
      expect(balance).toEqual([1, 1]);
      expect(cost).toBeLessThanOrEqual(update.cost);
    },
  );
});

test('equal readings are divided as the plan divides them', async () => {
  const readings = repeated([300, 0, 'a'], [100, 10, 'a'], [100, 0, 'b'], [300, 10, 'b']);
  const update = await solveOnce(readings, { k: 2 });
  const { balance, cost } = await labelAll(
    update,
    readings.map(({ x, y, vendor }) => [x, y, vendor]),
    'assign',
  );
  expect(balance).toEqual([expect.closeTo(0.8, 2), expect.closeTo(1.2, 2)]);
  expect(cost / update.cost).toBeCloseTo(1, 2);
});

test('a scored file follows the plan, and its last row says what balance that reached', async () => {
  const [file, target] = [tempFile('in.jsonl', toJsonLines(skewed(3))), tempFile('out.jsonl', '')];
  const pipeline = testPipeline({ source: { file }, features, operator, score: { file: target } });
  let published;
  for await (const update of runFile(pipeline)) published = update;
  const rows = jsonLines(readFileSync(target, 'utf8'));
  const { balance, cost } = tally(rows.map((row) => ({ ...row, value: row.reading.vendor })));
  expect(balance[0]).toBeGreaterThan(0.798);
  expect(cost).toBeLessThan(published.cost);
  expect(rows.at(-1).balance).toEqual(balance.map((bound) => expect.closeTo(bound, 12)));
});

test('assign needs the attribute, and gives an unseen value the nearest centroid', async () => {
  const model = new Model(
    await solveOnce(repeated([5, 0, 'a'], [5, 0, 'b'], [5, 9, 'a'], [5, 9, 'b']), { k: 2 }),
  );
  expect(() => model.assign({ x: 1, y: 0 })).toThrow('no value for "vendor"');
  expect(model.assign({ x: 8, y: 0, vendor: 'new' }).distance).toBe(1);
});

test('an Avro update of the first release still decodes', async () => {
  const [update] = await runStream({}, repeated([5, 0, 'a']));
  const schema = JSON.parse(readFileSync(projectPath('schemas/update.avsc'), 'utf8'));
  const fields = schema.fields.filter((field) => !('default' in field));
  const bytes = avro.Type.forSchema({ ...schema, fields }).toBuffer(update);
  expect(updateCodec('avro').decode(bytes)).toEqual(update);
  expect(() => updateCodec('avro').decode(bytes.subarray(0, -1))).toThrow();
});

describe('awkward input', () => {
  test('a reading with no usable value is rejected', async () => {
    const driver = new TestDriver({ operator, source: { file: '-', missing: ['?', -1] } });
    const vendors = [undefined, null, ' ', {}, '?', -1, 'v'.repeat(101), ' NA', 'NA', 7, true];
    await driver.send(vendors.map((vendor) => ({ x: 1, y: 2, vendor, t: START_MS })));
    const [{ centroids }] = await driver.finish();
    expect(driver.rejections.map(({ reason }) => reason)).toEqual([
      ...Array(6).fill('missing-attribute'),
      'too-large',
    ]);
    expect(centroids[0].shares).toEqual({ NA: 0.5, 7: 0.25, true: 0.25 });
  });

  test.each([1, 3])('too many values are refused, on %i partitions', async (partitions) => {
    const readings = repeated([1, 0, 'a'], [1, 0, 'b'], [1, 0, 'c']);
    const driver = new TestDriver({ operator: { ...operator, maxValues: 2 } }, { partitions });
    expect(await deliver(driver, readings, { partitions })).toEqual([]);
    const detail = expect.stringMatching(/more than 2 different values.*raise operator.maxValues/);
    expect(driver.rejections).toMatchObject([{ reason: 'withheld', count: 3, detail }]);
  });

  test.each([
    ['one value', repeated([5, 0, 'a'], [5, 1, 'a'], [5, 9, 'a']), {}, 3, /same value/],
    ['a stuck sensor', repeated([50, 4, 'a'], [20, 4, 'b']), {}, 1, /Only 1 of 3/],
    ['values that never meet', repeated([50, 0, 'a'], [50, 20, 'b']), { balance: [1, 1] }, 1, /Only 1 of 3/],
    [
      'a lone reading of a value',
      repeated([50, 0, 'a'], [50, 5, 'a'], [50, 9, 'a'], [1, 0, 'b']),
      {},
      3,
      /miss operator.balance for "b"/,
    ],
    [
      'three values to pair',
      repeated([1, 0, 'a'], [1, 0, 'b'], [1, 0, 'c']),
      { k: 1, algorithm: 'cklv' },
      1,
      /pairs two values/,
    ],
  ])('%s gives a result and a note', async (_, readings, options, clusters, note) => {
    const { centroids, notes } = await solveOnce(readings, options);
    expect(notes).toEqual([expect.stringMatching(note)]);
    expect(centroids).toHaveLength(clusters);
    expect(sum(centroids.map(({ weight }) => weight))).toBeCloseTo(readings.length, 6);
  });

  test.each([
    [{ balance: [1.1, 1.25] }, /balance cannot be met/],
    [{ balance: [0.5, 0.9] }, /balance cannot be met/],
    [{ attribute: undefined }, /attribute is required/],
    [{ attribute: 'x' }, /also a feature/],
    [{ k: 100, maxValues: 21 }, /at most 2000/],
    [{ k: 26, algorithm: 'cklv' }, /coresetSize to at most 5000/],
  ])('%j is refused', async (options, message) => {
    await expect(solveOnce([], options)).rejects.toThrow(message);
  });
});

test('the command line takes the bounds, leaves the attribute out of the features, and prints the shares', async () => {
  const file = tempFile('in.csv', 'x,site\n0,1\n0,2\n0,2\n9,1\n9,2\n9,2\n');
  const options = ['--method', 'fair-kmeans', '-k', '2', '--set', 'attribute=site', '--set', 'balance=[1,1]'];
  const { stdout } = await cli(['run', file, ...options, '-o', 'table']);
  expect(stdout).toMatch(/id +x +weight +radius +1 +2\n.* 33\.3% +66\.7%/);
});
