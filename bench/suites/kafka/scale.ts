import assert from 'node:assert/strict';
import { mixture } from '../../../tools/simulation/synthetic.js';
import { writeRecords } from '../../../tools/topic-access.js';
import type { Update } from '../../../topology/updates/update.js';
import { printTable, type Suite } from '../../measure/harness.js';
import { KafkaRig } from '../../rigs/kafka-rig.js';

const READINGS_PER_GROUP = 100;
const WINDOWS = 2;
const START_MS = Date.UTC(2024, 0);
const updatesIn = (stdout: string): Update[] =>
  stdout
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line) as Update);

/** Sends rows in messages of 500, dealt round the partitions. */
async function fill(
  rig: KafkaRig,
  name: string,
  partitions: number,
  count: number,
  rowAt: (index: number) => unknown[],
): Promise<void> {
  const topic = await rig.createSource(name, partitions);
  const records = Array.from({ length: Math.ceil(count / 500) }, (_, message) => {
    const rows = Array.from({ length: Math.min(500, count - 500 * message) }, (_, at) =>
      rowAt(500 * message + at),
    );
    return { topic, partition: message % partitions, key: null, value: JSON.stringify(rows) };
  });
  await writeRecords(rig.kafka, records);
}

async function manyGroups(rig: KafkaRig, groups: number, partitions: number): Promise<(string | number)[]> {
  const name = `groups-${groups}-${partitions}`;
  const perWindow = groups * READINGS_PER_GROUP;
  const points = mixture(10_007, 4, 4).map((value) => Math.round(100 * value) / 100);
  await fill(rig, name, partitions, WINDOWS * perWindow, (at) => [
    ...points.subarray(4 * (at % 10_007), 4 * (at % 10_007) + 4),
    START_MS + Math.floor((60_000 * at) / perWindow),
    // Seven is coprime to the message size, so every group is on several partitions.
    `g${(Math.floor(at / 7) + (at % 7) * 1429) % groups}`,
  ]);
  const run = await rig.runToEnd(name, {
    features: [1, 2, 3, 4],
    time: 5,
    groupBy: 6,
    window: { every: '1m' },
    operator: { method: 'bico', k: 4 },
  });
  const updates = updatesIn(run.stdout);
  assert.equal(updates.length, WINDOWS * groups);
  assert.equal(
    updates.reduce((sum, { count }) => sum + count!, 0),
    WINDOWS * perWindow,
  );
  return [groups, partitions, run.cpuSeconds.toFixed(1), run.wallSeconds.toFixed(1), run.peakMb.toFixed(0)];
}

/** The first run leaves the pane open in its checkpoint, and the second restores it. */
async function largeState(rig: KafkaRig): Promise<(string | number)[]> {
  const [count, dims] = [200_000, 30];
  const points = mixture(count, dims, 50);
  await fill(rig, 'large', 1, count, (at) => [...points.subarray(dims * at, dims * (at + 1))]);
  const features = Array.from({ length: dims }, (_, at) => at + 1);
  const definition = {
    features,
    window: { every: '36500d' },
    operator: { method: 'bico', k: 2, coresetSize: count },
  };
  const [first, second] = [await rig.runToEnd('large', definition), await rig.runToEnd('large', definition)];
  const bytes = Math.max(
    ...[...second.stderr.matchAll(/"stateBytes":(\d+)/g)].map((match) => Number(match[1])),
  );
  return [
    (bytes / 1e6).toFixed(1),
    first.wallSeconds.toFixed(1),
    second.wallSeconds.toFixed(1),
    Math.max(first.peakMb, second.peakMb).toFixed(0),
  ];
}

export const suite: Suite = {
  title: `one process through a broker: ${READINGS_PER_GROUP} readings for each group in each of ${WINDOWS} windows, then one large state`,
  isLong: true,
  run: () =>
    KafkaRig.with(async (rig) => {
      const rows = [
        await manyGroups(rig, 1000, 4),
        await manyGroups(rig, 10_000, 4),
        await manyGroups(rig, 1000, 40),
      ];
      printTable(['groups', 'partitions', 'CPU s', 'wall s', 'peak MB'], rows);
      printTable(
        ['state MB', 'build and checkpoint s', 'restore and exit s', 'peak MB'],
        [await largeState(rig)],
      );
    }),
};
