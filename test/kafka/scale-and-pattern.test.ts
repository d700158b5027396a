import { expect, test } from 'vitest';
import { readJsonRecords, writeRecords } from '../../tools/topic-access.js';
import { prepare } from '../../topology/kafka/admin/setup.js';
import { offerScale, readScale } from '../../topology/kafka/state/stored-scale.js';
import { loadPipeline } from '../../topology/pipeline/load.js';
import { Model } from '../../topology/updates/model.js';
import { eventually, KafkaPipeline, uniqueName, useKafka, withoutName } from '../support/kafka.js';
import { MINUTE, START_MS } from '../support/readings.js';

const shared = useKafka();
/** These take a minute more. */
const isLong = Boolean(process.env.BARYCAST_LONG_TESTS);

/** 300 readings in each of these minutes. */
const minutes = (from, to, factor = 1) =>
  Array.from({ length: 300 * (to - from) }, (_, at) => ({
    t: START_MS + from * MINUTE + 200 * at,
    x: factor * (200 + ((at * 37) % 61)),
    y: at % 3 ? 0.1 : 0.3,
  }));
const RANGES = [
  [200, 260],
  [0.1, 0.3],
];
const rangesOf = ({ metric }) => metric.map(({ range }) => range);
const counts = async (pipeline) => (await pipeline.updates()).map(({ count }) => count);

test('scale: auto waits on an empty topic, is measured once, and reaches solve and score in other processes', async () => {
  const scored = uniqueName();
  const pipeline = await KafkaPipeline.create(
    shared,
    { scale: 'auto', score: { topic: scored } },
    { partitions: 2 },
  );
  expect((await pipeline.runToEnd()).stderr).toContain('no readings on which to measure');
  const solver = pipeline.start('--stage', 'solve', '--http', '0');
  const summarizer = pipeline.start('--stage', 'summarize');
  for (const run of [solver, summarizer])
    await eventually(() => run.stderr).toContain('Waiting for readings');
  const [, port] = /"port":(\d+)/.exec(solver.stderr);
  for (const path of ['readyz', 'healthz'])
    expect((await fetch(`http://127.0.0.1:${port}/${path}`)).status).toBe(200);

  await pipeline.send(minutes(0, 4));
  await eventually(() => counts(pipeline)).toEqual([300, 300, 300]);
  await Promise.all([solver.kill('SIGTERM'), summarizer.kill('SIGTERM')]);
  await pipeline.send(minutes(4, 8, 10));
  await pipeline.runToEnd();
  const updates = await pipeline.updates();
  expect(updates.map(rangesOf)).toEqual(Array(8).fill(RANGES));
  const [{ reading, distance, sequence }] = await readJsonRecords(shared.kafka, scored);
  expect(new Model(updates[sequence]).assign(reading).distance).toBeCloseTo(distance, 9);
  expect((await pipeline.command('state', 'inspect')).stderr).toContain('"x" 200 to 260');
});

test('the first ranges that are stored for a generation count', async () => {
  const pipeline = await loadPipeline(
    (await KafkaPipeline.create(shared, { scale: 'auto' }, { partitions: 1 })).path,
  );
  const { control } = await prepare(shared.kafka, pipeline);
  const scale = (high) => ['x', 'y'].map((name) => ({ name, range: [0, high] }));
  for (const high of [3, 1, 2]) await offerScale(shared.kafka, pipeline, control, scale(high));
  expect(await readScale(shared.kafka, pipeline, control)).toEqual(scale(3));
  expect(await readScale(shared.kafka, pipeline, { ...control, generation: 1 })).toBeUndefined();
});

