// Every plain method in the registry meets what `checkMethod` asks of a user's own, and more.
import { existsSync } from 'node:fs';
import { afterEach, describe, expect, test } from 'vitest';
import { BarycastError } from '../../common/errors.js';
import { methods } from '../../operators/registry.js';
import { projectPath } from '../../tools/project.js';
import { METHOD_CHECKS } from '../../topology/tooling/testing/method-checks.js';
import { MethodTrial } from '../../topology/tooling/testing/method-trial.js';
import { driftingStream } from '../../topology/tooling/testing/sample-stream.js';
import { cli, jsonLines } from '../support/cli.js';
import { runStream } from '../support/embedded.js';
import { mutationsOf } from '../support/mutations.js';
import { CENTRES, MINUTE, START_MS, stream } from '../support/readings.js';
import { cases } from './cases.js';

const readings = stream();
const drifting = driftingStream();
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

describe.each(cases)(
  '$name',
  ({ name, operator, otherValues, neutralValues, needs, complete, fieldsOf, settings }) => {
    const run = (data, options, overrides) =>
      runStream({ operator, ...settings, ...overrides }, complete(data), options);
    const trial = new MethodTrial(operator, { fieldsOf, pipeline: settings });
    afterEach(() => trial.dispose());

    test.each(Object.entries(METHOD_CHECKS))('%s', (_, check) => check(trial));

    test('finds three plain clusters, on one partition and on four', async () => {
      for (const partitions of [1, 4]) {
        const updates = await run(readings, { partitions });
        expect(updates.map((update) => update.count)).toEqual([1500, 1500, 1500, 1500]);
        expectCentres(updates.at(-1), CENTRES, 0.5);
      }
    });

    test('each option changes the result', async () => {
      const options = Object.keys(methods[name].options.shape).filter((key) => key !== 'method');
      expect(Object.keys({ ...otherValues, ...neutralValues }).sort()).toEqual(options.sort());
      const usual = await run(drifting);
      const runWith = (key, value) =>
        run(drifting, {}, { operator: { ...operator, ...needs[key], [key]: value } });
      for (const [key, value] of Object.entries(otherValues)) {
        const outcome = await runWith(key, value).catch((error) =>
          expect(error.code, error.message).toBe('LIMIT'),
        );
        expect(outcome, key).not.toEqual(needs[key] ? await runWith(key, undefined) : usual);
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

    test('finds its clusters again after a single reading and a gap of a year', async () => {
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
      const summary = trial.summarize(readings.slice(0, 300));
      let refused = 0;
      for (const bytes of mutationsOf(summary.snapshot(), 300)) {
        try {
          const restored = trial.restore(bytes);
          restored.merge(summary);
          await trial.solve(restored);
        } catch (error) {
          expect(error).toBeInstanceOf(BarycastError);
          refused++;
        }
      }
      expect(refused).toBeGreaterThan(50);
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
  },
);
