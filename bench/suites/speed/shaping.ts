import { writeFileSync } from 'node:fs';
import { seededRandom } from '../../../operators/core/random.js';
import { writeRecords } from '../../../tools/topic-access.js';
import { type Contestant, contest, printStandings } from '../../measure/contest.js';
import { measureCli, scratchPath, type Suite } from '../../measure/harness.js';
import { KafkaRig } from '../../rigs/kafka-rig.js';

const [READINGS, DEVICES, PARTITIONS, BATCH] = [400_000, 1000, 4, 50_000];
const NAMES = ['temperature', 'pressure', 'vibration', 'flow', 'rpm', 'volts', 'amps', 'humidity'];

function rows(): Record<string, string | number>[] {
  const random = seededRandom('shaping');
  return Array.from({ length: READINGS }, (_, at) => ({
    time: new Date(Date.UTC(2026, 0) + at * 10).toISOString(),
    device: `pump-${at % DEVICES}`,
    kind: 'pump',
    ...Object.fromEntries(
      NAMES.map((name, axis) => [name, Number((10 * (1 + ((at * (axis + 1)) % 5)) + random()).toFixed(3))]),
    ),
  }));
}

/** The filter passes every reading, so that both pipelines cluster as much. */
function variants(source: object): Record<string, object> {
  const plain = {
    source,
    features: NAMES,
    time: 'time',
    window: { every: '10m' },
    operator: { method: 'bico', k: 20 },
  };
  const power = { name: 'power', value: 'volts * amps / 30' };
  return {
    'no shaping': plain,
    'where and a derived feature': {
      ...plain,
      source: { ...source, where: 'kind == "pump" && rpm > 0' },
      features: [...NAMES.filter((name) => name !== 'amps'), power],
    },
    'a rolling feature': {
      ...plain,
      device: 'device',
      features: [...NAMES.slice(1), { name: 'warmth', value: 'mean(temperature, "5m")' }],
    },
  };
}

async function compare(
  title: string,
  source: object,
  contestant: (definition: object, at: number) => Contestant,
): Promise<void> {
  const entries = Object.entries(variants(source)).map(([name, definition], at): [string, Contestant] => [
    name,
    contestant(definition, at),
  ]);
  printStandings(title, await contest(Object.fromEntries(entries), { rounds: 3 }));
}

export const suite: Suite = {
  title: '400,000 readings of eight values from a thousand devices, with and without shaping',
  isLong: true,
  async run() {
    const all = rows();
    const files = {
      'shaping.csv': [Object.keys(all[0]).join(), ...all.map((row) => Object.values(row).join())],
      'shaping.jsonl': all.map((row) => JSON.stringify(row)),
    };
    for (const [name, lines] of Object.entries(files)) {
      writeFileSync(scratchPath(name), `${lines.join('\n')}\n`);
      await compare(name, { file: scratchPath(name) }, (definition) => () => {
        writeFileSync(scratchPath('shaping.yaml'), JSON.stringify(definition));
        return measureCli(['run', scratchPath('shaping.yaml')]);
      });
    }
    await KafkaRig.with(async (rig) => {
      const name = `shaping-${Date.now().toString(36)}`;
      const topic = await rig.createSource(name, PARTITIONS);
      for (let from = 0; from < READINGS; from += BATCH) {
        const values = files['shaping.jsonl'].slice(from, from + BATCH);
        await writeRecords(
          rig.kafka,
          values.map((value, at) => ({
            topic,
            partition: at % PARTITIONS,
            key: String(all[from + at].device),
            value,
          })),
        );
      }
      await compare(
        'a JSON topic',
        { topic },
        (definition, at) => (round) => rig.runToEnd(`${name}-${at}-${round}`, definition),
      );
    });
  },
};
