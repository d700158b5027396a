import assert from 'node:assert/strict';
import { sleep } from '../../common/sleep.js';
import { nodeSealerFor } from '../../connectors/hpke/node-sealer.js';
import { KafkaWriter } from '../../connectors/kafka/writer.js';
import { secureCoins } from '../../operators/privacy/noise/coins.js';
import { readRecords } from '../../tools/topic-access.js';
import { reportSealerFor } from '../../topology/protocols/local-privacy/wire/envelope.js';
import { createKeyFile } from '../../topology/protocols/local-privacy/wire/key-file.js';
import type { KeyRing } from '../../topology/protocols/local-privacy/wire/key-ring.js';
import { type Plan, readPlan } from '../../topology/protocols/local-privacy/wire/plan.js';
import { pointOf } from '../../topology/protocols/local-privacy/wire/reading-point.js';
import type { Update } from '../../topology/updates/update.js';
import { scratchPath, type Usage } from '../measure/harness.js';
import type { KafkaRig } from './kafka-rig.js';

const EVERY_MS = 10_000;
const REPORTS_PER_SEND = 10_000;

export interface PrivateWindow {
  readonly update: Update;
  readonly shuffler: Usage;
  readonly aggregator: Usage;
  /** For measuring bare opening beside them. */
  readonly sample: { ring: KeyRing; plan: Plan; startMs: number; reports: Uint8Array[] };
}

/**
 * Sends each row as a device in one window, then runs a shuffler and an aggregator as separate processes.
 * The window stays open long enough to seal and send `leastPerSecond`.
 */
export async function runPrivateWindow(
  rig: KafkaRig,
  name: string,
  rows: Float64Array,
  ranges: number[][],
  k: number,
  { makeSealer = nodeSealerFor, leastPerSecond = 500 } = {},
): Promise<PrivateWindow> {
  const [dims, count] = [ranges.length, rows.length / ranges.length];
  const privacy = {
    shufflerKeys: scratchPath(`${name}-shuffler.json`),
    aggregatorKeys: scratchPath(`${name}-aggregator.json`),
  };
  const ring = await createKeyFile(privacy.shufflerKeys, 'shuffler');
  await createKeyFile(privacy.aggregatorKeys, 'aggregator');
  // Reports may come this long before and after their window, which is time enough to send them all.
  const graceMs = Math.ceil(5000 + (500 * count) / leastPerSecond);
  const definition = {
    features: ranges.map((range, at) => ({ name: `x${at}`, range })),
    window: { every: `${EVERY_MS}ms`, grace: `${graceMs}ms` },
    operator: { method: 'ldp-kmeans', k, epsilon: 4, expectedCount: count },
    privacy,
  };
  await rig.runToEnd(name, definition);
  await sleep(1000);
  const plan = await readPlan((await readRecords(rig.kafka, `${name}.plans`))[0].value!);

  const [seal, coins] = [await reportSealerFor(plan, makeSealer), secureCoins()];
  const startMs = Math.floor((Date.now() + graceMs) / EVERY_MS) * EVERY_MS;
  const closesAtMs = startMs + EVERY_MS + graceMs;
  const writer = new KafkaWriter(rig.kafka.client);
  let reports: Uint8Array[] = [];
  for (let from = 0; from < count; from += REPORTS_PER_SEND) {
    reports = [];
    for (let row = from; row < Math.min(count, from + REPORTS_PER_SEND); row++) {
      const point = pointOf(plan.features, rows.subarray(row * dims, (row + 1) * dims), coins);
      reports.push(await seal(plan.randomiser.randomise(point, coins), startMs));
    }
    await writer.send(
      reports.map((value, at) => ({
        topic: `${name}.in`,
        partition: at % 4,
        key: `device-${from + at}`,
        value,
      })),
    );
    assert(Date.now() < closesAtMs, `The window closed after ${from} reports. Run this on an idle machine.`);
  }
  await writer.close();
  await sleep(Math.max(0, closesAtMs - Date.now()));

  const shuffler = await rig.runToEnd(name, definition, '--stage', 'shuffle');
  const aggregator = await rig.runToEnd(name, definition, '--stage', 'aggregate');
  const update = aggregator.stdout
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line) as Update)
    .find((each) => each.count !== null);
  assert.equal(update?.count, count, `Not every report was in time. ${shuffler.stderr}`);
  return { update, shuffler, aggregator, sample: { ring, plan, startMs, reports } };
}
