import { BarycastError } from '../../common/errors.js';
import type { Guarantee } from '../../operators/privacy/accountant/composition.js';
import { ChangeLog, entriesOf, entryKey, type State, type StateChanges } from '../change-log.js';
import type { Job } from '../pipeline/compile.js';
import { centralOptionsOf, closesByClock, declaredGroups } from '../pipeline/privacy-settings.js';
import { paneRejection } from '../readings/rejection.js';
import { CentralLedger } from './central-ledger.js';
import type { Curated, CurateRequest } from './curate-window.js';
import type { Sender } from './handoff.js';
import { Inbox } from './inbox.js';
import { Outbox } from './outbox.js';
import type { Stage, StageContext } from './stage.js';
import { countOf, MERGED } from './waiting-panes.js';

type Group = string | null;

/** A tick closes no further window after this many updates, so that transactions stay short. */
const UPDATES_PER_TICK = 20;
const MAX_DEFAULT_DELAY_MS = 60_000;
const LAST_RELEASE = 'This is the last update: another would take privacy.spent past operator.totalEpsilon.';
const SPENT = 'operator.totalEpsilon is spent, so no more windows are published';

export interface CurateOptions extends Omit<Sender, 'input'> {
  readonly curateWindow: (request: CurateRequest) => Promise<Curated>;
  /** The start of the first pane. Without it, that is the first pane with a reading. */
  readonly fromMs?: number;
  /** What earlier generations spent. */
  readonly spentBefore?: Guarantee;
  readonly restored?: State;
}

/**
 * The solve stage under central privacy. It releases every declared group in every window, empty or not, until
 * the budget is spent. The driver must commit whenever `awaitsCommit`, or nothing is published. Beside the entries
 * of Inbox, Outbox and CentralLedger, its state is  ["group", group]  a GroupState.
 */
export class CurateStage implements Stage<Uint8Array> {
  readonly ledger: CentralLedger;
  private readonly log: ChangeLog;
  private readonly inbox: Inbox;
  private readonly outbox: Outbox;
  private readonly groups = new Map<Group, Uint8Array | number>();
  private hasToldOfSpending = false;

  constructor(
    private readonly job: Job,
    private readonly options: CurateOptions,
  ) {
    const { restored = new Map<string, Uint8Array>(), fromMs } = options;
    this.log = new ChangeLog(restored);
    this.inbox = new Inbox(job, options, this.log, restored);
    this.outbox = new Outbox(this.log, restored);
    this.ledger = new CentralLedger(job, this.log, restored, options.spentBefore);
    for (const group of declaredGroups(job.pipeline)) this.groups.set(group, options.generation);
    for (const [[group], state] of entriesOf<[Group]>(restored, 'group')) this.groups.set(group, state);
    if (fromMs !== undefined && this.inbox.cursor.closedThroughMs === -Infinity) this.closeThrough(fromMs);
  }

  get watermarkMs(): number {
    return this.inbox.cursor.closableMs;
  }

  /** Every window that ends by then has been published, or never will be. */
  get settledMs(): number {
    return Math.min(this.inbox.cursor.closedThroughMs, this.outbox.firstEndMs - this.job.windows.everyMs);
  }

  get awaitsCommit(): boolean {
    return this.outbox.awaitsCommit;
  }

  /** Every window that ends by `timeMs` is closed, and no release is left to publish. */
  hasPublished(timeMs: number): boolean {
    return this.outbox.isEmpty && this.inbox.cursor.closedThroughMs >= this.job.windows.paneOf(timeMs);
  }

  process(record: Uint8Array, context: StageContext): void {
    this.inbox.process(record, context);
  }

  async tick(context: StageContext): Promise<boolean> {
    const due = this.outbox.take(this.publishableThroughMs(context.nowMs));
    for (const update of due) context.emit({ type: 'update', update });
    if (due.length > 0) return true;
    let updates = 0;
    for (
      let endMs;
      updates < UPDATES_PER_TICK && (endMs = this.nextEndMs()) !== undefined;
      updates += this.groups.size
    )
      await this.closeWindow(endMs, context);
    return updates > 0;
  }

