import { writeFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { compile } from '../../topology/pipeline/compile.js';
import { planInForce, readPlan } from '../../topology/protocols/local-privacy/wire/plan.js';
import { localCases } from '../conformance/local-cases.js';
import { eventually, KafkaPipeline, privateSettings, useKafka } from '../support/kafka.js';
import { sendReports, untilTimely } from '../support/live-fleet.js';
import { releaseDirectly, resultOf, summaryOf } from '../support/local-methods.js';
import { built, openBoth, rings } from '../support/local-privacy.js';

const shared = useKafka();
const { loadPipeline, runKafka } = built('client/index.js');
const DEVICES = 60;
const EVERY_MS = 2000;

const rowsOf = ({ columns, rows }) =>
  rows.map((row) => Object.fromEntries(columns.map((name, at) => [name, row[at]])));

/** Runs a shuffler and an aggregator for as long as `use` takes, and fails as soon as they do. */
async function whileRunning(changes, use) {
  const settings = await privateSettings();
  settings.privacy.minBatch = DEVICES;
  for (const role of ['shuffler', 'aggregator'])
    writeFileSync(settings.privacy[`${role}Keys`], JSON.stringify(rings[role]));
  const window = { every: `${EVERY_MS}ms`, grace: '2s' };
  const pipeline = new KafkaPipeline(shared, { ...settings, ...changes, window });
  const [loaded, stop] = [await loadPipeline(pipeline.path), new AbortController()];
  const running = runKafka(loaded, { signal: stop.signal });
  onTestFinished(() => (stop.abort(), running));
  const stopped = running.then(() => Promise.reject(new Error('The stages stopped early.')));
  await Promise.race([stopped, eventually(() => pipeline.plans()).not.toEqual([])]);
  return Promise.race([stopped, use(pipeline, compile(loaded))]);
}

/** Every device reports in one window. Returns its update, and what the devices sealed. */
async function releaseOne(pipeline, optionsOf) {
  const { texts, nowMs, reports } = await untilTimely(pipeline, DEVICES, () =>
    sendReports(pipeline, DEVICES, optionsOf),
  );
  const ownUpdate = async () =>
    (await pipeline.updates()).find(({ window }) => Date.parse(window.end) > nowMs);
  await eventually(ownUpdate).toBeDefined();
  const plans = await Promise.all(texts.map(async (text) => ({ ...(await readPlan(text)), text })));
  return { update: await ownUpdate(), plan: planInForce(plans, nowMs), reports };
}

/** The first update, which must be just what the method makes of the reports that the devices sealed. */
async function checkedUpdate(pipeline, job, optionsOf) {
  const { update, plan, reports } = await releaseOne(pipeline, optionsOf);
  const { method } = job.pipeline.operator;
  expect(update, method).toMatchObject({ method, count: DEVICES, privacy: { simulated: false } });
  const opened = await Promise.all(reports.map((report) => openBoth(report, plan.text)));
  const summary = summaryOf(job.local, plan.parameters, opened);
  const expected = await releaseDirectly(job, summary, Date.parse(update.window.end));
  expect(resultOf(update), method).toEqual(JSON.parse(JSON.stringify(resultOf(expected))));
  return update;
}

test('every local method publishes just what its devices sealed, through the shuffler and aggregator', async () => {
  const updates = await Promise.all(
    localCases.map(({ features, operator }) => whileRunning({ features, operator }, checkedUpdate)),
  );
  expect(updates.map(({ method }) => method)).toEqual(localCases.map(({ name }) => name));
});

test('each device takes the tier that its cap allows, and is accounted for in it', async () => {
  const operator = { method: 'ldp-mean', epsilon: 6, tiers: [{ epsilon: 1, share: 0.5 }] };
  await whileRunning({ operator }, async (pipeline) => {
    const { update } = await releaseOne(pipeline, (at) => ({ maxEpsilon: at < 20 ? 2 : 6 }));
    const tiers = rowsOf(update.tables.tiers).sort((a, b) => a.localEpsilon - b.localEpsilon);
    expect(tiers).toMatchObject([
      { localEpsilon: expect.closeTo(1), devices: 20 },
      { localEpsilon: expect.closeTo(6), devices: 40 },
    ]);
    expect(update.privacy.epsilon).toBe(Math.max(...tiers.map(({ epsilon }) => epsilon)));
  });
});

test('tracks need consent, list every device, and earn nothing from shuffling', async () => {
  const operator = { method: 'ldp-location', epsilon: 1, tracks: true, resolution: 4 };
  await whileRunning({ operator }, async (pipeline, job) => {
    await expect(sendReports(pipeline, 1)).rejects.toThrow(/allowTracks/);
    const { tables, privacy } = await checkedUpdate(pipeline, job, () => ({ allowTracks: true }));
    expect(new Set(rowsOf(tables.tracks).map(({ pseudonym }) => pseudonym)).size).toBe(DEVICES);
    expect(privacy).toMatchObject({ epsilon: privacy.localEpsilon, delta: 0 });
  });
});

test("the aggregator's choice of features reaches the devices through the plan", async () => {
  // No reading is near x's baseline, so x is kept whatever the noise.
  const features = [
    { name: 'y', range: [-4, 16] },
    { name: 'x', range: [20, 40] },
  ];
  const operator = { method: 'ldp-mean', epsilon: 8, keep: 0.5, baseline: { x: 40 } };
  await whileRunning({ features, operator }, async (pipeline) => {
    await releaseOne(pipeline);
    const keptNow = async () =>
      planInForce(await Promise.all((await pipeline.plans()).map(readPlan)), Date.now()).parameters.focus
        .kept;
    await eventually(keptNow).toEqual([1]);
    const [y, x] = rowsOf((await releaseOne(pipeline)).update.tables.means);
    expect([y.kept, x.kept]).toEqual([0, 1]);
    // A device explores y with chance 0.05, so 18 of 60 do in under one run in 10^9.
    expect(y.reports).toBeLessThan(18);
  });
});
