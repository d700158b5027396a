// When a task commits. Every commit has a fixed cost, and whatever waits for one is seen by nobody.

/** With a backlog, output waits this long for more. */
const BACKLOG_COMMIT_GAP_MS = 200;
/** A window's summaries come within this of each other. Storing the first would only delay its update. */
const BURST_MS = 300;
const MAX_PENDING_RECORDS = 20_000;
const MAX_PENDING_BYTES = 16 << 20;

/** A task at the end of a turn. */
export interface CommitQuestion {
  readonly sinceCommitMs: number;
  /** Since input was first read that is not yet committed. Undefined if there is none. */
  readonly sinceMovedMs: number | undefined;
  readonly hasOutput: boolean;
  /** More input is ready, and the task is free to read it. */
  readonly hasBacklog: boolean;
  /** The stage cannot go on until its state is stored. */
  readonly isAwaited: boolean;
  /** The input is the pipeline's source, and not what another stage hands over in bursts. */
  readonly readsSource: boolean;
  /** In a backlog, no commit comes sooner than this after the last. */
  readonly backlogGapMs?: number;
}

export function shouldCommit(task: CommitQuestion, commitEveryMs: number): boolean {
  const { sinceCommitMs, sinceMovedMs } = task;
  if (task.isAwaited) return true;
  if (task.hasBacklog && sinceCommitMs < (task.backlogGapMs ?? 0)) return false;
  if (task.hasOutput && (!task.hasBacklog || sinceCommitMs >= BACKLOG_COMMIT_GAP_MS)) return true;
  if (sinceMovedMs === undefined || sinceCommitMs < commitEveryMs) return false;
  return task.readsSource || sinceMovedMs >= Math.min(BURST_MS, commitEveryMs);
}

/** Whether so much output waits that the task must commit before it takes another batch. */
export function isFull(records: number, bytes: number): boolean {
  return records > MAX_PENDING_RECORDS || bytes > MAX_PENDING_BYTES;
}
