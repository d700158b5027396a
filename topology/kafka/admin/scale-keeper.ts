import { BarycastError } from '../../../common/errors.js';
import type { Log } from '../../../common/log.js';
import type { Messages } from '../../../connectors/formats/rows.js';
import { persist } from '../../../connectors/kafka/admin.js';
import type { KafkaConnection } from '../../../connectors/kafka/connection.js';
import { keyOf, type TopicPartition } from '../../../connectors/kafka/sticky.js';
import type { Job } from '../../pipeline/compile.js';
import { type Heads, sampleHeads, ScaleWait, willDo } from '../../readings/scale-sample.js';
import { type SourceDecoder, sourceDecoder } from '../../readings/source-decoder.js';
import type { Control } from '../state/control.js';
import { sourcePartitions } from '../state/inventory.js';
import { offerScale } from '../state/stored-scale.js';

interface Stretch extends TopicPartition {
  readonly from: number;
  readonly end: number;
}

/** Measures `scale: auto` on the source topics, from where a generation starts, and stores the ranges. */
export class ScaleKeeper {
  private readonly wait: ScaleWait;
  private readonly decode: SourceDecoder;
  /** By partition, the end of what was read and held no reading at all. */
  private readonly passed = new Map<string, number>();
  private last: { stretches: string; heads: Heads } | undefined;

  constructor(
    private readonly kafka: KafkaConnection,
    private readonly job: Job,
    private readonly control: Control,
    private readonly log: Log,
  ) {
    this.wait = new ScaleWait(job);
    this.decode = sourceDecoder(job.pipeline);
  }

  /** Stores ranges if the topics hold enough, or with `isLast` anything. Otherwise returns what is lacking. */
  async measure(isLast: boolean, signal?: AbortSignal): Promise<string | undefined> {
    for (;;) {
      const stretches = await this.stretches();
      const text = JSON.stringify(stretches);
      // Read afresh, since a reading that lacked records last time may have them now.
      if (this.last?.stretches !== text) {
        const partitions = stretches.map((stretch) => this.read(stretch, signal));
        this.last = { stretches: text, heads: await sampleHeads(this.job, partitions) };
      }
      const { sample, cuts } = this.last.heads;
      if (willDo(this.last.heads, this.wait, Date.now()) || (isLast && sample.count > 0)) {
        await offerScale(this.kafka, this.job.pipeline, this.control, sample.scale());
        this.log.info({ readings: sample.count }, 'Measured the ranges of scale: auto');
        if (sample.warning) this.log.warn({}, `${sample.warning} "barycast state reset" measures again.`);
        return undefined;
      }
      if (cuts.every((cut) => cut === undefined))
        return `The source has ${sample.count} usable so far${sample.problem ? ` (first problem: ${sample.problem})` : ''}.`;
      cuts.forEach((cut, at) => cut !== undefined && this.passed.set(keyOf(stretches[at]), cut));
    }
  }

  /** What has vanished is passed here. The tasks account for it. */
  private async stretches(): Promise<Stretch[]> {
    const { admin } = this.kafka;
    const stretches: Stretch[] = [];
    for (const topic of Object.keys(await sourcePartitions(admin, this.job.pipeline)).sort()) {
      for (const [partition, { start, end }] of (await admin.offsets(topic)).entries()) {
        const first = this.control.startOffsets[topic].at(partition) ?? 0;
        const wanted = this.passed.get(keyOf({ topic, partition })) ?? first;
        const from = wanted > end ? start : Math.max(start, wanted);
        if (from < end) stretches.push({ topic, partition, from, end });
      }
    }
    return stretches;
  }

  private async *read(
    { topic, partition, from, end }: Stretch,
    signal?: AbortSignal,
  ): AsyncGenerator<Messages> {
    const reader = this.kafka.reader(topic, partition, from);
    while (reader.position < end) {
      try {
        for await (const records of reader.readTo(end, signal))
          yield await persist(() => this.decode(records, { topic, partition }));
      } catch (error) {
        // A batch that is too large is behind the reader by now, and its task will reject it.
        if (!(error instanceof BarycastError && error.code === 'LIMIT')) throw error;
      }
    }
  }
}
