import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createClusterer, restoreClusterer } from '../../../client/operators.js';
import { BarycastError } from '../../../common/errors.js';
import { projectPath } from '../../../tools/project.js';
import { driftingStream } from '../../../topology/tooling/testing/sample-stream.js';
import { cases } from '../../conformance/cases.js';
import { tempFile } from '../../support/cli.js';
import { runStream } from '../../support/embedded.js';
import { mutationsOf } from '../../support/mutations.js';
import { CENTRES, MINUTE, START_MS, stream, sum } from '../../support/readings.js';

const BICO = { features: ['x', 'y'], operator: { method: 'bico', k: 3 } };
const readings = stream({ minutes: 1 });

function kept(clusterer) {
  onTestFinished(() => clusterer.dispose());
  return clusterer;
}

function taught(definition, rows = []) {
  const clusterer = kept(createClusterer(definition));
  clusterer.learnMany(rows);
  return clusterer;
}

const updateOf = async (clusterer) => (await clusterer.solve()).update;

describe.each(cases)('$name', ({ name, operator, complete, settings }) => {
  const definition = { name: 'test', features: ['x', 'y'], operator, ...settings };
  const drifting = complete(driftingStream());
  const minute = (at) => drifting.slice(1500 * at, 1500 * (at + 1));

  test("gives a pipeline's updates, though it is solved, saved and restored in every window", async () => {
    // A clusterer's time begins at 0, and times go into the seeds.
    const expected = await runStream(
      { operator, ...settings },
      drifting.map((each) => ({ ...each, t: new Date(each.t - START_MS) })),
    );
    expect(expected).toHaveLength(5);
    let clusterer = taught(definition);
    for (const [at, update] of expected.entries()) {
      clusterer = kept(restoreClusterer(clusterer.snapshot()));
      for (const reading of minute(at).slice(0, 700)) clusterer.learn(reading);
      await clusterer.solve();
      clusterer = kept(restoreClusterer(clusterer.snapshot()));
      clusterer.learnMany(minute(at).slice(700));
      expect(await updateOf(clusterer)).toEqual({ ...update, window: null });
      expect((await clusterer.closeWindow()).update).toEqual({ ...update, window: null });
    }
  });

  test('merges others, which stay as they were, and then learns on', async () => {
    const rows = complete(stream({ minutes: 1, perMinute: 3000 }));
    const [one, other] = [
      taught(definition, rows.slice(0, 1000)),
      taught(definition, rows.slice(1000, 2000)),
    ];
    const before = other.snapshot();
    one.merge(other);
    one.merge(taught(definition));
    one.learnMany(rows.slice(2000));
    const model = await kept(restoreClusterer(one.snapshot())).closeWindow();
    expect([other.snapshot(), model.update.count]).toEqual([before, 3000]);
    const assigned = CENTRES.map(([x, y]) => model.assign({ ...rows[0], x, y }));
    expect(new Set(assigned.map(({ id }) => id)).size).toBe(3);
    expect(Math.max(...assigned.map(({ distance }) => distance))).toBeLessThan(0.5);
  });

  // Never edited. To add one:  NEW_FIXTURE=clusterer/<name> npx vitest run clusterer.test
  test('goes on from the snapshot of every release', async () => {
    const folder = projectPath('test/fixtures/clusterer');
    if (process.env.NEW_FIXTURE?.startsWith('clusterer/')) {
      const [clusterer, path] = [
        taught(definition, minute(0)),
        projectPath('test/fixtures', `${process.env.NEW_FIXTURE}.${name}.gz`),
      ];
      await clusterer.closeWindow();
      clusterer.learnMany(minute(1).slice(0, 200));
      clusterer.merge(taught(definition, minute(1).slice(200, 400)));
      mkdirSync(dirname(path), { recursive: true });
      if (!existsSync(path)) writeFileSync(path, gzipSync(clusterer.snapshot()));
    }
    const files = readdirSync(folder).filter((file) => file.endsWith(`.${name}.gz`));
    expect(files, `${name} needs a fixture`).not.toEqual([]);
    for (const file of files) {
      const clusterer = kept(restoreClusterer(gunzipSync(readFileSync(`${folder}/${file}`))));
      clusterer.learnMany(minute(1).slice(400));
      const { sequence, count, centroids } = await updateOf(clusterer);
      expect([sequence, count, centroids.length >= 3]).toEqual([1, 1500, true]);
    }
  });
});

