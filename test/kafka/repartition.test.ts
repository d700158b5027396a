import { expect, test } from 'vitest';
import { seededRandom } from '../../operators/core/random.js';
import { readJsonRecords } from '../../tools/topic-access.js';
import { eventually, KafkaPipeline, useKafka, withoutName } from '../support/kafka.js';
import { START_MS } from '../support/readings.js';
import { countOf } from '../support/shaping.js';

const shared = useKafka();
const NAMES = ['x', 'y', 'unused'];
const settings = {
  source: { pivot: { name: 'metric', value: 'value' }, repartition: true },
  features: ['x', { name: 'spread', value: 'std(y, "5s")' }],
  device: 'pump',
  kafka: { sessionTimeout: '1500ms' },
};

/** Each name has a partition of its own, as behind an MQTT bridge. */
function narrow(fromMs, seconds, pumps) {
  const random = seededRandom(String(fromMs));
  return Array.from({ length: seconds * pumps * NAMES.length }, (_, at) => ({
    t: fromMs + 1000 * Math.floor(at / (pumps * NAMES.length)),
    pump: `p${Math.floor(at / NAMES.length) % pumps}`,
    metric: NAMES[at % NAMES.length],
    value: Math.round(1000 * random()),
  }));
}

test('kills change no update of a repartitioned pivot, and every value is accounted for', async () => {
  const broken = await KafkaPipeline.create(shared, settings, { partitions: 3 });
  const messages = narrow(START_MS, 400, 12).map((message, at) => (at % 1501 === 0 ? 'garbage' : message));
  const committed = async () =>
    (
      await shared.kafka.admin.committedOffsets(`${broken.name}.summarize`, `${broken.name}.repartition`)
    ).reduce((total, { offset }) => total + offset, 0);
  for (let kill = 0; kill < 3; kill++) {
    const before = await committed();
    await broken.send(messages.slice(kill * 3700, (kill + 1) * 3700));
    const run = broken.start();
    await eventually(committed).toBeGreaterThan(before);
    await run.kill('SIGKILL');
  }
  await broken.send(messages.slice(3 * 3700));
  const unbroken = await KafkaPipeline.create(shared, {
    ...settings,
    source: { ...settings.source, topic: broken.topic },
  });
  await Promise.all([broken.runToEnd(), unbroken.runToEnd()]);

  // Of the ten bad messages, seven leave a reading without one of its values.
  for (const pipeline of [broken, unbroken]) {
    await eventually(async () => countOf(await pipeline.updates())).toBe(400 * 12 - 7);
    await eventually(async () => (await pipeline.rejections()).map(({ reason }) => reason).sort()).toEqual([
      ...Array(7).fill('missing-feature'),
      ...Array(10).fill('unparsable'),
    ]);
  }
  expect(withoutName(await broken.updates())).toEqual(withoutName(await unbroken.updates()));

  const { stdout, code } = await broken.command('check', '--output', 'table');
  expect(code).toBe(0);
  expect(stdout).toMatch(/time +device +x +spread\n20\S+ +p\d+ +\d+ +0\n/);
  broken.edit({ source: { ...settings.source, repartition: false } });
  expect((await broken.command('run', '--until-end')).stderr).toContain('source.repartition is now unset');
});

test('two processes close live windows past an empty partition, and score every reading', async () => {
  const window = { every: '2s', grace: '1s', idleAfter: '2s' };
  const pipeline = await KafkaPipeline.create(shared, {
    ...settings,
    window,
    score: { topic: `scored-${Date.now()}` },
  });
  const runs = [pipeline.start(), pipeline.start()];
  for (const run of runs) await eventually(() => run.stderr).toContain('Task started');
  await pipeline.send(narrow(Date.now() - 3000, 4, 10), (at) => at % NAMES.length);
  await eventually(async () => countOf(await pipeline.updates())).toBe(40);
  await eventually(() => readJsonRecords(shared.kafka, pipeline.overrides.score.topic)).toHaveLength(40);
  expect(await pipeline.rejections()).toEqual([]);
});
