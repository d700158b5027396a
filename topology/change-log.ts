// The entries of a stage's state, and which of them a commit must write.

/** Saved entries by key. */
export type State = ReadonlyMap<string, Uint8Array>;

/** Entries that were set, or deleted (null). They are written as they are read: once, before the stage is called again. */
export type StateChanges = Iterable<[string, Uint8Array | null]>;

/** Remembers which entries changed, and leaves writing them until they are asked for. */
export class ChangeLog {
  private readonly pending = new Map<string, (() => Uint8Array) | null>();
  private readonly saved: Set<string>;

  constructor(restored: State) {
    this.saved = new Set(restored.keys());
  }

  /** False if it had changed already. */
  set(key: string, write: () => Uint8Array): boolean {
    return this.pending.size < this.pending.set(key, write).size;
  }

  delete(key: string): void {
    if (this.saved.has(key)) this.pending.set(key, null);
    else this.pending.delete(key);
  }

  *take(): StateChanges {
    for (const [key, write] of this.pending) {
      if (write) this.saved.add(key);
      else this.saved.delete(key);
      yield [key, write?.() ?? null];
    }
    this.pending.clear();
  }
}

/** An entry's key is a JSON list: its kind, then what tells it from others of the kind. */
export function entryKey(kind: string, ...parts: (string | number | null)[]): string {
  return JSON.stringify([kind, ...parts]);
}

export function* entriesOf<Parts extends unknown[]>(
  state: State,
  kind: string,
): Generator<[Parts, Uint8Array]> {
  for (const [key, bytes] of state) {
    if (key.startsWith(`["${kind}"`)) yield [(JSON.parse(key) as unknown[]).slice(1) as Parts, bytes];
  }
}

export function applyChanges(state: Map<string, Uint8Array>, changes: StateChanges): void {
  for (const [key, bytes] of changes) {
    // A stage may go on to write to the same memory.
    if (bytes) state.set(key, new Uint8Array(bytes));
    else state.delete(key);
  }
}
