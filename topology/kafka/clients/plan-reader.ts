import { asBuffer } from '../../../common/bytes.js';
import type { KafkaConnection } from '../../../connectors/kafka/connection.js';
import type { PartitionReader } from '../../../connectors/kafka/partition-reader.js';
import type { Job } from '../../pipeline/compile.js';
import { topicsOf } from '../../pipeline/layout.js';
import { planFeatures } from '../../protocols/local-privacy/aggregator/plan-book.js';
import type { KnownPlan } from '../../protocols/local-privacy/shuffler/admission.js';
import { readPlan } from '../../protocols/local-privacy/wire/plan.js';

/** Follows the plans topic, and keeps the plans that match the pipeline file. */
export class PlanReader {
  private readonly byKey = new Map<string, KnownPlan>();
  private reader: PartitionReader | undefined;

  constructor(
    private readonly kafka: KafkaConnection,
    private readonly job: Job,
  ) {}

  /** Every plan that was committed before this call. */
  async current(): Promise<KnownPlan[]> {
    const topic = topicsOf(this.job.pipeline).plans;
    const [{ start, end }] = await this.kafka.admin.offsets(topic);
    if (!this.reader || this.reader.position < start) this.reader = this.kafka.reader(topic, 0, start);
    for await (const records of this.reader.readTo(end)) {
      for (let at = 0; at < records.count; at++) {
        const [key, plan] = [String(records.key(at)), await this.accept(records.value(at))];
        if (plan) this.byKey.set(key, plan);
        else this.byKey.delete(key);
      }
    }
    return [...this.byKey.values()];
  }

  private async accept(bytes: Uint8Array | null): Promise<KnownPlan | undefined> {
    const { pipeline, windows } = this.job;
    const text = bytes ? asBuffer(bytes).toString() : '';
    const plan = await readPlan(text).catch(() => undefined);
    const isOurs =
      plan?.pipeline === pipeline.name &&
      plan.method === pipeline.operator.method &&
      plan.everyMs === windows.everyMs;
    return isOurs && JSON.stringify(plan.features) === JSON.stringify(planFeatures(this.job))
      ? { ...plan, text }
      : undefined;
  }
}