  /** A fixed delay hides how long a window took to solve, which tells of its size. */
  private publishableThroughMs(nowMs: number): number {
    const { pipeline, windows } = this.job;
    if (!this.followsClock) return Infinity;
    const { publishAfter = Math.min(MAX_DEFAULT_DELAY_MS, windows.everyMs / 10) } =
      centralOptionsOf(pipeline);
    return nowMs - windows.graceMs - publishAfter;
  }

  private get followsClock(): boolean {
    return closesByClock(this.job.pipeline) && this.inbox.endedAtMs === null;
  }

  /** Of the next window, if it is complete. Without a clock, windows end with the last that holds a reading. */
  private nextEndMs(): number | undefined {
    const { windows, pipeline } = this.job;
    const {
      panes,
      cursor: { closedThroughMs },
    } = this.inbox;
    const [firstMs] = panes.starts() as (number | undefined)[];
    const endMs = (closedThroughMs === -Infinity ? (firstMs ?? Infinity) : closedThroughMs) + windows.everyMs;
    if (endMs > this.watermarkMs) return undefined;
    if (this.followsClock) return endMs;
    if (firstMs === undefined) return windows.isWindowed || closedThroughMs > 0 ? undefined : endMs;
    if (firstMs - endMs < pipeline.limits.openPanes * windows.everyMs) return endMs;
    throw new BarycastError(
      'LIMIT',
      `More than limits.openPanes (${pipeline.limits.openPanes}) windows in a row have no reading, and a private pipeline publishes each. ` +
        'Set source.start to leave out stray early times, or lengthen window.every.',
    );
  }

  private async closeWindow(endMs: number, context: StageContext): Promise<void> {
    const { everyMs, sizeMs } = this.job.windows;
    const { panes } = this.inbox;
    const newestMs = endMs - everyMs;
    const newest = panes.parts(newestMs, null);
    const earlier = panes
      .starts()
      .flatMap((startMs) => (startMs < newestMs ? panes.parts(startMs, null) : []));
    panes.delete(newestMs, null);

    if (this.ledger.canAffordMore) {
      const privacy = this.ledger.charge();
      const { published, kept } = await this.options.curateWindow({
        endMs,
        earlier: earlier.map((part) => part.snapshot),
        newest: newest.map((part) => part.snapshot),
        groups: [...this.groups].map(([group, state]) => ({ group, state })),
        privacy,
        notes: this.ledger.canAffordMore || !this.job.windows.isWindowed ? [] : [LAST_RELEASE],
      });
      this.outbox.add(
        endMs,
        published.map(({ update }) => update),
      );
      for (const { update, state } of published) {
        this.groups.set(update.group, state);
        this.log.set(entryKey('group', update.group), () => state);
      }
      if (kept) panes.set(newestMs, null, MERGED, { count: countOf(newest), snapshot: kept });
    } else {
      this.refuse(newestMs, countOf(newest), context);
    }
    panes.delete(endMs - sizeMs, null);
    this.closeThrough(endMs);
  }

  private refuse(paneMs: number, count: number, context: StageContext): void {
    if (!this.hasToldOfSpending) context.emit({ type: 'advice', text: `${SPENT}.` });
    this.hasToldOfSpending = true;
    if (count === 0) return;
    const rejection = paneRejection({ reason: 'budget-spent', detail: SPENT }, count, {
      input: 'the solve stage',
      group: null,
      paneStartMs: paneMs,
    });
    context.emit({ type: 'rejection', rejection });
  }

  private closeThrough(endMs: number): void {
    this.inbox.cursor.moveTo(endMs);
    this.ledger.record(endMs);
  }

  takeChanges(): StateChanges {
    this.outbox.markCommitted();
    return this.log.take();
  }

  dispose(): void {
    // Summaries are held as bytes here, so there is no kernel memory to free.
  }
}
