import assert from 'node:assert/strict';
import { entryIn } from '../../../common/maps.js';
import { toHex } from '../../../common/portable-bytes.js';
import { sleep } from '../../../common/sleep.js';
import type { Sealer } from '../../../connectors/hpke/sealer.js';
import { KafkaWriter } from '../../../connectors/kafka/writer.js';
import { rowOf } from '../../../operators/core/geometry/points.js';
import { secureCoins } from '../../../operators/privacy/noise/coins.js';
import { accuracyOf } from '../../../tools/simulation/federated-training.js';
import { readRecords } from '../../../tools/topic-access.js';
import { PlanReader } from '../../../topology/kafka/clients/plan-reader.js';
import { compile } from '../../../topology/pipeline/compile.js';
import { loadPipeline } from '../../../topology/pipeline/load.js';
import { reportSealerFor } from '../../../topology/protocols/local-privacy/wire/envelope.js';
import { createKeyFile } from '../../../topology/protocols/local-privacy/wire/key-file.js';
import { planInForce } from '../../../topology/protocols/local-privacy/wire/plan.js';
import type { Update } from '../../../topology/updates/update.js';
import { type Adult, DEVICES, loadAdult, ROUNDS } from '../../data/adult-examples.js';
import { printTable, scratchPath, type Suite } from '../../measure/harness.js';
import { KafkaRig } from '../../rigs/kafka-rig.js';
import { sealerWithReusedKeys } from '../../rigs/reused-keys.js';

/** The best in the fedsel-adult suite. */
const LEARNING_RATE = 10;
const [EVERY_MS, GRACE_MS, PATIENCE_MS] = [3000, 1000, 300_000];
/** With more rounds unanswered than this, the devices wait, so that their model is never old. */
const ROUNDS_AHEAD = 1;

/** Returns a function by which one round's devices fetch the plan and report in a window. */
async function fleetOf(
  rig: KafkaRig,
  name: string,
  { trained: { space, rows } }: Adult,
  writer: KafkaWriter,
) {
  const plans = new PlanReader(rig.kafka, compile(await loadPipeline(scratchPath(`${name}.yaml`))));
  const [coins, sealers] = [secureCoins(), new Map<string, Sealer>()];
  return async (round: number, startMs: number): Promise<void> => {
    const plan = planInForce(await plans.current(), startMs)!;
    const seal = await reportSealerFor(plan, (key, info) =>
      entryIn(sealers, toHex(key), () => sealerWithReusedKeys(key, info)),
    );
    const records = [];
    for (let row = round * DEVICES; row < (round + 1) * DEVICES; row++) {
      const value = await seal(plan.randomiser.randomise(rowOf(rows, space.dims, row), coins), startMs);
      records.push({ topic: `${name}.in`, partition: row % 4, key: `device-${row}`, value });
    }
    await writer.send(records);
  };
}

async function trainThrough(rig: KafkaRig, adult: Adult, epsilon: number): Promise<(string | number)[]> {
  const name = `adult-${epsilon}-${Date.now().toString(36)}`;
  const [shufflerKeys, aggregatorKeys] = ['shuffler', 'aggregator'].map((role) =>
    scratchPath(`${name}-${role}`),
  );
  await createKeyFile(shufflerKeys, 'shuffler');
  await createKeyFile(aggregatorKeys, 'aggregator');
  const definition = {
    features: adult.features,
    window: { every: `${EVERY_MS}ms`, grace: `${GRACE_MS}ms` },
    operator: { method: 'fedsel', epsilon, expectedCount: DEVICES, learningRate: LEARNING_RATE },
    // A round that a busy machine made late is suppressed whole, and played again.
    privacy: { shufflerKeys, aggregatorKeys, minBatch: DEVICES },
  };
  await rig.runToEnd(name, definition);
  const processes = ['shuffle', 'aggregate'].map((stage) => rig.start(name, definition, '--stage', stage));
  const writer = new KafkaWriter(rig.kafka.client);
  try {
    const play = await fleetOf(rig, name, adult, writer);
    const [waiting, unanswered] = [[...Array(ROUNDS).keys()], new Map<number, number>()];
    let [last, read, replayed, heardAtMs]: [Update | undefined, number, number, number] = [
      undefined,
      0,
      0,
      Date.now(),
    ];
    while (waiting.length + unanswered.size > 0) {
      const startMs = (Math.floor(Date.now() / EVERY_MS) + 1) * EVERY_MS;
      await sleep(startMs + 1 - Date.now());
      for (const { value } of (await readRecords(rig.kafka, `${name}.centroids`)).slice(read)) {
        [last, read, heardAtMs] = [JSON.parse(String(value)) as Update, read + 1, Date.now()];
        const round = unanswered.get(Date.parse(last.window!.start));
        unanswered.delete(Date.parse(last.window!.start));
        if (round === undefined || last.count !== null) continue;
        waiting.push(round);
        replayed++;
      }
      assert(
        Date.now() < heardAtMs + PATIENCE_MS,
        `No update came. ${processes.map(({ stderr }) => stderr).join('')}`,
      );
      assert(replayed < 2 * ROUNDS, 'Most rounds were late. Run this on an idle machine.');
      const isTooLate = Date.now() > startMs + EVERY_MS;
      if (!last || isTooLate || waiting.length === 0 || unanswered.size > ROUNDS_AHEAD) continue;
      unanswered.set(startMs, waiting[0]);
      await play(waiting.shift()!, startMs);
    }
    assert.equal(last!.details.round, ROUNDS);
    return [epsilon, (100 * accuracyOf(last!, adult.tested)).toFixed(1), replayed];
  } finally {
    await Promise.all([writer.close(), ...processes.map((each) => each.kill('SIGTERM'))]);
  }
}

export const suite: Suite = {
  title: `fedsel on Adult through a broker, a shuffler and an aggregator, ${ROUNDS} rounds of ${DEVICES} devices`,
  needsData: true,
  isLong: true,
  run: ({ dataFolder }) =>
    KafkaRig.with(async (rig) => {
      const adult = loadAdult(dataFolder!);
      const runs = [2, 4].map((epsilon) => trainThrough(rig, adult, epsilon));
      // Each run must stop its own processes before a failure ends this one.
      await Promise.allSettled(runs);
      printTable(['epsilon', '% of test rows right', 'rounds played again'], await Promise.all(runs));
    }),
};
