import type { Origin, Unreadable } from '../../connectors/formats/rows.js';

export type Reason =
  | Unreadable
  | 'missing-feature'
  | 'not-a-number'
  | 'not-finite'
  | 'out-of-range'
  | 'unknown-category'
  | 'missing-group'
  | 'missing-device'
  | 'missing-attribute'
  | 'bad-time'
  | 'future-time'
  | 'late'
  | 'no-history'
  | 'too-many-devices'
  | 'too-many-groups'
  | 'too-many-panes'
  | 'late-summary'
  | 'withheld'
  | 'budget-spent'
  | 'deleted';

export interface Fault {
  readonly reason: Reason;
  /** Names fields and settings, never values, so it may be logged. */
  readonly detail: string;
}

/** Readings that are in no window: those of one message that share a reason, or a whole summary. */
export interface Rejection extends Fault {
  readonly count: number;
  readonly origin: Origin | { readonly input: string; readonly group: string | null; readonly pane: string };
  /** Which readings of the message, from 0, if it held several. */
  readonly indexes?: readonly number[];
  /** For a reading that was joined under a pivot: how many records went into it. `value` is then its fields, as JSON. */
  readonly records?: number;
  readonly key: Buffer | null;
  readonly value: Buffer | null;
}

export const KEYLESS: Fault = {
  reason: 'missing-device',
  detail: 'its message has no key; key it by device, or name a field as "device"',
};

/** For readings of which only a summary is left. */
export function paneRejection(
  fault: Fault,
  count: number,
  { input, group, paneStartMs }: { input: string; group: string | null; paneStartMs: number },
): Rejection {
  const origin = { input, group, pane: new Date(paneStartMs).toISOString() };
  return { ...fault, count, origin, key: null, value: null };
}
