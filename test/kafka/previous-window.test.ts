import { expect, test } from 'vitest';
import { readJsonRecords } from '../../tools/topic-access.js';
import { eventually, KafkaPipeline, uniqueName, useKafka } from '../support/kafka.js';
import { labelsBy, labelsOf, siteReadings } from '../support/previous-window.js';
import { MINUTE, START_MS } from '../support/readings.js';

const shared = useKafka();
const readings = siteReadings(12, 200);
const before = (minute) => readings.filter(({ t }) => t < START_MS + minute * MINUTE);

async function create(settings, partitions) {
  const score = { topic: uniqueName(), by: 'previous-window' };
  const overrides = { groupBy: 'site', score, kafka: { sessionTimeout: '1500ms' }, ...settings };
  const pipeline = await KafkaPipeline.create(shared, overrides, { partitions });
  return { pipeline, scored: () => readJsonRecords(shared.kafka, score.topic) };
}

test('a score process that starts first, is killed, and meets a wrong clock, labels a backlog by the windows before', async () => {
  const { pipeline, scored } = await create({ window: { size: '2m' }, limits: { heldRecords: 100 } }, 2);
  const ahead = { x: 0, y: 0, site: 'a', t: START_MS + 1000 * MINUTE };
  await pipeline.send([...before(1), ahead, ...before(5).slice(before(1).length)]);
  const first = pipeline.start('--stage', 'score');
  // With no other stage at work, it stores what it has read and labels nothing.
  const offsets = () => shared.kafka.admin.committedOffsets(`${pipeline.name}.score`, pipeline.topic);
  await eventually(async () => (await offsets()).filter(({ offset }) => offset > 0)).toHaveLength(2);
  await first.kill('SIGKILL');
  expect(await scored()).toEqual([]);

  const second = pipeline.start('--stage', 'score');
  pipeline.start('--stage', 'summarize,solve');
  await eventually(async () => (await scored()).length).toBeGreaterThan(0);
  await second.kill('SIGKILL');
  await pipeline.send(readings.slice(before(5).length));
  pipeline.start('--stage', 'score');
  await eventually(async () => (await scored()).length).toBe(readings.length);
  expect(labelsOf(await scored())).toEqual(labelsBy(await pipeline.updates(), readings));
});

test('runs to the end label a repartitioned backfill in chunks, with room for few models', async () => {
  const { pipeline, scored } = await create(
    { source: { repartition: true }, device: 'site', window: { size: '3m' }, limits: { modelBytes: 1 } },
    2,
  );
  for (const chunk of [before(3), readings.slice(before(3).length)]) {
    await pipeline.send(chunk);
    await pipeline.runToEnd();
  }
  await eventually(async () => (await scored()).length).toBe(readings.length);
  expect(labelsOf(await scored())).toEqual(labelsBy(await pipeline.updates(), readings));
});
