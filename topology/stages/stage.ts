import type { StateChanges } from '../change-log.js';
import type { ReadingSink, RecordCounts } from '../readings/reading-sink.js';
import type { Rejection } from '../readings/rejection.js';
import type { DeviceState, MonitorEvent } from '../updates/event.js';
import type { Update } from '../updates/update.js';
import type { Scored } from './labelling.js';

export type Output =
  /** A record for the summaries topic, in the partition of `group`. */
  | { readonly type: 'handoff'; readonly record: Uint8Array; readonly group?: string | null }
  /** A record for the repartition topic: for one of its partitions, or for all. */
  | { readonly type: 'routed'; readonly record: Uint8Array; readonly partition?: number }
  | ({ readonly type: 'counts' } & Readonly<RecordCounts>)
  | { readonly type: 'rejection'; readonly rejection: Rejection }
  /** What a local-privacy stage did with a window's reports. It keeps nothing else of those it drops. */
  | { readonly type: 'tally'; readonly admitted: number; readonly dropped: Readonly<Record<string, number>> }
  /** A sentence for the user about a setting that is probably missing. */
  | { readonly type: 'advice'; readonly text: string }
  | { readonly type: 'scored'; readonly scored: Scored; readonly key: Buffer | null }
  /** Null text withdraws a plan. */
  | { readonly type: 'plan'; readonly key: string; readonly text: string | null }
  /** Sealed to one device, for joint response. */
  | { readonly type: 'token'; readonly device: string; readonly bytes: Uint8Array }
  | { readonly type: 'event'; readonly event: MonitorEvent }
  /** A null state says that the device is forgotten. */
  | { readonly type: 'device'; readonly key: string; readonly state: DeviceState | null }
  | { readonly type: 'update'; readonly update: Update };

export interface StageContext {
  readonly nowMs: number;
  /** The driver has seen the end of the input since it last committed. */
  readonly isCaughtUp: boolean;
  /** Set while all that has been read was already there at this earlier time, as a backlog is. */
  readonly writtenByMs?: number;
  /** The driver wants to commit or to stop. A long tick returns at the next point from which it can go on. */
  readonly shouldYield?: () => boolean;
  emit(output: Output): void;
}

/**
 * A state machine: input and clock ticks go in, output and state changes come out. It does no I/O and
 * reads no clock. The driver makes one call at a time, and commits what was emitted together with the
 * next `takeChanges` and the input position. After any error the stage is disposed and built again.
 */
export interface Stage<Input> {
  process(input: Input, context: StageContext): void;
  /** Called after every input and at least a few times a second. True if it has more to do at once. */
  tick(context: StageContext): boolean | Promise<boolean>;
  /** What changed since the last call. */
  takeChanges(): StateChanges;
  dispose(): void;
}

/** The parts of a sink that only pass on what the reader has to say. */
export function reportsTo(context: StageContext): Pick<ReadingSink, 'nowMs' | 'reject' | 'count' | 'advise'> {
  return {
    nowMs: context.nowMs,
    reject: (rejection) => context.emit({ type: 'rejection', rejection }),
    count: (counts) => context.emit({ type: 'counts', ...counts }),
    advise: (text) => context.emit({ type: 'advice', text }),
  };
}

/** A tick sends or solves at most this many groups, so that memory and transactions do not grow with a window. */
export const GROUPS_PER_STEP = 2000;

type Key = string | number | null;

/** An order that is the same on every machine. */
export function inOrder(a: Key, b: Key): number {
  return a === b ? 0 : a === null || (b !== null && a < b) ? -1 : 1;
}

export function byKey([a]: [Key, unknown], [b]: [Key, unknown]): number {
  return inOrder(a, b);
}
