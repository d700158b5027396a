// test/fixtures/<method>/ holds a local method's plans, reports, batches and state as each release wrote them:
// the aggregator is in mid-batch, and the shuffler has sealed the next window. Fixtures are never edited. To add one:
//   NEW_FIXTURE=<method>/<name> npx vitest run local-stored-formats
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { projectPath } from '../../tools/project.js';
import { PrivateDriver } from '../support/private-stages.js';
import { fleet, localCases } from './local-cases.js';

const DEVICES = 40;

function toJson(key, value) {
  if (this[key] instanceof Uint8Array) return { base64: Buffer.from(this[key]).toString('base64') };
  return value instanceof Map ? { entries: [...value] } : value;
}

function fromJson(_, value) {
  if (typeof value?.base64 === 'string') return Buffer.from(value.base64, 'base64');
  return Array.isArray(value?.entries) ? new Map(value.entries) : value;
}

async function runOn({ settings = {}, ...stored }) {
  const driver = await PrivateDriver.resume(settings, stored);
  await driver.shuffle();
  await driver.aggregate();
  return driver.updates;
}

async function writeFixture(path, settings) {
  const driver = await PrivateDriver.start(settings);
  for (const commits of [Infinity, 1]) {
    driver.append(await driver.reportsOf(fleet(DEVICES)));
    driver.passWindow();
    await driver.shuffle(commits);
  }
  await driver.aggregate(driver.shuffled.length - 1);
  const stored = { settings, ...driver.stored() };
  const updates = await runOn(JSON.parse(JSON.stringify(stored, toJson), fromJson));
  const estimates = updates.map((update) => update.estimates);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, gzipSync(JSON.stringify({ ...stored, estimates }, toJson)), { flag: 'wx' });
}

test.each(localCases)(
  '$name goes on from the state of every release',
  async ({ name, operator, features }) => {
    const folder = projectPath('test/fixtures', name);
    if (process.env.NEW_FIXTURE?.startsWith(`${name}/`))
      await writeFixture(projectPath('test/fixtures', `${process.env.NEW_FIXTURE}.json.gz`), {
        operator,
        features,
      });
    expect(existsSync(folder), `${name} needs a fixture`).toBe(true);

    for (const file of readdirSync(folder)) {
      const { estimates = [[], []], ...stored } = JSON.parse(
        gunzipSync(readFileSync(`${folder}/${file}`)),
        fromJson,
      );
      // A later solver may be better, so estimates need only be close.
      const near = ({ name, value }) => ({ name, value: expect.closeTo(value, 1) });
      expect(await runOn(stored)).toMatchObject(
        estimates.map((own, sequence) => ({
          method: name,
          sequence,
          count: DEVICES,
          estimates: own.map(near),
        })),
      );
    }
  },
);
