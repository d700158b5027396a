import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { runFile } from '../../../client/index.js';
import { layoutOf } from '../../../topology/pipeline/layout.js';
import { NOT_YET } from '../../../topology/stages/labelling.js';
import { ModelShelf } from '../../../topology/stages/model-shelf.js';
import { jsonLines, tempFile, toJsonLines } from '../../support/cli.js';
import { runStream, TestDriver, testPipeline } from '../../support/embedded.js';
import { labelsBy, labelsOf, siteReadings } from '../../support/previous-window.js';
import { MINUTE, START_MS, stream } from '../../support/readings.js';

const by = 'previous-window';
const onTopic = { source: { topic: 'in' }, kafka: { brokers: 'h:1' }, score: { topic: 'out', by } };
const operator = { method: 'bico', k: 3, coresetSize: 60 };
const readings = siteReadings(11, 40);
const minuteOf = ({ t }) => Math.floor((t - START_MS) / MINUTE);
const tumbling = { every: '1m', grace: '10s' };

describe.each([
  ['tumbling', tumbling],
  ['hopping', { ...tumbling, size: '3m' }],
  ['cumulative', { ...tumbling, size: 'all' }],
])('with %s windows', (_, window) => {
  const settings = { groupBy: 'site', window, operator };

  test('a file and a topic get the same labels, whatever the batches and crashes', async () => {
    const [file, target] = [tempFile('in.jsonl', toJsonLines(readings)), tempFile('out.jsonl', '')];
    const updates = [];
    for await (const update of runFile(
      testPipeline({ ...settings, source: { file }, score: { file: target, by } }),
    ))
      updates.push(update);
    const wanted = labelsBy(updates, readings);
    expect(labelsOf(jsonLines(readFileSync(target, 'utf8')))).toEqual(wanted);

    for (const size of [7, readings.length]) {
      const driver = new TestDriver({ ...settings, ...onTopic });
      for (let from = 0; from < readings.length; from += size) {
        await driver.send(readings.slice(from, from + size));
        if (from % 2) driver.restart();
        else if (from % 3) {
          driver.crash();
          await driver.restore();
        }
      }
      await driver.finish();
      expect(labelsOf(driver.scored)).toEqual(wanted);
    }
  });

  test.each([false, true])(
    'a partition that is ahead waits for the other (repartition: %s)',
    async (repartition) => {
      const driver = new TestDriver(
        { ...settings, ...onTopic, device: 'site', source: { topic: 'in', repartition } },
        { partitions: 2 },
      );
      await driver.send(readings.filter((_, at) => at % 2 === 0));
      expect(driver.scored).toEqual([]);
      await driver.send(
        readings.filter((_, at) => at % 2 === 1),
        { partition: 1 },
      );
      await driver.finish();
      expect(labelsOf(driver.scored)).toEqual(labelsBy(driver.updates, readings));
    },
  );

  test('a backfill in chunks is labelled by windows that are complete', async () => {
    const window = { ...settings.window, grace: '0s' };
    const driver = new TestDriver({ ...settings, ...onTopic, window }, { partitions: 2 });
    for (const chunk of [
      readings.filter((each) => minuteOf(each) < 2),
      readings.filter((each) => minuteOf(each) >= 2),
    ]) {
      for (const partition of [0, 1])
        await driver.send(
          chunk.filter((_, at) => at % 2 === partition),
          { partition },
        );
      await driver.wait(10 * MINUTE);
    }
    expect(driver.rejections).toEqual([]);
    expect(labelsOf(driver.scored)).toEqual(labelsBy(driver.updates, readings));
  });
});

test('a group that skips windows is labelled by its last, and an idle partition holds nothing back', async () => {
  const driver = new TestDriver({ ...onTopic, groupBy: 'site', operator }, { partitions: 2 });
  await driver.send(readings);
  await driver.wait(5 * MINUTE);
  const sequences = (site) => [
    ...new Map(
      driver.scored
        .filter(({ reading }) => reading.site === site)
        .map(({ reading, sequence }) => [minuteOf(reading), sequence]),
    ),
  ];
  expect(sequences('b')).toEqual([
    [0, null],
    [4, 0],
    [8, 1],
  ]);
  expect(sequences('c')).toEqual([
    [3, null],
    [4, 0],
    [5, 1],
    [8, 2],
    [9, 3],
    [10, 4],
  ]);
});

