import type { Origin } from '../../../connectors/formats/rows.js';
import type { Job } from '../../pipeline/compile.js';
import type { PivotPlan } from '../../pipeline/shaping.js';
import { type Piece, senderOf } from '../piece.js';
import type { Fault } from '../rejection.js';
import { type Shelf, tooManyDevices } from './device-store.js';

/** On a stream, a device with more open slots has its oldest closed, however long the grace. */
const MOST_OPEN_SLOTS = 1000;
/** For a stream with no window. */
const DEFAULT_GRACE_MS = 10_000;

/** A reading that is being put together. In its lists, null or nothing stands for a field that has no value. */
export interface Slot {
  readonly timeMs: number;
  attribute: string;
  readonly values: unknown[];
  /** With `every`: when each value was taken. */
  readonly timesMs?: number[];
  /** How many records have brought it a value. */
  records: number;
  /** Of its first record. */
  readonly origin: Origin;
}

export interface DeviceState {
  readonly device: string;
  readonly group: string | null;
  slots: Slot[];
  /** The time of its last reading. */
  closedMs: number | null;
  /** With `hold`: the newest value of each field, and when it was taken. */
  readonly held: unknown[];
  readonly heldMs: number[];
  /** For the rolling functions. */
  readonly histories: number[][];
}

/** What is known of a device with open slots, and need not be stored. */
interface Open {
  readonly state: DeviceState;
  /** Where records are joined. */
  readonly byTime: Map<number, Slot> | undefined;
  oldestMs: number;
  isSorted: boolean;
}

/** Takes each slot as it closes, with any held values in place. */
export type SlotSink = (slot: Slot, state: DeviceState) => void;

const LATE: Fault = {
  reason: 'late',
  detail:
    'its device had already given a reading for that time or a later one; window.grace says how long one waits',
};
const NONE: readonly Slot[] = [];
const byTime = (a: Slot, b: Slot): number => a.timeMs - b.timeMs;

/**
 * Holds each device's records until they can be handed on in order of time. Under a pivot, those of one time or slot
 * are joined. On a stream a slot closes by its own device's clock, or with its pane, so no other clock can cut it short.
 */
export class Pivot {
  /** A value has replaced another of the same device, name and time. */
  hasOverwritten = false;
  private readonly open = new Map<string, Open>();
  private openSlots = 0;
  private addedSinceSweep = 0;
  private readonly graceMs: number;

  /** Without a `plan`, each record is a slot of its own. */
  constructor(
    private readonly job: Job,
    private readonly plan: PivotPlan | undefined,
    private readonly devices: Shelf<DeviceState>,
  ) {
    this.graceMs = job.windows.isWindowed ? job.windows.graceMs : DEFAULT_GRACE_MS;
    for (const [sender, state] of devices.entries()) {
      for (const slot of state.slots.splice(0)) this.insert(this.opened(sender, state), slot);
    }
  }

  isBusy(sender: string): boolean {
    return this.open.has(sender);
  }

  private opened(sender: string, state: DeviceState): Open {
    let open = this.open.get(sender);
    if (!open)
      this.open.set(
        sender,
        (open = { state, byTime: this.plan && new Map(), oldestMs: Infinity, isSorted: true }),
      );
    return open;
  }

  private insert(open: Open, slot: Slot): Slot {
    const { slots } = open.state;
    open.isSorted &&= slots.length === 0 || slots[slots.length - 1].timeMs <= slot.timeMs;
    open.oldestMs = Math.min(open.oldestMs, slot.timeMs);
    open.byTime?.set(slot.timeMs, slot);
    slots.push(slot);
    this.openSlots++;
    return slot;
  }

