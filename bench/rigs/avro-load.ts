// The load of the Kafka benchmarks: one Avro reading a message, of a time and eight doubles.
import { writeFileSync } from 'node:fs';
import { mixture } from '../../tools/simulation/synthetic.js';
import { scratchPath, writeFloats } from '../measure/harness.js';
import { runJava } from '../measure/java.js';
import type { KafkaRig } from './kafka-rig.js';

const FEATURES = [...'abcdefgh'];
const [K, PARTITIONS] = [20, 4];

export class AvroLoad {
  readonly schema = scratchPath('reading.avsc');
  private readonly rows = writeFloats('load', mixture(1_000_000, FEATURES.length, K));

  constructor(private readonly rig: KafkaRig) {
    const fields = [{ name: 't', type: 'long' }, ...FEATURES.map((name) => ({ name, type: 'double' }))];
    writeFileSync(this.schema, JSON.stringify({ type: 'record', name: 'Reading', fields }));
  }

  createTopic(name: string): Promise<string> {
    return this.rig.createSource(name, PARTITIONS);
  }

  /** Resolves to the rate at which they were sent. */
  async send(topic: string, readings: number, perSecond: number, pace: 'live' | 'backlog'): Promise<number> {
    const args = [this.rig.address, topic, PARTITIONS, this.rows, FEATURES.length, readings, perSecond, pace];
    return (await runJava<{ perSecond: number }>('Feeder', args)).perSecond;
  }

  pipeline(topic: string, every: string): object {
    return {
      source: { topic, schema: this.schema },
      features: FEATURES,
      time: 't',
      window: { every, grace: '0s' },
      operator: { method: 'bico', k: K },
    };
  }

  /** Runs `bico` over a whole backlog, and fails unless every reading is in an update. */
  async consume(
    name: string,
    topic: string,
    readings: number,
    every = '1m',
  ): ReturnType<KafkaRig['runToEnd']> {
    const run = await this.rig.runToEnd(name, this.pipeline(topic, every));
    const counts = run.stdout
      .trim()
      .split('\n')
      .map((line) => (JSON.parse(line) as { count: number }).count);
    if (counts.reduce((sum, count) => sum + count) !== readings)
      throw new Error(`Readings are missing. ${run.stderr}`);
    return run;
  }
}
