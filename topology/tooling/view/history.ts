import { layoutOf } from '../../pipeline/layout.js';
import { hasOperator, methodOf } from '../../pipeline/methods.js';
import type { Pipeline } from '../../pipeline/schema.js';
import type { Rejection } from '../../readings/rejection.js';
import type { Cause, MonitorEvent } from '../../updates/event.js';
import type { Update } from '../../updates/update.js';

/** The view keeps the newest updates, up to about this many numbers. */
const MAX_NUMBERS = 2_000_000;
const MAX_EVENTS = 100;
const RATE_SPAN_MS = 5000;

/** What the view shows of an event. The rest can be large. */
export type ViewEvent = Pick<
  MonitorEvent,
  'time' | 'reading' | 'device' | 'group' | 'type' | 'mode' | 'modeName'
> & { readonly cause?: Cause };

export interface MonitorData {
  /** The pipeline has no operator, so no update will come. */
  readonly isAlone: boolean;
  /** The newest of `total`, newest first, whatever the cursor. */
  readonly events: ViewEvent[];
  readonly total: number;
}

export interface ViewData {
  readonly pipeline: string;
  /** Pass it to the next call, to get only what is new. */
  readonly cursor: number;
  readonly updates: Update[];
  /** Null while there is nothing of a monitor to show. */
  readonly monitor: MonitorData | null;
  /** Null for a private pipeline, which shows only what it publishes. */
  readonly intake: { readings: number; perSecond: number; rejected: Record<string, number> } | null;
  readonly isRunning: boolean;
  /** As the method declares. */
  readonly estimatesAreWeights: boolean;
}

const sizeOf = ({ centroids, features, estimates, tables }: Update): number =>
  Object.values(tables).reduce(
    (size, { columns, rows }) => size + (columns.length + 2) * rows.length,
    100 + (centroids.length + 1) * (features.length + 4) + 6 * estimates.length,
  );

/** What one process has published and read, for the live view and the report. */
export class ViewHistory {
  isRunning = true;
  private readonly updates: Update[] = [];
  private readonly events: ViewEvent[] = [];
  private eventCount = 0;
  private forgotten = 0;
  private size = 0;
  private readings = 0;
  private readonly marks = [{ atMs: Date.now(), readings: 0 }];
  private readonly rejected: Record<string, number> = {};
  private endedAtMs = Infinity;

  constructor(private readonly pipeline: Pipeline) {}

  addUpdate(update: Update): void {
    this.updates.push(update);
    for (this.size += sizeOf(update); this.size > MAX_NUMBERS && this.updates.length > 1; this.forgotten++)
      this.size -= sizeOf(this.updates.shift()!);
  }

  addEvent(event: MonitorEvent): void {
    const { time, reading, device, group, type, mode, modeName } = event;
    const cause = event.type === 'alert-raised' ? event.causes.at(0) : undefined;
    this.eventCount++;
    if (this.events.unshift({ time, reading, device, group, type, mode, modeName, cause }) > MAX_EVENTS)
      this.events.pop();
  }

  addRejection({ reason, count }: Rejection): void {
    this.rejected[reason] = (this.rejected[reason] ?? 0) + count;
  }

  setReadings(total: number): void {
    const { marks } = this;
    this.readings = total;
    if (Date.now() - marks.at(-1)!.atMs > 500) marks.push({ atMs: Date.now(), readings: total });
    while (marks.length > 2 && Date.now() - marks[1].atMs > RATE_SPAN_MS) marks.shift();
  }

  end(): void {
    this.isRunning = false;
    this.endedAtMs = Date.now();
  }

  since(cursor = 0): ViewData {
    const { readings, rejected, isRunning, marks, eventCount: total } = this;
    const isAlone = !hasOperator(this.pipeline);
    const method = methodOf(this.pipeline);
    const perSecond =
      (1000 * (readings - marks[0].readings)) /
      Math.max(1, Math.min(Date.now(), this.endedAtMs) - marks[0].atMs);
    return {
      pipeline: this.pipeline.name,
      cursor: this.forgotten + this.updates.length,
      updates: this.updates.slice(Math.max(0, cursor - this.forgotten)),
      monitor: isAlone || total > 0 ? { isAlone, events: [...this.events], total } : null,
      intake: layoutOf(this.pipeline).isPrivate ? null : { readings, perSecond, rejected },
      isRunning,
      estimatesAreWeights: 'estimatesAreWeights' in method && method.estimatesAreWeights === true,
    };
  }
}