test('readings with no time of their own go by their timestamps', async () => {
  const driver = new TestDriver({ ...onTopic, operator, time: undefined });
  for (const minute of [0, 1, 2])
    await driver.send([{ x: 1, y: 1 }], { stampMs: START_MS + minute * MINUTE });
  expect(driver.scored.map(({ sequence }) => sequence)).toEqual([null, 0, 1]);
});

test('private windows label the readings after them', async () => {
  const features = ['x', 'y'].map((name) => ({ name, range: [-4, 16] }));
  const driver = new TestDriver({
    ...onTopic,
    features,
    device: 'id',
    operator: { method: 'dp-kmeans', k: 3, epsilon: 1, expectedCount: 100 },
    source: { topic: 'in', start: new Date(START_MS).toISOString() },
  });
  const sent = stream({ minutes: 3, perMinute: 100 }).map((reading, id) => ({ ...reading, id }));
  for (const reading of sent) await driver.send([reading], { stampMs: reading.t });
  await driver.finish(START_MS + 3 * MINUTE);
  expect(driver.scored.map(({ sequence }) => sequence)).toEqual(
    [null, 0, 1].flatMap((each) => Array(100).fill(each)),
  );
});

describe('a clock that is far ahead', () => {
  const plain = stream({ minutes: 3, perMinute: 100 });
  const ahead = (days) => ({ x: 1, y: 1, t: START_MS + days * 86_400_000 });
  async function run(strays, limits) {
    const driver = new TestDriver({ ...onTopic, operator, limits });
    const sent = [...plain.slice(0, 150), ...strays, ...plain.slice(150)];
    await driver.send(sent, { stampMs: driver.now });
    return driver;
  }

  test('holds up only its own readings, which keep through a restart', async () => {
    const driver = await run([ahead(30)]);
    expect(labelsOf(driver.scored)).toEqual(labelsBy(driver.updates, plain));
    driver.restart();
    await driver.finish();
    expect(driver.scored.slice(300)).toMatchObject([{ reading: ahead(30), sequence: 2 }]);
  });

  test('gets null labels beyond window.maxAhead, and beyond limits.heldRecords', async () => {
    const driver = await run([ahead(30), ahead(32), ahead(31), ahead(999)], { heldRecords: 2 });
    const strays = driver.scored.filter(({ reading }) => reading.t >= ahead(1).t);
    expect(strays).toMatchObject([999, 32].map((days) => ({ reading: ahead(days), sequence: null })));
    expect(driver.warnings).toEqual([expect.stringMatching(/limits.heldRecords/)]);
  });
});

test('a shelf with no room keeps three windows, and never answers with another than the right one', async () => {
  const updates = await runStream({ operator }, stream({ minutes: 8, perMinute: 10 }));
  function answers(shelf) {
    for (const update of updates) shelf.add(update);
    return Array.from({ length: 10 }, (_, minute) => {
      const model = shelf.before(null, START_MS + minute * MINUTE);
      return model === NOT_YET ? '?' : (model?.update.sequence ?? '-');
    }).join('');
  }
  expect(answers(new ModelShelf())).toBe('-012345677');
  expect(answers(new ModelShelf(1))).toBe('-?????5677');
  expect(answers(new ModelShelf(1, START_MS + 2 * MINUTE))).toBe('-?123?????');
});

test('it needs a window, and the right to read the offsets of the other stages', () => {
  expect(() =>
    testPipeline({ source: { file: 'a.csv' }, window: undefined, score: { file: 'b', by } }),
  ).toThrow(/score.by needs a window/);
  const groups = (score) =>
    layoutOf(testPipeline({ ...onTopic, score })).rights.flatMap(({ role, type, name }) =>
      role === 'score' && type === 'group' ? name : [],
    );
  expect(groups({ topic: 'out' })).toEqual(['test.score']);
  expect(groups(onTopic.score)).toEqual(['test.score', 'test.summarize', 'test.solve']);
});