test.runIf(isLong)(
  'a kill while the ranges are stored changes no update of a narrow topic, and a reset measures again',
  async () => {
    const source = { pivot: { name: 'metric', value: 'value' }, repartition: true };
    const settings = { scale: 'auto', device: 'id', source };
    const narrow = (rows) =>
      rows.flatMap((row) => ['x', 'y'].map((metric) => ({ t: row.t, id: 'a', metric, value: row[metric] })));
    const broken = await KafkaPipeline.create(shared, settings, { partitions: 2 });
    const waiting = broken.start();
    await eventually(() => waiting.stderr).toContain('Waiting for readings');
    expect((await waiting.kill('SIGTERM')).code).toBe(0);
    await broken.send(narrow(minutes(0, 4)));
    const unbroken = await KafkaPipeline.create(shared, {
      ...settings,
      source: { ...source, topic: broken.topic },
    });
    expect((await broken.startDoomed('scale/0/', '--until-end').exited).code).toBeNull();
    await Promise.all([broken.runToEnd(), unbroken.runToEnd()]);
    expect((await broken.updates()).map(rangesOf)).toEqual(Array(4).fill(RANGES));
    expect(withoutName(await broken.updates())).toEqual(withoutName(await unbroken.updates()));

    await broken.send(narrow(minutes(4, 8, 10)));
    expect((await broken.command('state', 'reset', '--yes')).code).toBe(0);
    await broken.runToEnd();
    expect(rangesOf((await broken.updates()).at(-1))[0]).toEqual([0, 3000]);
  },
);

test.runIf(isLong)('ranges that are lost are not measured again in silence', async () => {
  const pipeline = await KafkaPipeline.create(shared, { scale: 'auto' }, { partitions: 1 });
  await pipeline.send(minutes(0, 2));
  await pipeline.runToEnd();
  const topic = `${pipeline.name}.control`;
  const key = [...(await shared.kafka.readTable(topic, 0)).keys()].find((key) => key.startsWith('scale/'));
  await writeRecords(shared.kafka, [{ topic, partition: 0, key, value: null }]);
  expect((await pipeline.command('run', '--until-end')).stderr).toMatch(
    /ranges of scale: auto are gone.*reset/,
  );
});

/** A pipeline whose pattern also fits the names of its own topics. */
function matching(overrides = {}) {
  const pipeline = new KafkaPipeline(shared, {}, 1);
  const edit = (source) =>
    pipeline.edit({
      ...overrides,
      source: { topic: { pattern: `${pipeline.name}\\..*` }, ...overrides.source, ...source },
    });
  edit({});
  const create = (suffix) =>
    shared.kafka.admin.createTopics([{ topic: `${pipeline.name}.${suffix}`, partitions: 1, settings: {} }]);
  const send = (suffix, rows) =>
    writeRecords(
      shared.kafka,
      rows.map((row) => ({
        topic: `${pipeline.name}.${suffix}`,
        partition: 0,
        key: null,
        value: JSON.stringify(row),
      })),
    );
  return { pipeline, edit, create, send };
}

test('a pattern waits for a match, and two processes pick up a new topic before its windows close', async () => {
  const { pipeline, create, send } = matching({ source: { start: 'latest' } });
  const runs = [pipeline.start(), pipeline.start()];
  for (const run of runs) await eventually(() => run.stderr).toContain('No topic matches');
  await create('b');
  await send('b', minutes(0, 3));
  await eventually(() => counts(pipeline)).toEqual([300, 300]);
  await create('a');
  await send('a', minutes(2, 6));
  await send('b', minutes(3, 6));
  await eventually(() => counts(pipeline)).toEqual([300, 300, 600, 600, 600]);
  expect(await pipeline.rejections()).toEqual([]);
  for (const run of runs) expect((await run.kill('SIGTERM')).code).toBe(0);
});

test.runIf(isLong)(
  'the commands cope with a pattern that has no match, a new one and a deleted one',
  async () => {
    const { pipeline, edit, create, send } = matching({ groupBy: '$topic' });
    const failure = async (...args) => {
      const { code, stderr } = await pipeline.command(...args);
      expect(code).toBeGreaterThan(0);
      return stderr;
    };
    const output = async (...args) => {
      const { code, stdout, stderr } = await pipeline.command(...args);
      expect(code, stdout + stderr).toBe(0);
      return stdout;
    };
    expect(await failure('run', '--until-end')).toContain('No topic matches');
    expect(await output('check')).toMatch(/warning.*No topic matches|No topic matches.*warning/);
    expect(await output('topics')).toContain('<match>');
    expect(await failure('send', pipeline.path)).toContain('names no topic to send to');
    for (const suffix of ['a', 'b']) {
      await create(suffix);
      await send(suffix, minutes(0, 1));
      expect(await output('check')).toContain(`topic ${pipeline.name}.${suffix}`);
      if (suffix === 'a') await output('state', 'reset', '--yes');
    }
    await pipeline.runToEnd();
    expect((await pipeline.updates()).map(({ group }) => group.at(-1))).toEqual(['a', 'b']);
    await create('c');
    for (const command of ['topics', 'check'])
      expect(await output(command)).toContain(`summarize-state.${pipeline.name}.c`);
    expect(await output('state', 'inspect')).toContain(`summarize-state.${pipeline.name}.b`);
    await output('state', 'adopt');

    const run = pipeline.start();
    await eventually(() => run.stderr).toContain('Task started');
    await shared.admin.deleteTopics({ topics: [`${pipeline.name}.b`] });
    expect((await run.exited).stderr).toMatch(/\.b.* was deleted.*onGap/);
    expect(await failure('run', '--until-end')).toMatch(/\.b, which matched the pattern, was deleted/);
    edit({ onGap: 'skip' });
    for (let again = 0; again < 2; again++) await pipeline.runToEnd();
    expect((await pipeline.rejections()).map(({ reason }) => reason)).toEqual(['deleted']);
    edit({ topic: { pattern: `${pipeline.name}\\.[ac]` } });
    expect(await failure('run', '--until-end')).toContain('source.topic is now the pattern');
  },
);

