import { ChangeLog, entriesOf, entryKey, type State, type StateChanges } from '../change-log.js';
import type { Job } from '../pipeline/compile.js';
import { paneRejection } from '../readings/rejection.js';
import { decodeGroup } from './group-state.js';
import type { Sender } from './handoff.js';
import { Inbox } from './inbox.js';
import type { WindowSolver } from './solve-window.js';
import { GROUPS_PER_STEP, inOrder, type Stage, type StageContext } from './stage.js';
import { countOf, MERGED, type WaitingPanes } from './waiting-panes.js';

type Group = string | null;

/** The pane under which a cumulative window's past is kept: before any real one. */
const ALL_EARLIER = Number.MIN_SAFE_INTEGER;

export interface SolveOptions extends Omit<Sender, 'input'> {
  readonly solveWindow: WindowSolver;
  readonly restored?: State;
  readonly groupsPerTick?: number;
}

/**
 * Closes windows on the word of the summarize tasks alone, and publishes an update for each group, a few at a time.
 * Beside the entries of Inbox, its state is  ["group", group]  a GroupState.
 */
export class SolveStage implements Stage<Uint8Array> {
  private readonly log: ChangeLog;
  private readonly inbox: Inbox;
  private readonly panes: WaitingPanes;
  /** In the order of their last update. */
  private readonly groups = new Map<Group, { state: Uint8Array; lastEndMs: number }>();

  /** The groups that the unfinished window has yet to publish, the next one last. */
  private queue: Group[] | undefined;

  constructor(
    private readonly job: Job,
    private readonly options: SolveOptions,
  ) {
    const { restored = new Map<string, Uint8Array>() } = options;
    this.log = new ChangeLog(restored);
    this.inbox = new Inbox(job, options, this.log, restored);
    this.panes = this.inbox.panes;
    const groups = [...entriesOf<[Group]>(restored, 'group')].map(([[group], state]) => ({
      group,
      state,
      lastEndMs: decodeGroup(state, job.space.dims).lastEndMs,
    }));
    for (const { group, ...kept } of groups.sort((a, b) => a.lastEndMs - b.lastEndMs))
      this.groups.set(group, kept);
  }

  get watermarkMs(): number {
    return this.inbox.watermarkMs;
  }

  get endedAtMs(): number | null {
    return this.inbox.endedAtMs;
  }

  /** Every window that ends by then has been published for good, or has no readings. */
  get settledMs(): number {
    const { windows } = this.job;
    const { cursor, readThroughMs } = this.inbox;
    const nextEndMs = cursor.unfinished
      ? cursor.closedThroughMs
      : this.nextEndMs(this.panes.starts().filter((startMs) => startMs !== ALL_EARLIER));
    return Math.min(windows.paneOf(readThroughMs), nextEndMs - windows.everyMs);
  }

  process(record: Uint8Array, context: StageContext): void {
    this.inbox.process(record, context);
    if (!this.inbox.cursor.unfinished) this.queue = undefined;
  }

  async tick(context: StageContext): Promise<boolean> {
    const { cursor } = this.inbox;
    if (!cursor.unfinished && cursor.closableMs < cursor.closedThroughMs + this.job.windows.everyMs)
      return false;
    let left = this.options.groupsPerTick ?? GROUPS_PER_STEP;
    for (let starts = this.panes.starts().filter((startMs) => startMs !== ALL_EARLIER); ;) {
      if (!cursor.unfinished) {
        const endMs = this.nextEndMs(starts);
        if (endMs > cursor.closableMs) return false;
        if (this.expireGroups(endMs - this.job.windows.everyMs)) return true;
        cursor.moveTo(endMs, {});
      }
      const endMs = cursor.closedThroughMs;
      const beyond = starts.findIndex((startMs) => startMs >= endMs);
      const held = starts.slice(0, beyond < 0 ? undefined : beyond);
      for (const queue = (this.queue ??= this.groupsLeft(held)); queue.length > 0;) {
        const group = queue.pop()!;
        await this.closeGroup(group, endMs, held, context);
        cursor.moveTo(endMs, queue.length > 0 ? { after: group } : undefined);
        if (queue.length === 0) this.queue = undefined;
        if (--left === 0 || context.shouldYield?.()) return true;
      }
      cursor.moveTo(endMs);
      this.queue = undefined;
      starts = [...held.filter((startMs) => this.panes.has(startMs)), ...starts.slice(held.length)];
    }
  }

