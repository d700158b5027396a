import { expect, onTestFinished, test } from 'vitest';
import { Device, memoryStorage, newTokenKey } from '../../client/device.js';
import { sleep } from '../../common/sleep.js';
import { readJsonRecords, readRecords, writeRecords } from '../../tools/topic-access.js';
import { sendFile } from '../../topology/kafka/clients/send.js';
import { syntheticRows } from '../../topology/pipeline/synthetic-rows.js';
import { readHeader } from '../../topology/protocols/local-privacy/wire/open-report.js';
import { tempFile, toJsonLines } from '../support/cli.js';
import { eventually, KafkaPipeline, privateSettings, useKafka } from '../support/kafka.js';
import { timelyCount, untilTimely } from '../support/live-fleet.js';
import { built } from '../support/local-privacy.js';
import { sum } from '../support/readings.js';

const shared = useKafka();
const { loadPipeline, runKafka } = built('client/index.js');
const EVERY_MS = 3000;

/** Runs the stages apart, and waits for the first plan. */
async function start({ privacy, ...overrides }) {
  const settings = await privateSettings();
  const pipeline = new KafkaPipeline(shared, {
    ...settings,
    ...overrides,
    privacy: { ...settings.privacy, minBatch: 1, ...privacy },
    window: { every: `${EVERY_MS}ms`, grace: '2s' },
  });
  const [loaded, stop] = [await loadPipeline(pipeline.path), new AbortController()];
  const runs = ['shuffle', 'aggregate'].map((stage) =>
    runKafka(loaded, { stages: [stage], signal: stop.signal }),
  );
  onTestFinished(() => (stop.abort(), Promise.all(runs)));
  await eventually(() => pipeline.plans()).not.toEqual([]);
  return Object.assign(pipeline, { loaded, planTexts: await pipeline.plans() });
}

test('devices answer with the tokens that the shuffler deals, and the update states the loss without them', async () => {
  const keys = await Promise.all(Array.from({ length: 110 }, newTokenKey));
  const roster = tempFile(
    'roster.jsonl',
    toJsonLines(keys.slice(0, 100).map(({ publicKey }, at) => ({ device: `d${at}`, publicKey }))),
  );
  const pipeline = await start({
    features: [{ name: 'state', categories: ['idle', 'alarm'] }],
    operator: { method: 'ldp-histogram', epsilon: 4, mechanism: 'joint', tokens: 120 },
    privacy: { roster },
  });
  const dealt = () => readRecords(shared.kafka, `${pipeline.name}.tokens`);

  const windowOf = ({ value }) => readHeader(value).windowStartMs;
  let lastStartMs = -Infinity;
  await untilTimely(pipeline, keys.length, async () => {
    // The newest deal is for a window that has not begun, which leaves time to seal the reports.
    await eventually(async () => Math.max(...(await dealt()).map(windowOf))).toBeGreaterThan(lastStartMs);
    const tokens = await dealt();
    const startMs = (lastStartMs = Math.max(...tokens.map(windowOf)));
    const records = keys.map(async ({ privateKey: tokenKey }, at) => {
      const own = tokens.filter(({ key }) => String(key) === `d${at}`).map(({ value }) => value);
      const device = new Device({ maxEpsilon: 4, totalEpsilon: 4, storage: memoryStorage(), tokenKey });
      return {
        topic: pipeline.topic,
        partition: 0,
        key: `d${at}`,
        value: await device.report(pipeline.planTexts, { state: 'idle' }, startMs, own),
      };
    });
    const sealed = await Promise.all(records);
    await sleep(Math.max(0, startMs - Date.now()));
    await writeRecords(shared.kafka, sealed);
  });
  const ownUpdate = async () =>
    (await pipeline.updates()).find(({ window }) => Date.parse(window.end) > lastStartMs);
  await eventually(ownUpdate).toBeDefined();
  const { count, details, privacy, estimates } = await ownUpdate();
  expect([count, details.tokensUsed]).toEqual([110, 100]);
  expect(estimates[0].value).toBeGreaterThan(0.8);
  const losses = [
    details.nominalEpsilon,
    privacy.epsilon,
    details.allReportsEpsilon,
    privacy.localEpsilon,
    4,
  ];
  expect(losses).toEqual([...new Set(losses)].sort());
});

test('send keeps categories as text, and each update commits with its synthetic rows', async () => {
  const topic = `rows-${crypto.randomUUID()}`;
  const pipeline = await start({
    features: [
      { name: 'code', categories: ['7', '007'] },
      { name: 'x', range: [0, 8] },
    ],
    operator: { method: 'ldp-joint', epsilon: 40 },
    synthetic: { topic, rows: 30 },
  });
  const file = tempFile('fleet.csv', `code,x\n${'007,5\n'.repeat(20)}`);
  const withResult = async () => (await pipeline.updates()).filter(({ count }) => count > 0);
  await untilTimely(pipeline, 20, () => sendFile(pipeline.loaded, file));
  await eventually(async () => sum((await withResult()).map(({ count }) => count))).toBe(
    await timelyCount(pipeline),
  );
  const expected = (await withResult()).flatMap((update) => [...syntheticRows(pipeline.loaded, update)]);
  expect(expected.length).toBeGreaterThanOrEqual(30);
  expect(expected.filter(({ code, x }) => code !== '007' || x < 4 || x > 6)).toEqual([]);
  await eventually(() => readJsonRecords(shared.kafka, topic)).toEqual(expected);
});
