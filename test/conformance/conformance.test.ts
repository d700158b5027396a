// The promises of operators/contract.ts, checked for every registered method.
import { existsSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { BarycastError } from '../../common/errors.js';
import { seededRandom } from '../../operators/core/random.js';
import { methods } from '../../operators/registry.js';
import { projectPath } from '../../tools/project.js';
import { compile } from '../../topology/pipeline/compile.js';
import { updateCodec } from '../../topology/updates/update-codec.js';
import { cli, jsonLines } from '../support/cli.js';
import { runStream, testPipeline } from '../support/embedded.js';
import { mutationsOf } from '../support/mutations.js';
import { asReadings, CENTRES, MINUTE, START_MS, stream, sum } from '../support/readings.js';
import { cases } from './cases.js';

const readings = stream();
const drifting = stream({
  minutes: 5,
  centresAt: (minute) => CENTRES.map(([x, y], at) => [x + 3 * minute * (at - 1), y + minute]),
});
const hex = (bytes) => Buffer.from(bytes).toString('hex');
const numbersIn = (value) =>
  typeof value === 'number'
    ? [value]
    : Object.values(typeof value === 'object' ? (value ?? {}) : {}).flatMap(numbersIn);

function expectCentres(update, expected, tolerance) {
  expect(update.centroids).toHaveLength(expected.length);
  for (const [x, y] of expected) {
    const misses = update.centroids.map(({ position }) => Math.hypot(position[0] - x, position[1] - y));
    expect(Math.min(...misses)).toBeLessThan(tolerance);
  }
}

describe.each(cases)('$name', ({ name, operator, otherValues, neutralValues, complete, settings }) => {
  const run = (data, options, overrides) =>
    runStream({ operator, ...settings, ...overrides }, complete(data), options);
  const solveContext = () => ({
    window: { startMs: START_MS, endMs: START_MS + MINUTE },
    random: seededRandom('solve'),
  });

  function summarize(part) {
    const built = compile(testPipeline({ operator, ...settings })).operator;
    const summary = built.open({ seed: 'pane' });
    const columns = {
      ...asReadings(
        part.flatMap(({ x, y }) => [x, y]),
        2,
      ),
      timesMs: Float64Array.from(part, ({ t }) => t),
      devices: complete(part).map(({ device }) => device),
      attributes: operator.attribute && complete(part).map((reading) => reading[operator.attribute]),
    };
    summary.add(columns, 0, part.length);
    return { built, summary };
  }

  test('finds three plain clusters, on one partition and on four', async () => {
    for (const partitions of [1, 4]) {
      const updates = await run(readings, { partitions });
      expect(updates.map((update) => update.count)).toEqual([1500, 1500, 1500, 1500]);
      expectCentres(updates.at(-1), CENTRES, 0.5);
    }
  });

  test('batching changes nothing', async () => {
    const whole = await run(drifting, { partitions: 2 });
    for (const batch of [7, 1000]) expect(await run(drifting, { partitions: 2, batch })).toEqual(whole);
  });

  test('restoring and continuing equals never stopping, with readings out of order', async () => {
    const jumbled = drifting.map((reading, at) => ({
      ...reading,
      t: reading.t - (at % 5) * 2000,
      site: `s${at % 3}`,
    }));
    const overrides = { window: { every: '1m', grace: '10s' }, groupBy: 'site' };
    const unbroken = await run(jumbled, { partitions: 2 }, overrides);
    expect(sum(unbroken.map((update) => update.count))).toBe(jumbled.length);
    expect(await run(jumbled, { partitions: 2, batch: 211, restarts: true }, overrides)).toEqual(unbroken);
  });

  test('solving, carrying and being merged do not alter a summary', async () => {
    const { built, summary } = summarize(readings.slice(0, 1500));
    const before = hex(summary.snapshot());
    const solution = await built.solve(summary, solveContext());
    summary.carry?.();
    const other = built.restore(summary.snapshot());
    expect(hex(other.snapshot())).toBe(before);
    other.merge(summary);
    other.dispose();
    expect(hex(summary.snapshot())).toBe(before);
    expect(await built.solve(summary, solveContext())).toEqual(solution);
    summary.dispose();
  });

  test('merging conserves weight', async () => {
    const [{ built, summary }, second] = [
      summarize(readings.slice(0, 3000)),
      summarize(readings.slice(3000)),
    ];
    summary.merge(second.summary);
    const { clusters, details } = await built.solve(summary, solveContext());
    expect(sum(clusters.weights) / (1 - (details?.noiseShare ?? 0))).toBeCloseTo(readings.length, 6);
    [summary, second.summary].forEach((each) => each.dispose());
  });

  test('each option changes the result', async () => {
    const options = Object.keys(methods[name].options.shape).filter((key) => key !== 'method');
    expect(Object.keys({ ...otherValues, ...neutralValues }).sort()).toEqual(options.sort());
    const usual = await run(drifting);
    const runWith = (key, value) => run(drifting, {}, { operator: { ...operator, [key]: value } });
    for (const [key, value] of Object.entries(otherValues)) {
      const outcome = await runWith(key, value).catch((error) =>
        expect(error.code, error.message).toBe('LIMIT'),
      );
      expect(outcome, key).not.toEqual(usual);
    }
    for (const [key, value] of Object.entries(neutralValues))
      expect(await runWith(key, value), key).toEqual(usual);
  });

  test('steady data keeps its ids and reports no changes', async () => {
    const [first, ...later] = await run(stream({ minutes: 10 }));
    expect(first.changes).toEqual([0, 1, 2].map((id) => ({ type: 'appeared', id })));
    expect(later.flatMap((update) => update.changes)).toEqual([]);
  });

  test.each([1, 2])(
    '%i distinct readings give as many centroids and only finite numbers',
    async (distinct) => {
      const updates = await run(
        readings.map(({ t }, at) => ({ x: 20 * (at % distinct), y: 0.1, t })),
        { partitions: 3 },
      );
      expectCentres(
        updates.at(-1),
        [
          [0, 0.1],
          [20, 0.1],
        ].slice(0, distinct),
        1e-9,
      );
      expect(numbersIn(updates).filter((value) => !Number.isFinite(value))).toEqual([]);
    },
  );

  test('a single reading, and a gap of a year, give only finite numbers', async () => {
    const later = readings.map((reading) => ({ ...reading, t: reading.t + 365 * 86_400_000 }));
    const updates = await run([{ x: 1, y: 2, t: START_MS - MINUTE }, ...readings, ...later]);
    expect(updates).toHaveLength(9);
    expect(numbersIn(updates).filter((value) => !Number.isFinite(value))).toEqual([]);
    expectCentres(updates.at(-1), CENTRES, 0.5);
  });

  test('adding 1e9 to every value only moves the centroids', async () => {
    const updates = await run(readings.map(({ x, y, t }) => ({ x: x + 1e9, y: y + 1e9, t })));
    expectCentres(
      updates.at(-1),
      CENTRES.map(([x, y]) => [x + 1e9, y + 1e9]),
      0.5,
    );
    expect(updates.at(-1).cost / (await run(readings)).at(-1).cost).toBeCloseTo(1, 1);
  });

  test('a cluster around north stays one cluster', async () => {
    const wrapped = readings.map(({ x, y, t }) => ({ x: (x + 360) % 360, y, t }));
    const last = (await run(wrapped, {}, { features: [{ name: 'x', type: 'angle' }, 'y'] })).at(-1);
    const centroids = last.centroids.map(({ position: [x, y] }) => ({
      position: [x > 180 ? x - 360 : x, y],
    }));
    expectCentres({ centroids }, CENTRES, 0.5);
  });

  test('a damaged snapshot is refused cleanly, or still works', async () => {
    const { built, summary } = summarize(readings.slice(0, 300));
    let refused = 0;
    for (const bytes of mutationsOf(summary.snapshot(), 300)) {
      let restored;
      try {
        restored = built.restore(bytes);
        restored.merge(summary);
        await built.solve(restored, solveContext());
      } catch (error) {
        expect(error).toBeInstanceOf(BarycastError);
        refused++;
      }
      restored?.dispose();
    }
    summary.dispose();
    expect(refused).toBeGreaterThan(50);
  });

  test('its updates survive JSON and Avro', async () => {
    for (const codec of [updateCodec('json'), updateCodec('avro')]) {
      for (const update of await run(drifting)) expect(codec.decode(codec.encode(update))).toEqual(update);
    }
  });

  test('has a page in the docs, and an example that runs with no broker', async () => {
    expect(existsSync(projectPath(`docs/methods/${name}.md`))).toBe(true);
    const { code, stdout, stderr } = await cli(['run', projectPath(`examples/${name}.yaml`)]);
    // A slow machine also gets a line of progress.
    expect({ code, stderr: stderr.replace(/^\d+% .*\n/gm, '') }).toEqual({ code: 0, stderr: '' });
    expect(jsonLines(stdout).at(-1)).toMatchObject({
      method: name,
      centroids: expect.arrayContaining([expect.anything()]),
    });
  });
});
