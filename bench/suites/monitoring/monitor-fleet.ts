import { Machine } from '../../../tools/simulation/machine.js';
import { contest, printStandings } from '../../measure/contest.js';
import { type Suite, writeFloats } from '../../measure/harness.js';
import { runJava } from '../../measure/java.js';
import { AvroLoad } from '../../rigs/avro-load.js';
import { KafkaRig } from '../../rigs/kafka-rig.js';

const [DEVICES, MACHINES, FEATURES, PARTITIONS] = [10_000, 100, 8, 4];
/** Readings of each device. The longer run fills every device's sample. */
const SECONDS = { avro: 1200, json: 600 };

function rowsOf(seconds: number): Float64Array {
  const machines = Array.from(
    { length: MACHINES },
    (_, at) =>
      new Machine({
        seed: `fleet ${at}`,
        modes: 1 + (at % 3),
        features: FEATURES,
        stay: [60, 120],
        ramp: [5, 15],
      }),
  );
  return Float64Array.from(
    machines.flatMap((machine) => Array.from({ length: seconds }, () => machine.next()).flat()),
  );
}

export const suite: Suite = {
  title: `${DEVICES} devices of ${FEATURES} features and 1 to 3 modes, from a topic, in one process`,
  isLong: true,
  run: () =>
    KafkaRig.with(async (rig) => {
      const load = new AvroLoad(rig);
      for (const [format, seconds] of Object.entries(SECONDS)) {
        const name = `fleet-${Date.now().toString(36)}`;
        const topic = await rig.createSource(name, PARTITIONS);
        const rows = writeFloats('fleet', rowsOf(seconds));
        await runJava('FleetFeeder', [
          rig.address,
          topic,
          PARTITIONS,
          rows,
          FEATURES,
          DEVICES,
          seconds,
          format,
        ]);
        const bico = { ...load.pipeline(topic, '1m'), ...(format === 'json' && { source: { topic } }) };
        const monitor = (learn: number | string, learned: number) => async () => {
          const run = await rig.runToEnd(`${name}-${learn}`, {
            ...bico,
            operator: undefined,
            monitor: { learn, silentAfter: '10m' },
          });
          if (run.stdout.split('"learned"').length - 1 !== learned)
            throw new Error(`Events are missing. ${run.stderr}`);
          return run;
        };
        const contestants = {
          'bico, one model': () => rig.runToEnd(`${name}-bico`, bico),
          'monitor, learning throughout': monitor('7d', 0),
          'monitor, learn: 400': monitor(400, DEVICES),
        };
        printStandings(`${seconds} readings each, in ${format}`, await contest(contestants, { rounds: 1 }));
      }
    }),
};
