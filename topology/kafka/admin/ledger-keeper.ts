import { BarycastError } from '../../../common/errors.js';
import type { KafkaConnection } from '../../../connectors/kafka/connection.js';
import { KafkaWriter } from '../../../connectors/kafka/writer.js';
import { addGuarantees, type Guarantee } from '../../../operators/privacy/accountant/composition.js';
import { NOTHING_SPENT } from '../../../operators/privacy/local/release.js';
import { topicsOf } from '../../pipeline/layout.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { readLedger } from '../../protocols/local-privacy/aggregator/aggregate.js';
import { readPlan } from '../../protocols/local-privacy/wire/plan.js';
import { decodeShuffled } from '../../protocols/local-privacy/wire/shuffled-records.js';
import type { Update } from '../../updates/update.js';
import type { Schedule } from '../state/central-start.js';
import { Checkpoint, newestGeneration } from '../state/checkpoint.js';

/** Carries the privacy ledger across a reset. Every update repeats it, so it outlives a lost checkpoint. */
export class LedgerKeeper {
  closedThroughMs = 0;
  private hasSeenLedger = false;

  constructor(private spent: Guarantee = NOTHING_SPENT) {}

  private see({ epsilon, delta }: Guarantee, closedThroughMs: number): void {
    this.spent = { epsilon: Math.max(epsilon, this.spent.epsilon), delta: Math.max(delta, this.spent.delta) };
    this.closedThroughMs = Math.max(this.closedThroughMs, closedThroughMs);
  }

  seeUpdate({ privacy, window }: Update): void {
    if (privacy && window)
      this.see({ epsilon: privacy.spent, delta: privacy.spentDelta }, Date.parse(window.end));
  }

  seeCheckpoint(table: ReadonlyMap<string, Uint8Array>): void {
    try {
      const ledger = readLedger(new Checkpoint(table, newestGeneration(table)).takeEntries());
      if (ledger) this.see(ledger.spent, ledger.closedThroughMs ?? 0);
      this.hasSeenLedger ||= ledger !== undefined;
    } catch (error) {
      if (!(error instanceof BarycastError)) throw error;
    }
  }

  /**
   * Returns the total. Without its checkpoint, a central generation may have shown any window that is over to
   * a reader of aborted records, so each of those is charged and closed.
   */
  settle(schedule: Schedule | undefined): Guarantee {
    if (!schedule || this.hasSeenLedger) return this.spent;
    const { fromMs, everyMs, price, mostReleases } = schedule;
    const knownMs = Math.max(fromMs, this.closedThroughMs);
    const unknown = Math.max(0, Math.floor((Date.now() - knownMs) / everyMs));
    const charged = Math.min(unknown, mostReleases ?? Infinity);
    const more = { epsilon: charged * price.epsilon, delta: charged * price.delta };
    this.see(addGuarantees(this.spent, more), knownMs + unknown * everyMs);
    return this.spent;
  }

  /** Withdraws the plans, and returns the total. A window that was shuffled but never counted costs its local epsilon. */
  async close(kafka: KafkaConnection, pipeline: Pipeline): Promise<Guarantee> {
    const { summaries: shuffled, plans } = topicsOf(pipeline);
    const [[from], [{ end }]] = [
      await kafka.admin.offsetsAt(shuffled, this.closedThroughMs),
      await kafka.admin.offsets(shuffled),
    ];
    const uncounted = new Map<number, number>();
    for await (const records of kafka.reader(shuffled, 0, from).readTo(end)) {
      for (let at = 0; at < records.count; at++) {
        try {
          const { header } = decodeShuffled(records.value(at) ?? new Uint8Array(0));
          if (header.type !== 'batch' || header.startMs < this.closedThroughMs) continue;
          const { epsilon } = (await readPlan(header.plan)).randomiser;
          uncounted.set(header.startMs, Math.max(epsilon, uncounted.get(header.startMs) ?? 0));
        } catch (error) {
          // A damaged record may be the very reason for the reset.
          if (!(error instanceof BarycastError)) throw error;
        }
      }
    }

    const keys = [...(await kafka.readTable(plans, 0)).keys()];
    const writer = new KafkaWriter(kafka.client);
    await writer
      .send(keys.map((key) => ({ topic: plans, partition: 0, key, value: null })))
      .finally(() => writer.close());
    return {
      ...this.spent,
      epsilon: [...uncounted.values()].reduce((sum, epsilon) => sum + epsilon, this.spent.epsilon),
    };
  }
}
