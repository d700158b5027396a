// All that is remembered of devices, under one limit and one expiry. An entry is  ["device", kind, name].
import { z } from 'zod';
import { ByteReader, ByteWriter } from '../../../common/bytes.js';
import type { FormatMemory } from '../../../connectors/formats/rows.js';
import { type ChangeLog, entriesOf, entryKey, type State } from '../../change-log.js';
import type { Fault } from '../rejection.js';

export interface Entry<Value = unknown> {
  value: Value;
  /** The start of the pane in which it last changed. Null until that pane closes. */
  heardMs: number | null;
}

/** How one kind of state is stored. */
export interface EntryCodec<Value> {
  write(entry: Entry<Value>): Uint8Array;
  read(bytes: Uint8Array, name: string): Entry<Value>;
}

const savedEntry = z.object({ value: z.unknown(), heardMs: z.number().nullable() });
const AS_JSON: EntryCodec<unknown> = {
  write: ({ value, heardMs }) => new ByteWriter().json({ value, heardMs }).finish(),
  read: (bytes) => new ByteReader(bytes, "A device's state").json(savedEntry),
};

/** One kind of state for each device. */
export interface Shelf<Value> extends FormatMemory {
  get(name: string): Value | undefined;
  set(name: string, value: Value): boolean;
  /** As `get`, for a caller who is about to change the value. */
  getToChange(name: string): Value | undefined;
  entries(): Iterable<[string, Value]>;
}

export interface ShelfOptions<Value> {
  /** What is of no use after this much silence is forgotten then, which leaves room where devices come and go. */
  readonly usefulMs?: number;
  readonly codec?: EntryCodec<Value>;
  readonly onExpired?: (value: Value) => void;
}

interface Held extends Entry {
  /** The log knows that it has changed. Keys are made only once for each commit. */
  isChanged: boolean;
}

interface Kind extends ShelfOptions<unknown> {
  readonly entries: Map<string, Held>;
}

export const tooManyDevices = (most: number): Fault => ({
  reason: 'too-many-devices',
  detail: `its partition already has limits.devices (${most}) devices; raise it, shorten window.expireAfter, or check what "device" names`,
});

export class DeviceStore {
  /** How many entries the next commit must write. */
  changes = 0;
  private readonly kinds = new Map<string, Kind>();

  /** Without a `log`, nothing is saved. */
  constructor(
    private readonly mostDevices: number,
    private readonly expiryMs: number,
    private readonly log?: ChangeLog,
  ) {}

  private save(kind: string, name: string, entry: Held): void {
    if (!this.log || entry.isChanged) return;
    entry.isChanged = true;
    this.changes++;
    this.log.set(entryKey('device', kind, name), () => {
      entry.isChanged = false;
      this.changes--;
      return (this.kinds.get(kind)!.codec ?? AS_JSON).write(entry);
    });
  }

  private delete(kind: string, name: string): void {
    const { entries } = this.kinds.get(kind)!;
    if (entries.get(name)?.isChanged) this.changes--;
    if (entries.delete(name)) this.log?.delete(entryKey('device', kind, name));
  }

  shelf<Value>(kind: string, restored: State = new Map(), options: ShelfOptions<Value> = {}): Shelf<Value> {
    const entries = new Map<string, Held>();
    this.kinds.set(kind, { ...(options as ShelfOptions<unknown>), entries });
    for (const [[own, name], bytes] of entriesOf<[string, string]>(restored, 'device')) {
      if (own !== kind) continue;
      const { value, heardMs } = (options.codec ?? AS_JSON).read(bytes, name);
      entries.set(name, { value, heardMs, isChanged: false });
    }
    return {
      get: (name) => entries.get(name)?.value as Value | undefined,
      set: (name, value) => {
        let entry = entries.get(name);
        if (!entry && entries.size >= this.mostDevices) return false;
        if (!entry) entries.set(name, (entry = { value, heardMs: null, isChanged: false }));
        entry.value = value;
        entry.heardMs = null;
        this.save(kind, name, entry);
        return true;
      },
      getToChange: (name) => {
        const entry = entries.get(name);
        if (!entry) return undefined;
        entry.heardMs = null;
        this.save(kind, name, entry);
        return entry.value as Value;
      },
      delete: (name) => this.delete(kind, name),
      *entries() {
        for (const [name, { value }] of entries) yield [name, value as Value];
      },
    };
  }

  /** Time has moved from one pane to a later one. Forgets who has been silent for too long, unless `isBusy`. */
  expire(fromMs: number, toMs: number, isBusy: (name: string) => boolean = () => false): void {
    if (!Number.isFinite(fromMs + toMs)) return;
    for (const [kind, { entries, usefulMs = Infinity, onExpired }] of this.kinds) {
      const expiryMs = Math.min(this.expiryMs, usefulMs);
      if (expiryMs === Infinity) continue;
      for (const [name, entry] of entries) {
        if (entry.heardMs === null) {
          entry.heardMs = fromMs;
          this.save(kind, name, entry);
        }
        if (toMs - entry.heardMs <= expiryMs || isBusy(name)) continue;
        this.delete(kind, name);
        onExpired?.(entry.value);
      }
    }
  }
}
