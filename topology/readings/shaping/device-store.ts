// All that shaping remembers of devices, under one limit and one expiry. An entry is  ["device", kind, name]  JSON text.
import { z } from 'zod';
import { ByteReader, ByteWriter } from '../../../common/bytes.js';
import { entryIn } from '../../../common/maps.js';
import type { FormatMemory } from '../../../connectors/formats/rows.js';
import { type ChangeLog, entriesOf, entryKey, type State } from '../../change-log.js';

interface Entry {
  value: unknown;
  /** The start of the pane in which it last changed. Null until that pane closes. */
  heardMs: number | null;
}

const savedEntry = z.object({ value: z.unknown(), heardMs: z.number().nullable() });

/** One kind of state for each device. */
export interface Shelf<Value> extends FormatMemory {
  get(name: string): Value | undefined;
  set(name: string, value: Value): boolean;
  entries(): Iterable<[string, Value]>;
}

export class DeviceStore {
  private readonly kinds = new Map<string, Map<string, Entry>>();
  private readonly usefulMs = new Map<string, number>();
  /** Those that are known to the log as changed. Keys are made only once for each commit. */
  private readonly changed = new Set<Entry>();

  /** Without a `log`, nothing is saved. */
  constructor(
    private readonly mostDevices: number,
    private readonly expiryMs: number,
    private readonly log?: ChangeLog,
    restored: State = new Map(),
  ) {
    for (const [[kind, name], bytes] of entriesOf<[string, string]>(restored, 'device'))
      this.entriesOf(kind).set(name, new ByteReader(bytes, "A device's state").json(savedEntry));
  }

  private entriesOf(kind: string): Map<string, Entry> {
    return entryIn(this.kinds, kind, () => new Map<string, Entry>());
  }

  private save(kind: string, name: string, entry: Entry): void {
    if (!this.log || this.changed.has(entry)) return;
    this.changed.add(entry);
    this.log.set(entryKey('device', kind, name), () => {
      this.changed.delete(entry);
      return new ByteWriter().json(entry).finish();
    });
  }

  private delete(kind: string, name: string): void {
    const entries = this.entriesOf(kind);
    this.changed.delete(entries.get(name)!);
    if (entries.delete(name)) this.log?.delete(entryKey('device', kind, name));
  }

  /** What is of no use after `usefulMs` of silence is forgotten then, which leaves room where devices come and go. */
  shelf<Value>(kind: string, usefulMs = Infinity): Shelf<Value> {
    this.usefulMs.set(kind, usefulMs);
    const entries = this.entriesOf(kind);
    return {
      get: (name) => entries.get(name)?.value as Value | undefined,
      set: (name, value) => {
        let entry = entries.get(name);
        if (!entry && entries.size >= this.mostDevices) return false;
        if (!entry) entries.set(name, (entry = { value, heardMs: null }));
        entry.value = value;
        entry.heardMs = null;
        this.save(kind, name, entry);
        return true;
      },
      delete: (name) => this.delete(kind, name),
      *entries() {
        for (const [name, { value }] of entries) yield [name, value as Value];
      },
    };
  }

  /** Time has moved from one pane to a later one. Forgets who has been silent for too long, unless `isBusy`. */
  expire(fromMs: number, toMs: number, isBusy: (name: string) => boolean): void {
    if (!Number.isFinite(fromMs + toMs)) return;
    for (const [kind, entries] of this.kinds) {
      const expiryMs = Math.min(this.expiryMs, this.usefulMs.get(kind) ?? Infinity);
      if (expiryMs === Infinity) continue;
      for (const [name, entry] of entries) {
        if (entry.heardMs === null) {
          entry.heardMs = fromMs;
          this.save(kind, name, entry);
        }
        if (toMs - entry.heardMs > expiryMs && !isBusy(name)) this.delete(kind, name);
      }
    }
  }
}
