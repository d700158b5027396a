import { spawn } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { loadPipeline, runKafka } from '../../client/index.js';
import { cachePath } from '../../tools/cache.js';
import { projectPath } from '../../tools/project.js';
import { readJsonRecords } from '../../tools/topic-access.js';
import { registerMethod } from '../../topology/pipeline/methods.js';
import { cli, jsonLines } from '../support/cli.js';
import { INSTALL_TOOLS } from '../support/helm.js';
import { eventually, KafkaPipeline, uniqueName, useKafka } from '../support/kafka.js';
import { CENTRES, stream, sum } from '../support/readings.js';
import { hasTool } from '../support/tools.js';

const shared = useKafka();

test('scoring, switched on later, writes each reading once through kill -9s, by the newest model', async () => {
  const pipeline = await KafkaPipeline.create(shared, { kafka: { sessionTimeout: '1500ms' } });
  const readings = stream({ minutes: 4, perMinute: 500 });
  await pipeline.send([...readings.slice(0, 500), 'garbage']);
  const [{ centroids }] = jsonLines((await pipeline.runToEnd()).stdout);
  const topic = uniqueName();
  pipeline.edit({ score: { topic } });
  const scored = () => readJsonRecords(shared.kafka, topic);
  for (const from of [500, 1000]) {
    const before = (await scored()).length;
    await pipeline.send(readings.slice(from, from + 500));
    const run = pipeline.start('--stage', 'score');
    await eventually(async () => (await scored()).length).toBeGreaterThan(before);
    await run.kill();
  }
  await pipeline.send(readings.slice(1500));
  await pipeline.runToEnd();

  await eventually(scored).toHaveLength(2000);
  const all = (await scored()).sort((a, b) => a.reading.t - b.reading.t);
  expect(all.map(({ reading }) => reading)).toEqual(readings.map(({ x, y, t }) => ({ x, y, t })));
  expect([all.some(({ sequence }) => sequence === 0), all.at(-1).sequence]).toEqual([true, 3]);
  const idNear = ({ x, y }) =>
    centroids.find(({ position }) => Math.hypot(position[0] - x, position[1] - y) < 6).id;
  expect(all.map(({ cluster }) => cluster)).toEqual(readings.map(idNear));
  expect(await pipeline.rejections()).toHaveLength(1);
});

test('init drafts a pipeline from a topic that runs as it is', async () => {
  const pipeline = await KafkaPipeline.create(shared);
  await pipeline.send(stream({ minutes: 3, perMinute: 600 }));
  const { stdout } = await cli(['init', pipeline.topic, '--brokers', shared.address, '--out', '-']);
  writeFileSync(pipeline.path, stdout);
  const updates = jsonLines((await pipeline.runToEnd()).stdout);
  expect(updates).toMatchObject(
    Array(3).fill({ count: 600, features: ['x', 'y'], centroids: CENTRES.map(() => ({})) }),
  );
});

test("a method of one's own is solved in the worker thread too", async () => {
  await registerMethod(projectPath('examples/mean-method.js'));
  const pipeline = await KafkaPipeline.create(shared, { operator: { method: 'mean' } });
  const readings = stream({ minutes: 1, perMinute: 100 });
  await pipeline.send(readings);
  const updates = [];
  await runKafka(await loadPipeline(pipeline.path), {
    untilEnd: true,
    onUpdate: (update) => updates.push(update),
  });
  expect(updates[0].centroids[0].position[0]).toBeCloseTo(sum(readings.map(({ x }) => x)) / 100, 9);
});

const python = existsSync(cachePath('python/installed-confluent-kafka'))
  ? cachePath('python/bin/python')
  : 'python-with-confluent-kafka';
test.runIf(hasTool(python, INSTALL_TOOLS))(
  'the Python example reads updates with nothing of ours',
  async () => {
    const pipeline = await KafkaPipeline.create(shared);
    await pipeline.send(stream({ minutes: 1, perMinute: 100 }));
    const [{ centroids }] = jsonLines((await pipeline.runToEnd()).stdout);
    const script = projectPath('examples/subscribe.py');
    const child = spawn(python, [script, shared.address, `${pipeline.name}.centroids`]);
    onTestFinished(() => void child.kill());
    let printed = '';
    child.stdout.on('data', (text) => (printed += text));
    await eventually(() => printed).toMatch(/\n/);
    expect(jsonLines(printed)[0].centroids).toEqual(centroids.map(({ position: [x, y] }) => ({ x, y })));
    expect(readFileSync(script, 'utf8')).not.toMatch(/import.*barycast/i);
  },
);
