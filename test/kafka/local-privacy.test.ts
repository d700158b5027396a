import { expect, onTestFinished, test } from 'vitest';
import { Device, memoryStorage } from '../../client/device.js';
import { sleep } from '../../common/sleep.js';
import { readRecords, writeRecords } from '../../tools/topic-access.js';
import { sendFile } from '../../topology/kafka/clients/send.js';
import { runKafka } from '../../topology/kafka/run-kafka.js';
import { loadPipeline } from '../../topology/pipeline/load.js';
import { readHeader } from '../../topology/protocols/local-privacy/wire/open-report.js';
import { decodeShuffled } from '../../topology/protocols/local-privacy/wire/shuffled-records.js';
import { cli, jsonLines, tempFile, toJsonLines } from '../support/cli.js';
import { eventually, KafkaPipeline, privateSettings, uniqueName, useKafka } from '../support/kafka.js';
import { timelyCount, timelyReports, untilTimely } from '../support/live-fleet.js';
import { stream } from '../support/readings.js';
import { readUncommitted } from '../support/uncommitted.js';

const shared = useKafka();
const EVERY_MS = 4000;
const DEVICES = 300;
const total = (updates) => updates.reduce((sum, { count }) => sum + (count ?? 0), 0);
const chunksIn = (values) =>
  values
    .map(decodeShuffled)
    .filter(({ header }) => header.type === 'chunk')
    .map(({ payload }) => Buffer.from(payload));

async function privatePipeline() {
  const settings = await privateSettings();
  // Whatever the load, every report is in some window that is released.
  settings.privacy.minBatch = 1;
  const pipeline = new KafkaPipeline(shared, {
    ...settings,
    window: { every: `${EVERY_MS}ms`, grace: '3s' },
  });
  const file = tempFile('fleet.jsonl', toJsonLines(stream({ minutes: 1, perMinute: DEVICES })));
  return Object.assign(pipeline, {
    settings,
    fleetFile: file,
    async sendFleet() {
      const loaded = await loadPipeline(pipeline.path);
      await untilTimely(pipeline, DEVICES, () => sendFile(loaded, file));
    },
  });
}

test('a shuffler and an aggregator in separate processes lose no window to a rotation of both keys', async () => {
  const pipeline = await privatePipeline();
  await expect(pipeline.sendFleet()).rejects.toThrow(/No plan has been published/);
  const startBoth = () => ['shuffle', 'aggregate'].map((stage) => pipeline.start('--stage', stage));
  let runs = startBoth();
  await eventually(() => pipeline.plans()).toHaveLength(1);
  await pipeline.sendFleet();

  const newKeys = {};
  for (const role of ['shuffler', 'aggregator']) {
    [{ id: newKeys[role] }] = jsonLines(
      (await cli(['keygen', role, pipeline.settings.privacy[`${role}Keys`], '--rotate'])).stdout,
    );
  }
  for (const run of runs) expect((await run.kill('SIGTERM')).code).toBe(0);
  runs = startBoth();
  const newest = async () => JSON.parse((await pipeline.plans()).at(-1));
  await eventually(newest).toMatchObject({
    keys: { shuffler: { id: newKeys.shuffler }, aggregator: { id: newKeys.aggregator } },
  });
  await sleep((await newest()).fromMs - Date.now());
  await pipeline.sendFleet();
  await untilTimely(pipeline, 1, async () => {
    const device = new Device({ maxEpsilon: 6, totalEpsilon: 6, storage: memoryStorage() });
    const value = await device.report(await pipeline.plans(), { x: 1, y: 2 });
    await writeRecords(shared.kafka, [{ topic: pipeline.topic, partition: 0, key: 'real device', value }]);
  });
  const sent = await timelyCount(pipeline);
  expect(sent).toBeGreaterThanOrEqual(2 * DEVICES + 1);
  await writeRecords(shared.kafka, [
    { topic: pipeline.topic, partition: 0, key: 'broken device', value: 'garbage' },
  ]);

  await eventually(async () => total(await pipeline.updates())).toBe(sent);
  const updates = await pipeline.updates();
  expect(updates.map(({ window }, at) => Date.parse(window.start) - at * EVERY_MS)).toEqual(
    Array(updates.length).fill(Date.parse(updates[0].window.start)),
  );
  expect(updates.map(({ privacy }) => privacy.model)).toEqual(Array(updates.length).fill('shuffle'));
  await eventually(() => runs[0].stderr).toMatch(/"length":1,.*Dropped reports/);
  expect(runs.map(({ stderr }) => stderr).join()).not.toContain('real device');
});

