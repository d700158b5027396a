import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { subscribe } from '../../client/subscriber.js';
import { sleep } from '../../common/sleep.js';
import { freePort } from '../../tools/broker/ports.js';
import { startBroker } from '../../tools/broker/start.js';
import { projectPath } from '../../tools/project.js';
import { mixture } from '../../tools/simulation/synthetic.js';
import { connectTo } from '../../tools/topic-access.js';
import { hasHelm, hasPromtool, render } from '../support/helm.js';
import { eventually, KafkaPipeline, useKafka } from '../support/kafka.js';
import { imageRoot, startPod } from '../support/pod.js';
import { START_MS, stream } from '../support/readings.js';

const shared = useKafka();

test.runIf(hasHelm() && hasPromtool())(
  "the chart's Deployment and test run as rendered, from the files of the image",
  async () => {
    const pipeline = await KafkaPipeline.create(shared);
    const spec = {
      source: { topic: pipeline.topic },
      features: ['x', 'y'],
      time: 't',
      groupBy: 'device',
      window: { every: '1m' },
      operator: { method: 'bico', k: 3 },
      device: 'device',
      monitor: {},
    };
    const rendered = await render('minimal', {
      kafka: { brokers: [shared.address] },
      http: { host: '127.0.0.1', port: await freePort() },
      pipelines: { [pipeline.name]: { spec } },
    });
    const root = imageRoot();
    const pod = startPod(
      root,
      rendered.find('Deployment', `demo-${pipeline.name}`).spec.template.spec,
      rendered,
    );
    await eventually(() => pod.probe('startupProbe')).toBe(200);
    await eventually(() => pod.probe('readinessProbe')).toBe(200);
    expect(pod.output.match(/Task started/g)).toHaveLength(12);
    await pipeline.send([...stream({ minutes: 3, perMinute: 400 }), 'garbage']);
    await eventually(() => pipeline.updates()).toHaveLength(80);
    expect(await pod.probe('livenessProbe')).toBe(200);

    const scrape = async () => (await pod.get({ path: '/metrics', port: 'http' })).text();
    await eventually(scrape).toMatch(/^barycast_readings_total\S* 1201$/m);
    await eventually(scrape).toMatch(/^barycast_updates_total\S* 80$/m);
    await eventually(scrape).toMatch(/^barycast_devices\{state="learning"\S* 40$/m);
    const metrics = await scrape();
    expect(metrics).toMatch(/^barycast_rejected_readings_total\{reason="unparsable"\S* 1$/m);
    expect(metrics).not.toMatch(/"d\d+"/);
    execFileSync('promtool', ['check', 'metrics'], { input: metrics });
    const named = ['dashboard.json', 'alerts.yaml'].flatMap((file) =>
      readFileSync(projectPath('helm/files', file), 'utf8').match(/\b(barycast|process)_(?!release)\w+/g),
    );
    expect(named.length).toBeGreaterThan(12);
    expect(
      named.filter((name) => !metrics.includes(`${name}{`) && !metrics.includes(`# TYPE ${name} `)),
    ).toEqual([]);

    const check = startPod(root, rendered.find('Pod', `demo-${pipeline.name}-check`).spec, rendered);
    expect(await check.exited, check.output).toBe(0);
    pod.child.kill('SIGTERM');
    expect(await pod.exited).toBe(0);
    expect(pod.output).not.toMatch(/Warning/);
  },
);

async function startServing(pipeline, stuckAfter) {
  const port = await freePort();
  const run = pipeline.start('--http', String(port), '--stuck-after', stuckAfter);
  const status = (path) =>
    fetch(`http://127.0.0.1:${port}${path}`).then(
      (response) => response.status,
      () => 0,
    );
  await eventually(() => status('/readyz')).toBe(200);
  return { run, status };
}

test('/healthz holds while the topic is quiet and while the broker is away', async () => {
  const broker = await startBroker();
  onTestFinished(() => broker.stop());
  const kafka = await connectTo([broker.address]);
  const { run, status } = await startServing(
    await KafkaPipeline.create({ address: broker.address, kafka }),
    '1s',
  );
  await kafka.close();
  await sleep(2000);
  expect(await status('/healthz')).toBe(200);
  await broker.stop();
  await eventually(() => run.stderr).toMatch(/Trying again/);
  for (let second = 0; second < 4; second++, await sleep(1000)) expect(await status('/healthz')).toBe(200);
  expect((await run.kill('SIGTERM')).code).toBe(0);
});

test('/healthz fails while a task is stuck in one step', async () => {
  const pipeline = await KafkaPipeline.create(
    shared,
    { features: [1, 2], time: 3, operator: { method: 'kmeans', k: 5000, threads: 1 } },
    { partitions: 1 },
  );
  const { status } = await startServing(pipeline, '1ms');
  const points = mixture(30_000, 2, 1);
  const rows = Array.from({ length: 30_000 }, (_, at) => [
    points[2 * at],
    points[2 * at + 1],
    START_MS + 3 * at,
  ]);
  await pipeline.send([0, 1, 2].map((third) => rows.slice(10_000 * third, 10_000 * (third + 1))));
  await eventually(() => status('/healthz')).toBe(503);
});

test('a subscriber gets the latest model of each group, and labels readings in its metric', async () => {
  const features = [
    { name: 'x', type: 'angle' },
    { name: 'y', range: [0, 0.5] },
  ];
  const pipeline = await KafkaPipeline.create(shared, {
    features,
    groupBy: 'site',
    sink: { format: 'avro' },
    operator: { method: 'bico', k: 2 },
  });
  const readings = [0, 60_000].flatMap((ms) =>
    [
      [359, 0],
      [3, 0],
      [90, 1],
      [90, 1],
    ].map(([x, y]) => ({ x, y, t: START_MS + ms, site: 'a' })),
  );
  await pipeline.send(readings, () => 0);
  await pipeline.runToEnd();

  const subscription = subscribe({
    brokers: [shared.address],
    topic: `${pipeline.name}.centroids`,
    format: 'avro',
  });
  for await (const { sequence } of subscription) if (sequence === 1) break;
  const model = subscription.models.get('a');
  const { id } = model.update.centroids.find(({ position }) => position[0] < 45);
  expect(model.update.sequence).toBe(1);
  expect(model.assign({ x: 358, y: '2' })).toEqual({
    id,
    distance: expect.closeTo(5, 2),
    score: expect.closeTo(2.5, 2),
  });
  expect(model.assign([90, 1.5])).toMatchObject({ id: 1 - id, distance: expect.closeTo(1, 9) });
  expect(() => model.assign({ x: 1 })).toThrow(/no number for "y"/);
  expect(() => subscribe({ brokers: [], topic: 't' })).toThrow(/brokers must not be empty/);
});
