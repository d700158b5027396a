import { z } from 'zod';
import { ByteReader, ByteWriter } from '../../../../common/bytes.js';
import { BarycastError } from '../../../../common/errors.js';
import {
  addGuarantees,
  type Guarantee,
  storedGuarantee,
} from '../../../../operators/privacy/accountant/composition.js';
import {
  guaranteeOf,
  NOTHING_SPENT,
  privacyOf,
  TOO_FEW_REPORTS,
} from '../../../../operators/privacy/local/release.js';
import { type BatchGuarantee, batchGuarantee } from '../../../../operators/privacy/local/tiers.js';
import { ChangeLog, entriesOf, entryKey, type State, type StateChanges } from '../../../change-log.js';
import { configuredEpsilon, type Job } from '../../../pipeline/compile.js';
import { crowdRules, declaredGroups } from '../../../pipeline/privacy-settings.js';
import type { Stage, StageContext } from '../../../stages/stage.js';
import type { ReportOpener } from '../wire/open-many.js';
import { type PublicKey, publicKey, readPlan } from '../wire/plan.js';
import { decodeShuffled, type SealedBatch, type ShuffledHeader } from '../wire/shuffled-records.js';
import { type IncomingBatch, IncomingBatches } from './incoming-batches.js';
import { PlanBook } from './plan-book.js';
import type { Released, ReleaseRequest } from './release-window.js';

type Group = string | null;
type Manifest = Extract<ShuffledHeader, { type: 'manifest' }>;

const LEDGER_KEY = entryKey('ledger');
const ledgerShape = z.object({
  spent: storedGuarantee,
  closedThroughMs: z.number().nullable(),
  shufflerKey: publicKey.optional(),
});
type Ledger = z.output<typeof ledgerShape>;

interface Outcome extends Pick<ReleaseRequest, 'reports'>, BatchGuarantee {
  readonly localEpsilon: number;
}

const INCOMPLETE = 'The shuffler could not deliver this window as it had sealed it, so it has no result.';

export function readLedger(state: State): Ledger | undefined {
  const bytes = state.get(LEDGER_KEY);
  return bytes && new ByteReader(bytes, 'The privacy ledger').json(ledgerShape);
}

export interface AggregateOptions {
  readonly generation: number;
  readonly key: PublicKey;
  /** What earlier generations spent. */
  readonly spentBefore?: Guarantee;
  /** This process also holds the shuffler's key, so shuffling hides nothing from it. */
  readonly isAlone: boolean;
  readonly open: ReportOpener;
  readonly release: (request: ReleaseRequest) => Promise<Released>;
  readonly restored: State;
}

/**
 * Opens shuffled batches, publishes every group in every window with its guarantee, and plans ahead. All
 * of it is post-processing, so doing it twice after a crash reveals nothing new. Beside the entries of
 * IncomingBatches and PlanBook, its state is  ["ledger"]  JSON text, and  ["group", group]  a GroupState.
 */
export class AggregateStage implements Stage<Uint8Array> {
  readonly ledger: Ledger;
  private readonly log: ChangeLog;
  private readonly batches: IncomingBatches;
  private readonly plans: PlanBook;
  private readonly groups = new Map<Group, Uint8Array>();
  /** Opening is asynchronous, so records wait here for the tick that follows them. */
  private readonly queue: Uint8Array[] = [];

  constructor(
    private readonly job: Job,
    private readonly options: AggregateOptions,
  ) {
    const { restored } = options;
    this.log = new ChangeLog(restored);
    this.batches = new IncomingBatches(job.local!, options.open, this.log, restored);
    this.plans = new PlanBook(job, this.log, restored);
    this.ledger = readLedger(restored) ?? {
      spent: options.spentBefore ?? NOTHING_SPENT,
      closedThroughMs: null,
    };
    for (const [[group], bytes] of entriesOf<[Group]>(restored, 'group')) this.groups.set(group, bytes);
  }

  process(record: Uint8Array): void {
    this.queue.push(record);
  }

  async tick(context: StageContext): Promise<boolean> {
    for (const record of this.queue.splice(0)) {
      const { header, payload } = decodeShuffled(record);
      if (header.generation < this.options.generation) continue;
      if (header.generation > this.options.generation)
        throw new BarycastError('STATE', 'The shuffler has been reset. Restart this process.');
      if (header.type === 'hello')
        this.record({ shufflerKey: header.key, closedThroughMs: header.closedThroughMs });
      else if (header.type === 'batch') await this.batches.begin(header.group, header.startMs, header.plan);
      else if (header.type === 'chunk') await this.batches.addChunk(header.group, payload);
      else await this.closeWindow(header, context);
    }
    const shuffler = this.ledger.shufflerKey;
    if (shuffler)
      for (const group of declaredGroups(this.job.pipeline))
        this.plans.begin(group, { shuffler, aggregator: this.options.key }, this.options.generation, context);
    return false;
  }

