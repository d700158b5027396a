import { sleep } from '../../../common/sleep.js';
import type { Update } from '../../../topology/updates/update.js';
import { printTable, type Suite } from '../../measure/harness.js';
import { AvroLoad } from '../../rigs/avro-load.js';
import { KafkaRig } from '../../rigs/kafka-rig.js';

const TRIAL_READINGS = 5_000_000;
const [SECONDS, WARM_UP_WINDOWS] = [110, 8];

/** How long after its window's end each update is visible to a read_committed consumer. */
async function watch(rig: KafkaRig, topic: string, signal: AbortSignal): Promise<number[]> {
  const reader = rig.kafka.reader(topic, 0, 0);
  const delaysMs: number[] = [];
  while (!signal.aborted) {
    for (const records of await reader.read()) {
      for (let at = 0; at < records.count; at++) {
        const { window } = JSON.parse(String(records.value(at))) as Update;
        delaysMs.push(Date.now() - Date.parse(window!.end));
      }
    }
  }
  return delaysMs.slice(WARM_UP_WINDOWS).sort((a, b) => a - b);
}

export const suite: Suite = {
  title: 'from the reading that closes a one-second window to its update, k = 20, at half of full load',
  isLong: true,
  run: () =>
    KafkaRig.with(async (rig) => {
      const load = new AvroLoad(rig);
      const backlog = await load.createTopic('backlog');
      // Full load is what the same pipeline takes from a backlog, with windows about as full as the live ones.
      await load.send(backlog, TRIAL_READINGS, 300_000, 'backlog');
      const { wallSeconds } = await load.consume('trial', backlog, TRIAL_READINGS, '1s');
      const perSecond = Math.round(TRIAL_READINGS / wallSeconds / 2);

      const topic = await load.createTopic('live');
      const run = rig.start('live', load.pipeline(topic, '1s'));
      try {
        while ((await rig.kafka.admin.partitionCount('live.centroids')) === 0) await sleep(200);
        await sleep(3000);
        const ended = new AbortController();
        const watched = watch(rig, 'live.centroids', ended.signal);
        const sent = await load
          .send(topic, perSecond * SECONDS, perSecond, 'live')
          .finally(() => ended.abort());
        const delaysMs = await watched;
        const at = (share: number): number => delaysMs[Math.ceil(share * delaysMs.length) - 1];
        printTable(
          ['half of full load', 'sent', 'windows', 'median ms', '90th', '99th', 'most'],
          [[perSecond, sent, delaysMs.length, ...[0.5, 0.9, 0.99, 1].map(at)]],
        );
      } finally {
        await run.kill('SIGTERM');
      }
    }),
};