  /** `isStream` unless the caller knows how far the source is complete, and closes slots itself. */
  add(piece: Piece, origin: () => Origin, isStream: boolean, sink: SlotSink): Fault | undefined {
    const { timeMs, device, group, cells } = piece;
    const { limits } = this.job.pipeline;
    const [everyMs, { offsetMs }] = [this.plan?.everyMs, this.job.windows];
    const slotMs = everyMs ? Math.floor((timeMs - offsetMs) / everyMs) * everyMs + offsetMs : timeMs;
    const sender = senderOf(piece);
    const state = this.devices.get(sender) ?? {
      device,
      group,
      slots: [],
      closedMs: null,
      held: [],
      heldMs: [],
      histories: [],
    };
    if (state.closedMs !== null && (this.plan ? slotMs <= state.closedMs : slotMs < state.closedMs))
      return LATE;
    let slot = this.open.get(sender)?.byTime?.get(slotMs);
    if (!slot && this.openSlots >= limits.heldRecords) {
      const detail = `limits.heldRecords (${limits.heldRecords}) readings are waiting to be put in order; raise it${isStream ? '' : ', or sort the file by time'}`;
      return { reason: 'too-large', detail };
    }
    if (!this.devices.set(sender, state)) return tooManyDevices(limits.devices);

    const open = this.opened(sender, state);
    slot ??= this.insert(open, {
      timeMs: slotMs,
      attribute: '',
      values: [],
      timesMs: everyMs ? [] : undefined,
      records: 0,
      origin: origin(),
    });
    const { values, timesMs } = slot;
    for (let at = 0; at < cells.length; at += 2) {
      const place = cells[at] as number;
      const before = values[place] ?? undefined;
      if (timesMs && before !== undefined && timesMs[place] > timeMs) continue;
      if (
        before !== undefined &&
        typeof before !== 'object' &&
        before !== cells[at + 1] &&
        (timesMs?.[place] ?? timeMs) === timeMs
      )
        this.hasOverwritten = true;
      values[place] = cells[at + 1];
      if (timesMs) timesMs[place] = timeMs;
    }
    if (cells.length > 0 || !this.plan) slot.records++;
    slot.attribute = piece.attribute || slot.attribute;
    this.addedSinceSweep++;

    if (!isStream) return undefined;
    const surplus = state.slots.length - MOST_OPEN_SLOTS;
    for (const due of this.takeDue(sender, open, timeMs - this.graceMs, surplus))
      this.close(due, state, sink);
    return undefined;
  }

  /** Whether a slot can get no record from `timeMs` on. */
  private isDue(slotMs: number, timeMs: number): boolean {
    const everyMs = this.plan?.everyMs;
    return everyMs ? slotMs + everyMs <= timeMs : slotMs < timeMs;
  }

  private takeDue(sender: string, open: Open, timeMs: number, atLeast = 0): readonly Slot[] {
    if (atLeast <= 0 && !this.isDue(open.oldestMs, timeMs)) return NONE;
    const { slots } = open.state;
    if (!open.isSorted) slots.sort(byTime);
    let count = Math.max(0, atLeast);
    while (count < slots.length && this.isDue(slots[count].timeMs, timeMs)) count++;
    const due = slots.splice(0, count);
    for (const slot of due) open.byTime?.delete(slot.timeMs);
    Object.assign(open, { isSorted: true, oldestMs: slots.at(0)?.timeMs });
    this.openSlots -= count;
    if (slots.length === 0) this.open.delete(sender);
    this.devices.set(sender, open.state);
    return due;
  }

  private close(slot: Slot, state: DeviceState, sink: SlotSink): void {
    const { held, heldMs } = state;
    const { values, timesMs, timeMs } = slot;
    const holdMs = this.plan?.holdMs ?? 0;
    for (let place = 0; holdMs > 0 && place < Math.max(values.length, held.length); place++) {
      if ((values[place] ?? undefined) !== undefined)
        [held[place], heldMs[place]] = [values[place], timesMs?.[place] ?? timeMs];
      else if (timeMs - heldMs[place] <= holdMs) values[place] = held[place];
    }
    state.closedMs = timeMs;
    sink(slot, state);
  }

  /** No record before `timeMs` is still to come. However often this is called, slots close in the same order. */
  closeThrough(timeMs: number, sink: SlotSink): void {
    const due: [Slot, DeviceState, string][] = [];
    for (const [sender, open] of this.open)
      for (const slot of this.takeDue(sender, open, timeMs)) due.push([slot, open.state, sender]);
    due.sort(([a, , one], [b, , other]) => byTime(a, b) || (one === other ? 0 : one < other ? -1 : 1));
    this.addedSinceSweep = 0;
    for (const [slot, state] of due) this.close(slot, state, sink);
  }

  /** As `closeThrough`, once enough has been added to pay for a look at every device. */
  sweep(timeMs: number, sink: SlotSink): void {
    if (this.addedSinceSweep >= this.open.size) this.closeThrough(timeMs, sink);
  }

  /** For records with no time, of which only those of one message belong together. */
  closeUntimed(sink: SlotSink): void {
    this.closeThrough(Infinity, (slot, state) => {
      state.closedMs = null;
      sink(slot, state);
    });
  }
}
