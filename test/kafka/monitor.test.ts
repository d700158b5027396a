import { expect, test } from 'vitest';
import { createMonitor } from '../../client/operators.js';
import { subscribeEvents } from '../../client/subscriber.js';
import { readJsonRecords } from '../../tools/topic-access.js';
import { cli, tempFile, toJsonLines } from '../support/cli.js';
import { eventually, KafkaPipeline, useKafka } from '../support/kafka.js';
import { byDevice, FLEET, fleetReadings, typesOf } from '../support/monitor.js';

const shared = useKafka();
const readings = fleetReadings(6);
const settings = { ...FLEET, operator: undefined, kafka: { sessionTimeout: '1500ms' } };
const linesOf = ({ stdout }) =>
  stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
const eventsOf = (pipeline) => readJsonRecords(shared.kafka, `${pipeline.name}.events`);

function send(pipeline, some) {
  const first = pipeline.sent;
  return pipeline.send(some, (at) => Number(some[at - first].pump.slice(1)) % pipeline.partitions);
}

function inMemory(keys = {}) {
  const monitor = createMonitor({ ...FLEET, ...keys });
  return {
    events: byDevice(readings.flatMap((reading) => monitor.watch(reading))),
    devices: byDevice(monitor.devices()),
  };
}

test('ten kills change no event, and a file gives the same', async () => {
  const pipeline = await KafkaPipeline.create(shared, settings, { partitions: 2 });
  const part = Math.ceil(readings.length / 11);
  const committed = async () =>
    (await shared.kafka.admin.committedOffsets(`${pipeline.name}.monitor`, pipeline.topic)).reduce(
      (sum, { offset }) => sum + offset,
      0,
    );
  for (let kill = 0; kill < 10; kill++) {
    const before = await committed();
    await send(pipeline, readings.slice(kill * part, (kill + 1) * part));
    // Every other run dies within a transaction, and the rest just after one.
    const run = kill % 2 ? pipeline.startDoomed('"lastHeard"') : pipeline.start();
    if (kill % 2) await run.exited;
    else await eventually(committed).toBeGreaterThan(before);
    await run.kill('SIGKILL');
  }
  await send(pipeline, readings.slice(10 * part));
  await pipeline.runToEnd();

  const file = tempFile(
    'file.yaml',
    JSON.stringify({ ...FLEET, source: { file: tempFile('in.jsonl', toJsonLines(readings)) } }),
  );
  const ofFile = byDevice(linesOf(await cli(['run', file])));
  expect(new Set(typesOf(ofFile)).size).toBe(6);
  await eventually(async () => byDevice(await eventsOf(pipeline))).toEqual(ofFile);
  const states = async () =>
    new Map(
      (await readJsonRecords(shared.kafka, `${pipeline.name}.devices`)).map((state) => [state.device, state]),
    );
  await eventually(async () => byDevice([...(await states()).values()])).toEqual(inMemory().devices);
});

test('a running pipeline counts its devices, and relearns one from then on', async () => {
  const pipeline = await KafkaPipeline.create(
    shared,
    { ...settings, monitor: { learn: 600 } },
    { partitions: 2 },
  );
  const cut = 6 * 940;
  await send(pipeline, readings.slice(0, cut));
  const run = pipeline.start('--http', '0');
  await eventually(() => run.stderr).toMatch(/"port":\d+/);
  const metrics = async () =>
    (await fetch(`http://127.0.0.1:${/"port":(\d+)/.exec(run.stderr)[1]}/metrics`)).text();
  await eventually(metrics).toMatch(/barycast_open_alerts\S* 6\n/);

  expect((await pipeline.command('relearn', '--device', 'pp1')).stderr).toContain(
    'no device "pp1". Did you mean "p1"?',
  );
  expect((await pipeline.command('relearn', '--device', 'p1')).code).toBe(0);
  await eventually(metrics).toMatch(
    /devices\{state="learning"\S* 1\n.*"watched"\S* 5\n[^]*open_alerts\S* 5\n/,
  );
  await run.kill();

  // What was written before a request is not learned from, even if it is read after.
  const more = fleetReadings(6, 1700).slice(cut);
  await send(pipeline, more.slice(0, 6 * 60));
  await pipeline.command('relearn', '--device', 'p3');
  await send(pipeline, more.slice(6 * 60));
  await pipeline.runToEnd();
  await eventually(async () =>
    byDevice(await eventsOf(pipeline)).flatMap(({ type, device, reading }) =>
      type === 'learned' && reading > 600 ? [[device, reading]] : [],
    ),
  ).toEqual([
    ['p1', 1540],
    ['p3', 1600],
  ]);
});

test('switched on beside an operator, with repartition and Avro, it gives typed events, and learn reads the topic', async () => {
  const keys = {
    ...FLEET,
    source: { repartition: true },
    sink: { format: 'avro' },
    window: { every: '100s' },
  };
  const pipeline = await KafkaPipeline.create(shared, { ...keys, monitor: undefined }, { partitions: 3 });
  await pipeline.send(readings.slice(0, 3000), (at) => Math.floor(at / 7) % 3);
  await pipeline.runToEnd();
  pipeline.edit({ monitor: FLEET.monitor });
  await pipeline.send(readings.slice(3000), (at) => Math.floor(at / 7) % 3);
  await pipeline.runToEnd();

  const subscription = subscribeEvents({
    brokers: [shared.address],
    topic: `${pipeline.name}.events`,
    format: 'avro',
    untilEnd: true,
  });
  await eventually(async () => {
    const events = [];
    for await (const event of subscription) events.push(event);
    return byDevice(events);
  }).toEqual(inMemory().events);
  const [tail, learned, check] = await Promise.all([
    pipeline.command('tail', '--events', '--until-end'),
    pipeline.command('learn', '--to', new Date(readings[3600].t).toISOString(), '--out', '-'),
    pipeline.command('check'),
  ]);
  expect(byDevice(linesOf(tail))).toEqual(inMemory().events);
  expect(JSON.parse(learned.stdout)).toMatchObject({ devices: 6, baseline: { readings: 3600 } });
  expect(linesOf(check)).toContainEqual(
    expect.objectContaining({ check: `topic ${pipeline.name}.devices`, detail: 'exists' }),
  );
});
