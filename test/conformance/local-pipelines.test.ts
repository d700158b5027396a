// Every local method as a user runs it: simulated on raw readings, and through the shuffler and aggregator.
import { existsSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { nodeSealerFor } from '../../connectors/hpke/node-sealer.js';
import { methods } from '../../operators/registry.js';
import { projectPath } from '../../tools/project.js';
import { reportSealerFor } from '../../topology/protocols/local-privacy/wire/envelope.js';
import { pointOf } from '../../topology/protocols/local-privacy/wire/reading-point.js';
import { updateCodec } from '../../topology/updates/update-codec.js';
import { cli, jsonLines } from '../support/cli.js';
import { expectFinite, releaseDirectly, resultOf, runSeeded, summaryOf } from '../support/local-methods.js';
import { mutationsOf } from '../support/mutations.js';
import { PrivateDriver } from '../support/private-stages.js';
import { MINUTE, START_MS } from '../support/readings.js';
import { fleet, localCases } from './local-cases.js';

const WINDOWS = 4;
const SEALED_REPORTS = 150;

const hasResult = ({ centroids, estimates, tables }) =>
  centroids.length + estimates.length + Object.keys(tables).length > 0;

describe.each(localCases)('$name', ({ name, operator, features, devices, otherValues, needs, check }) => {
  const readings = fleet(devices, WINDOWS);
  const run = ({ features: own = features, ...changes } = {}, options) =>
    runSeeded({ features: own, device: 'device', operator: { ...operator, ...changes } }, readings, options);
  let usualRun;
  const usual = () => (usualRun ??= run());

  test('finds the truth, and publishes its guarantee and nothing that this does not cover', async () => {
    const updates = await usual();
    expect(updates).toHaveLength(WINDOWS);
    for (const update of updates) {
      expect(update).toMatchObject({ count: devices, cost: null, privacy: { simulated: true } });
      expect(update.privacy.localEpsilon).toBeLessThanOrEqual(operator.epsilon);
      expect(update.privacy.epsilon).toBeLessThanOrEqual(update.privacy.localEpsilon);
      expect(update.centroids.filter(({ radius }) => radius !== null)).toEqual([]);
      for (const { columns, rows } of Object.values(update.tables))
        expect(rows.filter(({ length }) => length !== columns.length)).toEqual([]);
    }
    expectFinite(updates);
    expect(hasResult(updates.at(-1))).toBe(true);
    await check(updates.at(-1), readings.slice(-devices));
  });

  test('batching changes nothing, and restoring and continuing equals never stopping', async () => {
    expect(await run({}, { batch: Math.ceil(devices / 2.7), restarts: true })).toEqual(await usual());
  });

  test('each option changes the result', async () => {
    const options = Object.keys(methods[name].options.shape).filter((key) => key !== 'method');
    expect(Object.keys(otherValues).sort()).toEqual(options.sort());
    for (const [key, value] of Object.entries(otherValues)) {
      const before = await (needs[key] ? run(needs[key]) : usual());
      const after = await run({ ...needs[key], [key]: value });
      expect(after.map(resultOf), key).not.toEqual(before.map(resultOf));
    }
  });

  test('its updates survive JSON and Avro', async () => {
    for (const codec of [updateCodec('json'), updateCodec('avro')]) {
      for (const update of await usual()) expect(codec.decode(codec.encode(update))).toEqual(update);
    }
  });

  test('the shuffler and aggregator, restarted, count and drop bad reports and solve the rest', async () => {
    const driver = await PrivateDriver.start({ features, operator });
    const { job, coins } = driver;
    const [plan] = await driver.knownPlans();
    const good = fleet(SEALED_REPORTS).map((reading) =>
      plan.randomiser.randomise(pointOf(plan.features, reading, coins), coins),
    );
    // There are none if all bytes of the right length are a report.
    const malformed = [Buffer.alloc(good[0].length, 0xff), ...mutationsOf(good[0], 20)].filter(
      (report) => report.length === good[0].length && !job.local.open(plan.parameters).add(report),
    );
    const seal = await reportSealerFor(plan, nodeSealerFor);
    const reports = [...good, ...malformed, good[0].subarray(1)];
    driver.append(await Promise.all(reports.map((report) => seal(report, START_MS))));
    driver.passWindow();
    await driver.shuffle(1);
    driver.restartShuffler();
    await driver.shuffle();
    await driver.aggregate();

    const expected = await releaseDirectly(
      job,
      summaryOf(job.local, plan.parameters, good),
      START_MS + MINUTE,
    );
    expect(driver.updates.map(resultOf)).toEqual([resultOf(expected)]);
    expect(driver.dropped).toEqual({ length: 1, malformed: malformed.length || undefined });
  });

  test('has a page in the docs, and an example that runs with no broker', async () => {
    expect(existsSync(projectPath(`docs/methods/${name}.md`))).toBe(true);
    const { code, stdout, stderr } = await cli(['run', projectPath(`examples/${name}.yaml`)]);
    // A slow machine also gets a line of progress.
    expect({ code, stderr: stderr.replace(/^\d+% .*\n/gm, '') }).toEqual({ code: 0, stderr: '' });
    const updates = jsonLines(stdout);
    expect(updates.at(-1)).toMatchObject({ method: name, privacy: { simulated: true } });
    expect(updates.some(hasResult)).toBe(true);
  });
});
