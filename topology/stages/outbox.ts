import { z } from 'zod';
import { ByteReader, ByteWriter } from '../../common/bytes.js';
import { type ChangeLog, entriesOf, entryKey, type State } from '../change-log.js';
import type { Update } from '../updates/update.js';
import { byKey } from './stage.js';

const updateList = z.array(z.custom<Update>());

/**
 * Noisy releases between being drawn and being published. An aborted transaction can still be read, and two
 * draws for one window could be averaged. So a release leaves only once it is in a committed checkpoint, and
 * every attempt to publish it is a copy of those bytes. State entries:  ["release", window end]  JSON text.
 */
export class Outbox {
  private readonly committed: [number, Uint8Array][];
  private readonly drawn: [number, Uint8Array][] = [];

  constructor(
    private readonly log: ChangeLog,
    restored: State,
  ) {
    this.committed = [...entriesOf<[number]>(restored, 'release')]
      .map(([[endMs], bytes]): [number, Uint8Array] => [endMs, bytes])
      .sort(byKey);
  }

  get awaitsCommit(): boolean {
    return this.drawn.length > 0;
  }

  get isEmpty(): boolean {
    return this.committed.length + this.drawn.length === 0;
  }

  /** Of the earliest window that it holds. */
  get firstEndMs(): number {
    return (this.committed.at(0) ?? this.drawn.at(0))?.[0] ?? Infinity;
  }

  add(endMs: number, updates: Update[]): void {
    const bytes = new ByteWriter().json(updates).finish();
    this.drawn.push([endMs, bytes]);
    this.log.set(entryKey('release', endMs), () => bytes);
  }

  /** The changes are being taken. If their commit fails, the stage is disposed before it can publish. */
  markCommitted(): void {
    this.committed.push(...this.drawn.splice(0));
  }

  /** The committed updates of the windows that end by `throughMs`. */
  take(throughMs: number): Update[] {
    const due = this.committed.filter(([endMs]) => endMs <= throughMs).length;
    return this.committed.splice(0, due).flatMap(([endMs, bytes]) => {
      this.log.delete(entryKey('release', endMs));
      return new ByteReader(bytes, 'A release').json(updateList);
    });
  }
}