  /** A hopping window goes on for as long as it holds a closed pane; otherwise empty panes are skipped. */
  private nextEndMs(starts: number[]): number {
    const { windows } = this.job;
    const { closedThroughMs } = this.inbox.cursor;
    const firstMs = starts.find((startMs) => windows.lastEndOf(startMs) > closedThroughMs) ?? Infinity;
    return Math.max(firstMs, closedThroughMs) + windows.everyMs;
  }

  private groupsLeft(starts: number[]): Group[] {
    const { after } = this.inbox.cursor.unfinished!;
    const groups = new Set<Group>();
    for (const startMs of starts) for (const group of this.panes.groups(startMs)) groups.add(group);
    return [...groups]
      .filter((group) => after === undefined || inOrder(group, after) > 0)
      .sort((a, b) => inOrder(b, a));
  }

  /** `held` are the starts of all panes before the window's end. */
  private async closeGroup(
    group: Group,
    endMs: number,
    held: number[],
    context: StageContext,
  ): Promise<void> {
    const {
      panes,
      inbox,
      job: { windows },
    } = this;
    const newestMs = endMs - windows.everyMs;
    const isCumulative = windows.sizeMs === Infinity;
    const fault = panes.parts(newestMs, group).find((part) => part.fault !== undefined)?.fault;
    if (fault !== undefined) this.withhold(group, newestMs, fault, context);

    const own = held.filter((startMs) => panes.has(startMs, group));
    const inside = own.filter((startMs) => windows.lastEndOf(startMs) >= endMs);
    if (inside.some((startMs) => startMs >= inbox.cursor.newsFromMs(endMs))) {
      const earlierStarts = isCumulative ? [ALL_EARLIER] : inside.filter((startMs) => startMs < newestMs);
      await this.publishGroup(group, endMs, earlierStarts, context);
    }
    if (inbox.cursor.isOnTrust(endMs)) return;
    for (const startMs of own) if (windows.lastEndOf(startMs) <= endMs) panes.delete(startMs, group);
  }

  private async publishGroup(
    group: Group,
    endMs: number,
    earlierStarts: number[],
    context: StageContext,
  ): Promise<void> {
    const { everyMs, sizeMs } = this.job.windows;
    const newestMs = endMs - everyMs;
    const earlier = earlierStarts.flatMap((startMs) => this.panes.parts(startMs, group));
    const newest = this.panes.parts(newestMs, group);
    const count = countOf(earlier) + countOf(newest);
    const result = await this.options.solveWindow({
      group,
      endMs,
      count,
      earlier: earlier.map((part) => part.snapshot),
      newest: newest.map((part) => part.snapshot),
      state: this.groups.get(group)?.state ?? this.inbox.generation,
    });
    if ('fault' in result) return this.withhold(group, newestMs, result.fault, context);
    const { update, state, kept } = result;
    context.emit({ type: 'update', update });

    this.groups.delete(group);
    this.groups.set(group, { state, lastEndMs: endMs });
    this.log.set(entryKey('group', group), () => state);
    this.panes.delete(newestMs, group);
    if (kept && sizeMs === Infinity) this.panes.set(ALL_EARLIER, group, MERGED, { count, snapshot: kept });
    else if (kept) this.panes.set(newestMs, group, MERGED, { count: countOf(newest), snapshot: kept });
  }

  /** Rejects the pane that no published window holds yet. Later windows go on without it. */
  private withhold(group: Group, paneStartMs: number, detail: string, context: StageContext): void {
    const count = countOf(this.panes.parts(paneStartMs, group));
    const origin = { input: 'the solve stage', group, paneStartMs };
    context.emit({
      type: 'rejection',
      rejection: paneRejection({ reason: 'withheld', detail }, count, origin),
    });
    this.panes.delete(paneStartMs, group);
  }

  /** True if some are left for the next tick. */
  private expireGroups(nowMs: number): boolean {
    const { expireAfterMs } = this.job.windows;
    // A window that is opened again puts the groups out of order by at most its length.
    const disorderMs = this.job.windows.lastEndOf(0);
    let expired = 0;
    for (const [group, { lastEndMs }] of this.groups) {
      if (nowMs - lastEndMs < expireAfterMs - disorderMs) break;
      if (nowMs - lastEndMs < expireAfterMs) continue;
      if (++expired > GROUPS_PER_STEP) return true;
      this.groups.delete(group);
      this.log.delete(entryKey('group', group));
      this.panes.delete(ALL_EARLIER, group);
    }
    if (expired > 0) this.inbox.generation++;
    return false;
  }

  takeChanges(): StateChanges {
    return this.log.take();
  }

  dispose(): void {
    // Summaries are held as bytes here, so there is no kernel memory to free.
  }
}
