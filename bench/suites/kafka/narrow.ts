import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import { sleep } from '../../../common/sleep.js';
import { sumBy } from '../../../common/sum-by.js';
import { partitionOfKey } from '../../../connectors/kafka/client.js';
import { readJsonRecords, writeRecords } from '../../../tools/topic-access.js';
import type { Update } from '../../../topology/updates/update.js';
import { printTable, type Suite } from '../../measure/harness.js';
import { KafkaRig } from '../../rigs/kafka-rig.js';

const STATIONS = ['Changping', 'Dongsi', 'Huairou'];
const METRICS = ['PM2.5', 'PM10', 'SO2', 'NO2', 'CO', 'O3', 'TEMP', 'PRES', 'DEWP', 'RAIN', 'WSPM'];
const [PARTITIONS, KILLS] = [4, 10];

interface Reading {
  readonly time: string;
  readonly station: string;
  readonly values: (number | null)[];
}

function beijing(folder: string): Reading[] {
  const readings = STATIONS.flatMap((station) => {
    const file = join(folder, `sensors/beijing/PRSA_Data_${station}_20130301-20170228.csv.gz`);
    return parse<Record<string, string>>(gunzipSync(readFileSync(file)), { columns: true }).map((row) => ({
      time: new Date(Date.UTC(+row.year, +row.month - 1, +row.day, +row.hour)).toISOString(),
      station,
      values: METRICS.map((name) => (row[name] === 'NA' ? null : Number(row[name]))),
    }));
  });
  return readings.sort((a, b) => Date.parse(a.time) - Date.parse(b.time));
}

const wide = ({ time, station, values }: Reading): [string, object][] => [
  [station, { time, station, ...Object.fromEntries(METRICS.map((name, at) => [name, values[at]])) }],
];
const narrow = ({ time, station, values }: Reading): [string, object][] =>
  METRICS.map((metric, at) => [metric, { time, station, metric, value: values[at] }]);

export const suite: Suite = {
  title: 'the Beijing readings sent wide, and narrow over four partitions keyed by metric name',
  needsData: true,
  isLong: true,
  run: ({ dataFolder }) =>
    KafkaRig.with(async (rig) => {
      const [readings, run] = [beijing(dataFolder!), Date.now().toString(36)];
      async function send(topic: string, some: Reading[], form: typeof wide): Promise<void> {
        const records = some.flatMap(form).map(([key, value]) => ({
          topic,
          partition: partitionOfKey(key, PARTITIONS),
          key,
          value: JSON.stringify(value),
        }));
        await writeRecords(rig.kafka, records);
      }
      const definition = (source: object): object => ({
        source,
        features: METRICS,
        time: 'time',
        device: 'station',
        window: { every: '30d' },
        operator: { method: 'bico', k: 5 },
        kafka: { brokers: [rig.address], sessionTimeout: '3s' },
      });
      const updatesOf = async (name: string): Promise<Update[]> => {
        // Commit markers land a moment after the process has exited.
        await sleep(1000);
        return (await readJsonRecords<Update>(rig.kafka, `${name}.centroids`)).map((update) => ({
          ...update,
          pipeline: '',
        }));
      };
      const [wideTopic, topic] = [
        await rig.createSource(`wide-${run}`, PARTITIONS),
        await rig.createSource(`narrow-${run}`, PARTITIONS),
      ];
      const pivoting = definition({ topic, pivot: { name: 'metric', value: 'value' }, repartition: true });
      await send(wideTopic, readings, wide);

      const committed = async (): Promise<number> =>
        sumBy(
          await rig.kafka.admin.committedOffsets(`killed-${run}.repartition`, topic),
          ({ offset }) => offset,
        );
      const slice = Math.ceil(readings.length / (KILLS + 1));
      for (let kill = 0; kill < KILLS; kill++) {
        const before = await committed();
        await send(topic, readings.slice(kill * slice, (kill + 1) * slice), narrow);
        const worker = rig.start(`killed-${run}`, pivoting);
        while ((await committed()) === before) {
          assert.ok(worker.isRunning, worker.stderr);
          await sleep(50);
        }
        await sleep(300 * kill);
        await worker.kill('SIGKILL');
      }
      await send(topic, readings.slice(KILLS * slice), narrow);
      await rig.runToEnd(`killed-${run}`, pivoting);

      const usages = [
        await rig.runToEnd(`wide-${run}`, definition({ topic: wideTopic })),
        await rig.runToEnd(`narrow-${run}`, pivoting),
      ];
      const [ofWide, ofNarrow, ofKilled] = [
        await updatesOf(`wide-${run}`),
        await updatesOf(`narrow-${run}`),
        await updatesOf(`killed-${run}`),
      ];
      printTable(
        ['sent', 'messages', 'windows', 'readings in them', 'CPU s', 'wall s', 'peak MB'],
        [ofWide, ofNarrow].map((updates, at) => [
          ['wide', 'narrow'][at],
          readings.length * [1, METRICS.length][at],
          updates.length,
          sumBy(updates, ({ count }) => count!),
          ...[usages[at].cpuSeconds, usages[at].wallSeconds, usages[at].peakMb].map((figure) =>
            figure.toFixed(1),
          ),
        ]),
      );
      const countsOf = (updates: Update[]): unknown => updates.map(({ window, count }) => [window, count]);
      assert.deepEqual(countsOf(ofNarrow), countsOf(ofWide));
      const ratios = ofNarrow.map(({ cost }, at) => cost! / ofWide[at].cost!);
      console.log(
        `Every window has the same count. Narrow cost / wide cost: ${Math.min(...ratios).toFixed(4)} to ${Math.max(...ratios).toFixed(4)}.`,
      );
      assert.deepEqual(ofKilled, ofNarrow);
      console.log(`${KILLS} kills changed no update.\n`);
    }),
};
