import { sleep } from '../../../common/sleep.js';
import { seededRandom } from '../../../operators/core/random.js';
import { freePort } from '../../../tools/broker/ports.js';
import { Feeder } from '../../../tools/chaos/feeder.js';
import { printTable, type Suite } from '../../measure/harness.js';
import { KafkaRig } from '../../rigs/kafka-rig.js';

const MINUTES = 15;
const STATE_TOPICS = ['soak.summarize-state.soak.in', 'soak.solve-state'];

/** What a restore would have to read. */
async function storedBytes({ kafka }: KafkaRig): Promise<number> {
  let bytes = 0;
  for (const topic of STATE_TOPICS) {
    for (const [partition, { start, end }] of (await kafka.admin.offsets(topic)).entries()) {
      for await (const records of kafka.reader(topic, partition, start).readTo(end))
        bytes += records.bytes.length;
    }
  }
  return bytes;
}

export const suite: Suite = {
  title: `${MINUTES} minutes of about 2,000 readings and 2 panes a second, in hopping windows for 3 groups`,
  isLong: true,
  run: () =>
    KafkaRig.with(async (rig) => {
      const feeder = new Feeder(rig.kafka, await rig.createSource('soak', 4), seededRandom('soak'), 200);
      const port = await freePort();
      const definition = {
        features: ['x', 'y'],
        time: 't',
        groupBy: 'site',
        window: { every: '1m', size: '2m' },
        operator: { method: 'bico', k: 3, coresetSize: 100 },
      };
      const worker = rig.start('soak', definition, '--http', String(port));
      const rows: (string | number)[][] = [];
      try {
        for (let minute = 1; minute <= MINUTES; minute++) {
          await sleep(60_000);
          const metrics = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
          const metric = (name: string): number =>
            Number(new RegExp(`^${name}\\S* (\\S+)`, 'm').exec(metrics)?.[1]);
          const megabytes = [
            metric('process_resident_memory_bytes'),
            metric('nodejs_heap_size_used_bytes'),
            await storedBytes(rig),
          ];
          rows.push([
            minute,
            metric('barycast_readings_total'),
            metric('barycast_updates_total'),
            ...megabytes.map((bytes) => (bytes / 1e6).toFixed(1)),
          ]);
        }
      } finally {
        await Promise.all([feeder.stop(), worker.kill('SIGTERM')]);
      }
      printTable(['minute', 'readings', 'updates', 'resident MB', 'heap MB', 'state topics MB'], rows);
    }),
};