test('takes objects of any layout, lists, text and flat columns alike', async () => {
  const expected = await updateOf(taught(BICO, readings));
  const reused = {};
  const forms = [
    readings.map(({ x, y }) => [x, y]),
    readings.map(({ x, y }) => Float64Array.of(x, y)),
    readings.map(
      ({ x, y }, at) =>
        [
          { y, x },
          { x: String(x), more: 1, y },
          { X: x, y },
          { x, y },
        ][(at >> 2) % 4],
    ),
    Float64Array.from(readings.flatMap(({ x, y }) => [x, y])),
    new Set(readings),
    (function* () {
      for (const reading of readings) yield Object.assign(reused, reading);
    })(),
  ];
  for (const rows of forms) expect(await updateOf(taught(BICO, rows))).toEqual(expected);
});

test('learnMany keeps the very bits that learn does, and stops at the same reading, whatever the rows hold', () => {
  const odd = fc.constantFrom('1.5', ' 2 ', 3n, -0, NaN, Infinity, 1e101, 1e99, null, undefined, true, 'x');
  const value = fc.oneof(
    { weight: 30, arbitrary: fc.double({ min: -1e6, max: 1e6, noNaN: true }) },
    { weight: 1, arbitrary: odd },
  );
  const shapes = [
    ([a, b]) => ({ a, 'b"]': b }),
    ([a, b]) => ({ 'b"]': b, A: a }),
    (pair) => pair,
    ([a, b]) => Object.create({ a, 'b"]': b, constructor: Map }),
  ];
  const rows = fc.array(
    fc.tuple(
      fc.tuple(value, value),
      fc.oneof({ weight: 30, arbitrary: fc.constant(0) }, { weight: 1, arbitrary: fc.nat(3) }),
    ),
  );
  fc.assert(
    fc.property(
      rows,
      fc.nat(2),
      fc.option(fc.constant([0.1, 0.13]), { nil: undefined }),
      (given, usual, range) => {
        const records = given.map(([pair, shape]) => shapes[shape || usual](pair));
        const definition = { features: [{ name: 'a', range }, 'b"]'], operator: { method: 'kmeans', k: 1 } };
        const [many, single] = [
          (own) => own.learnMany(records),
          (own) => records.forEach((record) => own.learn(record)),
        ].map((teach) => {
          const clusterer = createClusterer(definition);
          try {
            teach(clusterer);
          } catch (error) {
            expect(error.code).toBe('INPUT');
          }
          return clusterer.snapshot();
        });
        expect(many).toEqual(single);
      },
    ),
    { seed: 1, numRuns: 300 },
  );
});

test('measures ranges, angles and positions as a pipeline does', async () => {
  const features = [
    { name: 'air.co2', range: [400, 2000] },
    { name: 'wind', type: 'angle' },
    { lat: 'lat', lon: 'lon' },
  ];
  const rows = [
    [400, 350, 10, 179],
    [800, 30, 10, -179],
  ];
  const definition = { features, operator: { method: 'bico', k: 1 } };
  for (const given of [
    rows,
    Float64Array.from(rows.flat()),
    rows.map(([co2, wind, lat, lon]) => ({ air: { co2 }, wind, lat, lon })),
  ]) {
    const [{ position }] = (await updateOf(taught(definition, given))).centroids;
    expect(position.map((value) => Math.round(Math.abs(value)))).toEqual([600, 10, 10, 180]);
  }
});

describe('a wrong reading', () => {
  test.each([
    [{ x: 1 }, /"y" is missing/],
    [{ x: 1, y: null }, /"y" is missing/],
    [{ x: 'warm', y: 1 }, /"x" is not a number/],
    [{ x: {}, y: 1 }, /"x" is not a number/],
    [{ x: 1, y: NaN }, /"y" is NaN or infinite/],
    [{ x: 1, y: 1e200 }, /"y" is beyond/],
    [[1], /"y" is missing/],
    [[1, 2, 3], /3 values, for the 2 fields x, y/],
    [7, /not an object or a list/],
    [null, /not an object or a list/],
  ])('%j names its field, and costs no other reading', async (wrong, message) => {
    const clusterer = taught(BICO, readings.slice(0, 10));
    expect(() => clusterer.learn(wrong)).toThrow(
      expect.objectContaining({ code: 'INPUT', message: expect.stringMatching(message) }),
    );
    expect(() => clusterer.learnMany([...readings.slice(10, 20), wrong, readings[0]])).toThrow(
      /readings\[10\] is wrong/,
    );
    clusterer.learnMany(readings.slice(20));
    expect(await updateOf(clusterer)).toEqual(await updateOf(taught(BICO, readings)));
  });

  test('in flat columns is found too', () => {
    const clusterer = taught(BICO);
    expect(() => clusterer.learnMany(Float64Array.of(1, 2, 3))).toThrow(/3 values .* 2 for each/);
    expect(() => clusterer.learnMany(Float32Array.of(1, 2, 3, Infinity))).toThrow(
      /readings\[1\] is wrong: "y" is NaN/,
    );
    expect(clusterer.count).toBe(1);
    expect(() => clusterer.learnMany(readings[0])).toThrow(/use learn/);
  });
});

