import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { definePipeline, runFile, runPipeline } from '../../../client/index.js';
import { sleep } from '../../../common/sleep.js';
import { cases } from '../../conformance/cases.js';
import { tempFile, toJsonLines } from '../../support/cli.js';
import { MINUTE, START_MS, stream } from '../../support/readings.js';

const KEYS = {
  name: 'test',
  features: ['x', 'y'],
  time: 't',
  window: { every: '1m', grace: '0s' },
  operator: { method: 'bico', k: 3 },
};
const ON_KAFKA = { ...KEYS, source: { topic: 'sensors' }, kafka: { brokers: ['localhost:9092'] } };
const readings = stream({ minutes: 3 });

async function all(updates) {
  const found = [];
  for await (const update of updates) found.push(update);
  return found;
}

const countsOf = async (updates) => (await all(updates)).map(({ count }) => count);

test.each(cases)(
  '$name gives on records what it does on a file, though its pipeline names a topic',
  async ({ operator, complete, settings }) => {
    const records = complete(readings);
    const source = { file: tempFile('readings.jsonl', toJsonLines(records)) };
    const expected = await all(runFile(definePipeline({ ...KEYS, operator, ...settings, source })));
    expect(expected).toHaveLength(3);
    expect(await all(runPipeline(definePipeline({ ...ON_KAFKA, operator, ...settings }), records))).toEqual(
      expected,
    );
  },
);

test('takes any iterable, also one that reuses its object, and a definition with no source', async () => {
  const [expected, reused] = [await all(runPipeline(KEYS, readings)), {}];
  function* reusing() {
    for (const reading of readings) yield Object.assign(reused, reading, { t: new Date(reading.t) });
  }
  async function* pausing() {
    let given = 0;
    for (const reading of reusing()) {
      if (given++ % 1000 === 0) await sleep(1);
      yield reading;
    }
  }
  for (const records of [
    reusing(),
    pausing(),
    Readable.from(readings),
    readings.map(({ x, y, t }) => [x, y, t]),
  ])
    expect(await all(runPipeline(KEYS, records))).toEqual(expected);
  expect(await all(runPipeline(KEYS, []))).toEqual([]);
});

test('gives an update while its source is silent, and closes the source when the caller stops', async () => {
  const records = [readings[0], readings[1500]];
  let isClosed = false;
  const source = {
    [Symbol.asyncIterator]: () => source,
    next: () =>
      records.length > 0 ? Promise.resolve({ value: records.shift() }) : new Promise(() => undefined),
    return: () => void (isClosed = true),
  };
  const updates = runPipeline(KEYS, source);
  expect((await updates.next()).value).toMatchObject({ count: 1 });
  await updates.return();
  expect(isClosed).toBe(true);
});

test('a source that fails still gives the windows that it had closed', async () => {
  async function* failing() {
    yield* readings.slice(0, 1501);
    throw new Error('cable cut');
  }
  const updates = runPipeline(KEYS, failing());
  expect((await updates.next()).value.count).toBe(1500);
  await expect(updates.next()).rejects.toThrow('cable cut');
});

test('a wrong record throws and names its field, unless the caller takes rejections', async () => {
  const records = readings.with(2500, { x: 1, t: START_MS + MINUTE });
  await expect(all(runPipeline(KEYS, records))).rejects.toThrow(/Record 2501 .*"y" is missing.*onRejection/);
  const rejections = [];
  expect(
    await countsOf(runPipeline(KEYS, records, { onRejection: (each) => rejections.push(each) })),
  ).toEqual([1500, 1499, 1500]);
  expect(rejections).toMatchObject([{ reason: 'missing-feature', origin: { line: 2501 } }]);
});

test('a list may be in any order if the pipeline names a file, and can be late if it names a topic', async () => {
  const backwards = readings.toReversed();
  expect(await countsOf(runPipeline({ ...KEYS, source: { file: 'absent.csv' } }, backwards))).toEqual([
    1500, 1500, 1500,
  ]);
  await expect(all(runPipeline(ON_KAFKA, backwards))).rejects.toThrow(/\(late\).*window.grace/);
});

test('a private method needs its devices named, since records have no key, and a local one is simulated', async () => {
  const features = ['x', 'y'].map((name) => ({ name, range: [-4, 16] }));
  const run = (method, more) =>
    all(
      runPipeline(
        { ...ON_KAFKA, features, operator: { method, k: 3, epsilon: 4, expectedCount: 40 }, ...more },
        readings,
      ),
    );
  await expect(run('dp-kmeans')).rejects.toThrow(/records have none. Name the field as "device"/);
  expect(await run('dp-kmeans', { device: 'device' })).toMatchObject(
    Array(3).fill({ privacy: { model: 'central', simulated: false } }),
  );
  expect(await run('ldp-kmeans', { device: 'device' })).toMatchObject(
    Array(3).fill({ count: 40, privacy: { simulated: true } }),
  );
});