test.runIf(isLong)(
  'with onGap: skip, a pipeline that repartitions and scores follows topics as they come and go',
  async () => {
    const scored = uniqueName();
    const { pipeline, create, send } = matching({
      scale: 'auto',
      device: '$topic',
      score: { topic: scored },
      source: { repartition: true, onGap: 'skip' },
    });
    await create('b');
    await send('b', minutes(0, 4));
    const run = pipeline.start();
    await eventually(async () => (await counts(pipeline)).length).toBe(3);
    await create('a');
    await send('a', minutes(4, 7));
    await send('b', minutes(4, 7));
    await eventually(() => counts(pipeline)).toEqual([300, 300, 300, 300, 600, 600]);
    await shared.admin.deleteTopics({ topics: [`${pipeline.name}.b`] });
    await send('a', minutes(7, 9));
    await eventually(async () => (await counts(pipeline)).length).toBe(8);
    expect((await counts(pipeline)).at(-1)).toBe(300);
    await eventually(async () => (await readJsonRecords(shared.kafka, scored)).length).toBeGreaterThan(3000);
    expect((await run.kill('SIGTERM')).code).toBe(0);
  },
);

test.runIf(isLong)(
  'what was read of a deleted topic is still published, and it is read again if it comes back',
  async () => {
    const { pipeline, create, send } = matching({ source: { onGap: 'skip' } });
    for (const suffix of ['a', 'b']) {
      await create(suffix);
      await send(suffix, minutes(0, 2));
    }
    const runs = [pipeline.start(), pipeline.start()];
    await eventually(() => counts(pipeline)).toEqual([600]);
    await shared.admin.deleteTopics({ topics: [`${pipeline.name}.b`] });
    await send('a', minutes(2, 4));
    await eventually(() => counts(pipeline)).toEqual([600, 600, 300]);
    expect(await pipeline.rejections()).toMatchObject([{ reason: 'deleted', origin: { offset: 600 } }]);
    await create('b');
    await send('b', minutes(3, 6));
    await send('a', minutes(4, 6));
    await eventually(() => counts(pipeline)).toEqual([600, 600, 300, 600, 600]);
    for (const run of runs) expect((await run.kill('SIGTERM')).code).toBe(0);
  },
);

test.runIf(isLong)('kills while topics are picked up lose and repeat no reading', async () => {
  const { pipeline, create, send } = matching({ scale: 'auto', kafka: { sessionTimeout: '1500ms' } });
  const suffixes = ['f', 'e', 'd', 'c', 'b', 'a'];
  for (const [at, suffix] of suffixes.entries()) {
    const run = pipeline.start();
    if (at > 0) await eventually(() => run.stderr).toContain('Task started');
    await create(suffix);
    await send(
      suffix,
      minutes(at, at + 4).filter(({ t }) => t >= START_MS + 5 * MINUTE || at === 0),
    );
    await eventually(() => run.stderr).toMatch(
      at % 2 ? /Starting the stages again/ : new RegExp(`${pipeline.name}\\.${suffix}"`),
    );
    await run.kill('SIGKILL');
  }
  await pipeline.runToEnd();
  expect(await counts(pipeline)).toEqual([300, 300, 300, 300, 1200, 900, 600, 300]);
  expect(await pipeline.rejections()).toEqual([]);
});