test.each([
  [{ ...BICO, feature: 1 }, /feature is not a known key. Did you mean "features"/],
  [{ ...BICO, operator: { method: 'bico' } }, /operator.k is required/],
  [{ ...BICO, features: ['x', 'x'] }, /names "x" twice/],
  [{ ...BICO, operator: { method: 'graph', k: 1, edges: [['a', 'b']] } }, /device is required/],
  [
    { ...BICO, operator: { method: 'dp-kmeans', k: 1, epsilon: 1, expectedCount: 9 } },
    /private.*runPipeline/,
  ],
])('refuses the definition %j', (definition, message) => {
  expect(() => createClusterer(definition)).toThrow(message);
});

test('an empty window has no centroid, and clusters keep their ids across it', async () => {
  const clusterer = taught(BICO, readings);
  const first = await clusterer.closeWindow();
  const empty = await clusterer.closeWindow();
  expect([empty.update.count, empty.assign({ x: 0, y: 0 })]).toEqual([0, undefined]);
  clusterer.learnMany(readings.toReversed());
  const third = await clusterer.closeWindow();
  expect(third.update).toMatchObject({ sequence: 1, changes: [] });
  for (const centre of CENTRES) expect(third.assign(centre).id).toBe(first.assign(centre).id);
});

test('window.every is the time that a window stands for, so it sets how fast the past is forgotten', async () => {
  const weights = [];
  for (const every of ['1m', '2m']) {
    const clusterer = taught(
      { ...BICO, window: { every }, operator: { method: 'forgetful', k: 3, halfLife: `${MINUTE}ms` } },
      readings,
    );
    await clusterer.closeWindow();
    clusterer.learnMany(readings);
    weights.push((await updateOf(clusterer)).details.decayedWeight / readings.length);
  }
  expect(weights).toEqual([expect.closeTo(1.5), expect.closeTo(1.25)]);
});

test('readings that come while a window is being closed go to the next', async () => {
  const clusterer = taught(BICO, readings);
  const first = clusterer.closeWindow();
  clusterer.learnMany(readings.slice(0, 100));
  expect(() => clusterer.snapshot()).toThrow(/Await closeWindow/);
  const second = clusterer.closeWindow();
  clusterer.dispose();
  expect((await Promise.all([first, second])).map(({ update }) => [update.sequence, update.count])).toEqual([
    [0, 1500],
    [1, 100],
  ]);
});

test('a window that cannot be solved keeps its readings', async () => {
  const operator = { method: 'graph', k: 1, edges: tempFile('edges.csv', '') };
  const clusterer = taught({ ...BICO, device: 'device', operator }, readings);
  await expect(clusterer.closeWindow()).rejects.toThrow(/empty/);
  expect(clusterer.count).toBe(1500);
});

test('refuses to merge what was measured otherwise', async () => {
  const clusterer = taught(BICO, readings);
  expect(() => clusterer.merge(taught({ ...BICO, features: ['y', 'x'] }))).toThrow(
    /cannot be merged: features is/,
  );
  expect(() => clusterer.merge(clusterer.snapshot())).toThrow(/restoreClusterer/);
  clusterer.merge(clusterer);
  expect(sum((await updateOf(clusterer)).centroids.map(({ weight }) => weight))).toBe(3000);
});

test('a damaged snapshot is refused cleanly, or still works', async () => {
  const clusterer = taught(BICO, readings.slice(0, 50));
  await clusterer.closeWindow();
  clusterer.merge(taught(BICO, readings.slice(50, 60)));
  let refused = 0;
  for (const bytes of mutationsOf(clusterer.snapshot(), 300)) {
    try {
      await kept(restoreClusterer(bytes)).solve();
    } catch (error) {
      expect(error).toBeInstanceOf(BarycastError);
      refused++;
    }
  }
  expect(refused).toBeGreaterThan(200);
  expect(() => restoreClusterer(Buffer.from('some other file'))).toThrow(/does not start as one/);
});

test('every use after dispose says so', async () => {
  const [clusterer, other] = [taught(BICO, readings), taught(BICO)];
  clusterer.dispose();
  clusterer.dispose();
  const uses = [
    () => clusterer.learn(readings[0]),
    () => clusterer.learnMany([]),
    () => clusterer.solve(),
    () => clusterer.closeWindow(),
    () => clusterer.snapshot(),
    () => clusterer.merge(other),
    () => other.merge(clusterer),
  ];
  for (const use of uses) await expect(async () => use()).rejects.toThrow(/has been disposed of/);
});
