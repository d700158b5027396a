import { writeFileSync } from 'node:fs';
import type { KafkaConnection } from '../../connectors/kafka/connection.js';
import { startBroker } from '../../tools/broker/start.js';
import { CliProcess } from '../../tools/cli-process.js';
import { connectTo } from '../../tools/topic-access.js';
import { scratchPath, type Usage, USAGE_PROBE, usageIn } from '../measure/harness.js';

/** A broker of the benchmark's own, and pipelines on it whose source is `<name>.in`. */
export class KafkaRig {
  /** For the processes started from now on. */
  nodeFlags: string[] = [];

  private constructor(
    readonly address: string,
    readonly kafka: KafkaConnection,
  ) {}

  static async with(use: (rig: KafkaRig) => Promise<void>): Promise<void> {
    const running = process.env.BARYCAST_TEST_BROKER;
    const broker = running ? { address: running, stop: () => Promise.resolve() } : await startBroker();
    try {
      const kafka = await connectTo([broker.address]);
      await use(new KafkaRig(broker.address, kafka)).finally(() => kafka.close());
    } finally {
      await broker.stop();
    }
  }

  async createSource(name: string, partitions: number): Promise<string> {
    await this.kafka.admin.createTopics([{ topic: `${name}.in`, partitions, settings: {} }]);
    return `${name}.in`;
  }

  start(name: string, definition: object, ...args: string[]): CliProcess {
    const path = scratchPath(`${name}.yaml`);
    writeFileSync(
      path,
      JSON.stringify({
        name,
        source: { topic: `${name}.in` },
        kafka: { brokers: [this.address] },
        ...definition,
      }),
    );
    return new CliProcess(['run', path, ...args], { nodeArgs: [...this.nodeFlags, ...USAGE_PROBE] });
  }

  async runToEnd(
    name: string,
    definition: object,
    ...args: string[]
  ): Promise<Usage & { stdout: string; stderr: string }> {
    const { code, stdout, stderr } = await this.start(name, definition, '--until-end', ...args).exited;
    if (code !== 0) throw new Error(`The run of ${name} failed: ${stderr}`);
    return { stdout, stderr, ...usageIn(stderr) };
  }
}
