import { z } from 'zod';
import { ByteReader, ByteWriter, splitIntoChunks } from '../../../../common/bytes.js';
import { BarycastError } from '../../../../common/errors.js';
import type { LocalOperator } from '../../../../operators/privacy/local/local-contract.js';
import type { ReportSummary } from '../../../../operators/privacy/summaries/report-summary.js';
import { type ChangeLog, entriesOf, entryKey, type State } from '../../../change-log.js';
import { innerBytes } from '../wire/envelope.js';
import type { ReportOpener } from '../wire/open-many.js';
import { readPlan } from '../wire/plan.js';
import { extendDigest } from '../wire/shuffled-records.js';

type Group = string | null;

const progressShape = z.object({
  planText: z.string(),
  startMs: z.number(),
  received: z.int(),
  digest: z.string(),
});

export type IncomingBatch = z.output<typeof progressShape> & { readonly summary: ReportSummary };

/** The batches of the window that is arriving. State entries:  ["batch", group]  JSON text | summary: bytes. */
export class IncomingBatches {
  private readonly batches = new Map<Group, IncomingBatch>();

  constructor(
    private readonly local: LocalOperator,
    private readonly open: ReportOpener,
    private readonly log: ChangeLog,
    restored: State,
  ) {
    for (const [[group], bytes] of entriesOf<[Group]>(restored, 'batch')) {
      const reader = new ByteReader(bytes, 'An incoming batch');
      this.batches.set(group, { ...reader.json(progressShape), summary: local.restore(reader.bytes()) });
    }
  }

  async begin(group: Group, startMs: number, planText: string): Promise<void> {
    const { parameters } = await readPlan(planText);
    this.keep(group, { planText, startMs, received: 0, digest: '', summary: this.local.open(parameters) });
  }

  async addChunk(group: Group, chunk: Uint8Array): Promise<void> {
    const batch = this.batches.get(group);
    const length = batch ? innerBytes(await readPlan(batch.planText)) : NaN;
    if (!batch || chunk.length === 0 || chunk.length % length !== 0) {
      throw new BarycastError('CORRUPT', 'A chunk in the shuffled topic belongs to no batch, or is cut off.');
    }
    for (const report of await this.open(batch.planText, batch.startMs, splitIntoChunks(chunk, length))) {
      if (report) batch.summary.add(report);
    }
    this.keep(group, {
      ...batch,
      received: batch.received + chunk.length / length,
      digest: extendDigest(batch.digest, chunk),
    });
  }

  private keep(group: Group, batch: IncomingBatch): void {
    const { summary, ...progress } = batch;
    this.batches.set(group, batch);
    this.log.set(entryKey('batch', group), () =>
      new ByteWriter().json(progress).bytes(summary.snapshot()).finish(),
    );
  }

  takeAll(): Map<Group, IncomingBatch> {
    const taken = new Map(this.batches);
    for (const group of taken.keys()) this.log.delete(entryKey('batch', group));
    this.batches.clear();
    return taken;
  }
}