test("one sender's open transaction makes no other's report late", async () => {
  const pipeline = await privatePipeline();
  const stop = new AbortController();
  const running = runKafka(await loadPipeline(pipeline.path), { signal: stop.signal });
  onTestFinished(() => (stop.abort(), running));
  await eventually(() => pipeline.plans()).toHaveLength(1);
  const producer = shared.kafka.client.kafka.producer({
    transactionalId: uniqueName(),
    retry: { retries: 20 },
  });
  await producer.connect();
  onTestFinished(() => producer.disconnect());
  const loaded = await loadPipeline(pipeline.path);
  // Reports behind an open transaction cannot be read back, so whether they came in time shows only after it.
  await untilTimely(pipeline, DEVICES, async () => {
    const transaction = await producer.transaction();
    await transaction.send({
      topic: pipeline.topic,
      messages: [{ partition: 0, key: 'slow', value: 'garbage' }],
    });
    await sendFile(loaded, pipeline.fleetFile);
    // Past the end of the reports' window and its grace.
    await sleep(EVERY_MS - (Date.now() % EVERY_MS) + 4500);
    await transaction.abort();
  });
  await eventually(async () => total(await pipeline.updates())).toBe(await timelyCount(pipeline));
});

test('a shuffler killed in mid-emission sends the same batch again, and a reset keeps the ledger', async () => {
  const pipeline = await privatePipeline();
  await pipeline.runToEnd();
  await eventually(() => pipeline.plans()).toHaveLength(1);
  await pipeline.sendFleet();
  const [timely, sent] = [await timelyReports(pipeline), await timelyCount(pipeline)];
  const doomed = pipeline.startDoomed('"type":"chunk"', '--stage', 'shuffle');
  expect((await doomed.exited).code).toBeNull();
  const [first] = timely.get(Math.min(...timely.keys()));
  await writeRecords(shared.kafka, [
    { topic: pipeline.topic, partition: 0, key: 'late', value: first.value },
  ]);
  await sleep(Math.max(...timely.keys()) + EVERY_MS - Date.now());
  await pipeline.runToEnd('--stage', 'shuffle');

  const topic = `${pipeline.name}.shuffled`;
  const uncommitted = () => readUncommitted(shared.kafka, topic);
  const committed = async () => chunksIn((await readRecords(shared.kafka, topic)).map(({ value }) => value));
  await eventually(async () => chunksIn(await uncommitted()).length - (await committed()).length).toBe(1);
  const [aborted, again] = chunksIn(await uncommitted());
  expect(aborted.equals(again)).toBe(true);
  const state = Buffer.concat(
    (await readRecords(shared.kafka, `${pipeline.name}.shuffle-state`)).map(({ value }) => value),
  );
  expect(state.includes(again.subarray(0, 16))).toBe(false);

  const updates = jsonLines((await pipeline.runToEnd()).stdout);
  const { spent, model } = updates.at(-1).privacy;
  expect({ count: total(updates), model }).toEqual({ count: sent, model: 'local' });
  expect(spent).toBeGreaterThan(5.99);
  await shared.admin.deleteTopics({ topics: [`${pipeline.name}.aggregate-state`] });
  await eventually(() => shared.kafka.admin.partitionCount(`${pipeline.name}.aggregate-state`)).toBe(0);
  expect((await pipeline.command('state', 'reset', '--yes')).code).toBe(0);
  pipeline.start();
  await eventually(async () => (await pipeline.updates()).at(-1)).toMatchObject({
    generation: 1,
    privacy: { spent },
  });
});

test('a slow send seals each report when it is due, not before its wait', async () => {
  const pipeline = await privatePipeline();
  pipeline.start();
  await eventually(() => pipeline.plans()).toHaveLength(1);
  const file = tempFile('pair.jsonl', toJsonLines(stream({ minutes: 1, perMinute: 2 })));
  const [loaded, gapMs] = [await loadPipeline(pipeline.path), 1.5 * EVERY_MS];
  const dueMs = Date.now() + gapMs;
  await sendFile(loaded, file, { rate: 1000 / gapMs });
  const reports = await readRecords(shared.kafka, pipeline.topic);
  expect(reports).toHaveLength(2);
  const lastStartMs = Math.max(...reports.map(({ value }) => readHeader(value).windowStartMs));
  expect(lastStartMs + EVERY_MS).toBeGreaterThan(dueMs);
});

test('refuses a source whose times the senders choose', async () => {
  const pipeline = await KafkaPipeline.create(shared, await privateSettings());
  expect(await pipeline.command('run', '--stage', 'shuffle')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/needs message.timestamp.type=LogAppendTime/),
  });
});
