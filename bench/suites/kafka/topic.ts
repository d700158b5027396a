import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { contest, printStandings } from '../../measure/contest.js';
import { scratchPath, type Suite, type Usage, USAGE_PROBE, usageIn } from '../../measure/harness.js';
import { runJava } from '../../measure/java.js';
import { AvroLoad } from '../../rigs/avro-load.js';
import { KafkaRig } from '../../rigs/kafka-rig.js';

const [READINGS, PER_SECOND] = [10_000_000, 50_000];
const DECODER = fileURLToPath(new URL('../../peers/kafkajs-decode.js', import.meta.url));

export const suite: Suite = {
  title: 'ten million Avro readings from a topic, d = 8, whole processes',
  isLong: true,
  run: () =>
    KafkaRig.with(async (rig) => {
      const load = new AvroLoad(rig);
      const topic = await load.createTopic('readings');
      await load.send(topic, READINGS, PER_SECOND, 'backlog');
      const ours =
        (name: string, ...flags: string[]) =>
        (round: number) => {
          rig.nodeFlags = flags;
          return load.consume(`${name}-${round}`, topic, READINGS);
        };
      const standings = await contest({
        'bico, exactly once': ours('default'),
        'the same, with a small young heap': ours('small', '--max-semi-space-size=4'),
        'kafkajs, decoding only': async (round) => {
          const args = [DECODER, rig.address, topic, String(READINGS), `kafkajs-${round}`, load.schema];
          return usageIn((await promisify(execFile)(process.execPath, [...USAGE_PROBE, ...args])).stderr);
        },
        'Kafka Streams, counting': async (round) => {
          const name = `streams-${round}`;
          await rig.kafka.admin.createTopics([{ topic: `${name}.counts`, partitions: 1, settings: {} }]);
          return runJava<Usage>(
            'StreamsCount',
            [rig.address, topic, READINGS, name, scratchPath(name)],
            '256m',
          );
        },
      });
      printStandings('consumer', standings);
    }),
};