  private record(changes: Partial<Ledger>): void {
    Object.assign(this.ledger, changes);
    this.log.set(LEDGER_KEY, () => new ByteWriter().json(this.ledger).finish());
  }

  private async closeWindow(
    { startMs, batches: sealed, isAbandoned }: Manifest,
    context: StageContext,
  ): Promise<void> {
    const { pipeline, windows } = this.job;
    const { generation, isAlone, key } = this.options;
    const endMs = startMs + windows.everyMs;
    const arrived = this.batches.takeAll();
    const outcomes: (Outcome & { group: Group })[] = [];
    for (const group of new Set([...declaredGroups(pipeline), ...sealed.map((batch) => batch.group)])) {
      outcomes.push({
        group,
        ...(await this.judge(
          sealed.find((batch) => batch.group === group),
          arrived.get(group),
          isAbandoned,
        )),
      });
    }
    // A device counts in one group, so a window costs what its worst group does.
    const worst = (part: keyof Guarantee): number =>
      Math.max(...outcomes.map(({ guarantee }) => guarantee[part]));
    const spent = addGuarantees(this.ledger.spent, { epsilon: worst('epsilon'), delta: worst('delta') });
    this.record({ spent, closedThroughMs: endMs });

    const planFromMs = Math.max(endMs, windows.paneOf(context.nowMs)) + windows.everyMs;
    for (const { group, reports, guarantee, tables, localEpsilon } of outcomes) {
      const privacy = privacyOf(guarantee, spent, {
        model: isAlone ? 'local' : 'shuffle',
        localEpsilon,
        simulated: false,
      });
      const { update, state, nextParameters } = await this.options.release({
        group,
        endMs,
        reports,
        privacy,
        tables,
        state: this.groups.get(group) ?? generation,
      });
      context.emit({ type: 'update', update });
      this.groups.set(group, state);
      this.log.set(entryKey('group', group), () => state);
      this.plans.revise(
        group,
        { shuffler: this.ledger.shufflerKey!, aggregator: key },
        planFromMs,
        nextParameters,
        context,
      );
    }
    const total = (of: (batch: IncomingBatch) => number): number =>
      [...arrived.values()].reduce((sum, batch) => sum + of(batch), 0);
    const malformed = total(({ received, summary }) => received - summary.count);
    // A shuffler in the same process has counted the good ones already.
    if (arrived.size > 0)
      context.emit({
        type: 'tally',
        admitted: isAlone ? -malformed : total(({ summary }) => summary.count),
        dropped: malformed > 0 ? { malformed } : {},
      });
  }

  /** A batch is charged once it is sealed, since an aborted attempt to send it may have been read. */
  private async judge(
    sealed: SealedBatch | undefined,
    batch: IncomingBatch | undefined,
    isAbandoned: boolean,
  ): Promise<Outcome> {
    const { pipeline } = this.job;
    const configured = configuredEpsilon(this.job);
    if (!sealed) return { reports: TOO_FEW_REPORTS, guarantee: NOTHING_SPENT, localEpsilon: configured };
    if (!batch)
      return { reports: INCOMPLETE, guarantee: { epsilon: configured, delta: 0 }, localEpsilon: configured };

    const rules = crowdRules(pipeline);
    const { randomiser } = await readPlan(batch.planText);
    const valid = batch.summary.count;
    const accounted = batchGuarantee(batch.summary, randomiser, (reports, tier) =>
      this.options.isAlone ? { epsilon: tier.epsilon, delta: 0 } : guaranteeOf(reports, tier, rules),
    );
    const isWhole = !isAbandoned && batch.digest === sealed.digest && batch.received === sealed.count;
    // The part that is missing may have held a tier's only report.
    if (!isWhole && randomiser.tiers) {
      const { epsilon } = randomiser;
      return { reports: INCOMPLETE, guarantee: { epsilon, delta: 0 }, localEpsilon: epsilon };
    }
    const reports = !isWhole
      ? INCOMPLETE
      : valid < rules.minBatch
        ? TOO_FEW_REPORTS
        : batch.summary.snapshot();
    return { reports, ...accounted, localEpsilon: randomiser.epsilon };
  }

  takeChanges(): StateChanges {
    if (this.queue.length > 0) throw new Error('The aggregate stage must tick before it is checkpointed.');
    return this.log.take();
  }

  dispose(): void {
    // Report summaries hold no kernel memory.
  }
}
