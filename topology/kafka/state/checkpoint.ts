// A task's checkpoint, in its partition of a compacted state topic. Keys:
//   claim                            written by each new owner, to find where restoring may stop
//   <generation>/manifest            format: uint32 | JSON text
//   <generation>/<chunk>/<entry>     one chunk of a stage's entry
// The manifest's digest is the XOR of a hash of every chunk, so a commit updates it from what changed alone.
import { createHash } from 'node:crypto';
import { z } from 'zod';
import { ByteReader, ByteWriter, splitIntoChunks } from '../../../common/bytes.js';
import { BarycastError } from '../../../common/errors.js';
import { entryIn } from '../../../common/maps.js';
import { bookmarkShape, markShape } from '../../../connectors/kafka/gaps.js';
import type { StateChanges } from '../../change-log.js';
import type { Settings } from '../../pipeline/settings.js';

/** 2 added entries' fields, such as a window that is published in part, which a reader of 1 would pass over. */
const FORMAT = 2;
export const CLAIM_KEY = 'claim';

const manifestShape = z.object({
  settings: z.record(z.string(), z.string()),
  /** The next input offset. */
  offset: z.int().min(0),
  digest: z.string(),
  /** Which log the offset is in. */
  mark: markShape.optional(),
  /** How far it has read partitions besides its own. */
  further: z.array(bookmarkShape).optional(),
  /** The control record's count of moves when these marks were made. */
  moves: z.int().optional(),
  /** Counts this generation's commits, as the note of the committed offset does. */
  commits: z.int().optional(),
});

export type Manifest = z.output<typeof manifestShape>;

export type Provenance = Pick<Manifest, 'mark' | 'further' | 'moves' | 'commits'>;

export interface StateRecord {
  readonly key: string;
  readonly value: Uint8Array | null;
}

function hashOf(key: string, chunk: Uint8Array): bigint {
  return BigInt(`0x${createHash('sha256').update(`${key}\n`).update(chunk).digest('hex').slice(0, 32)}`);
}

/** The newest generation that has a record in a state partition, or -1. */
export function newestGeneration(table: ReadonlyMap<string, Uint8Array>): number {
  let newest = -1;
  for (const key of table.keys()) newest = Math.max(newest, Number(/^(\d{1,9})\//.exec(key)?.[1] ?? -1));
  return newest;
}

export class Checkpoint {
  /** Undefined if this generation has never committed. */
  readonly manifest: Manifest | undefined;
  /** The size of all entries. */
  bytes = 0;
  private digest = 0n;
  private readonly chunks = new Map<string, { hash: bigint; bytes: number }[]>();
  /** Records of earlier generations, which the next commit deletes. */
  private readonly obsolete: string[] = [];
  private entries = new Map<string, Uint8Array>();

  /** `table` is the partition's last value for each key. Throws if it is not a whole checkpoint. */
  constructor(
    table: ReadonlyMap<string, Uint8Array>,
    private readonly generation: number,
  ) {
    if (newestGeneration(table) > generation) {
      throw new BarycastError(
        'STATE',
        'It belongs to a later reset than this process knows of. Restart the process.',
      );
    }
    const found = new Map<string, Uint8Array[]>();
    for (const [key, value] of table) {
      const [, index, entry] =
        (key.startsWith(`${generation}/`) && /^\d+\/(\d{1,6})\/(.*)$/s.exec(key)) || [];
      if (entry !== undefined) entryIn(found, entry, () => [])[Number(index)] = value;
      else if (key !== CLAIM_KEY && key !== this.manifestKey) this.obsolete.push(key);
    }

    const stored = table.get(this.manifestKey);
    const reader = new ByteReader(stored ?? new Uint8Array(0), 'The checkpoint');
    reader.expect(stored !== undefined || found.size === 0, 'its manifest is gone');
    if (!stored) return;
    reader.version(FORMAT);
    this.manifest = reader.json(manifestShape);
    for (const [entry, chunks] of found) {
      reader.expect(Object.keys(chunks).length === chunks.length, 'a chunk is gone');
      this.replace(entry, chunks);
      this.entries.set(entry, chunks.length === 1 ? chunks[0] : Buffer.concat(chunks));
    }
    reader.expect(this.digest.toString(16) === this.manifest.digest, 'its records do not match its manifest');
  }

  private get manifestKey(): string {
    return `${this.generation}/manifest`;
  }

  /** The restored entries, once: the checkpoint keeps only their hashes. */
  takeEntries(): Map<string, Uint8Array> {
    const { entries } = this;
    this.entries = new Map();
    return entries;
  }

  /** The records that store `changes`. If they fail to commit, this object is spent. */
  *write(
    changes: StateChanges,
    offset: number,
    settings: Settings,
    provenance: Provenance = {},
  ): Generator<StateRecord> {
    for (const key of this.obsolete.splice(0)) yield { key, value: null };
    for (const [entry, bytes] of changes) yield* this.replace(entry, bytes ? splitIntoChunks(bytes) : []);
    const manifest: Manifest = { settings, offset, digest: this.digest.toString(16), ...provenance };
    yield { key: this.manifestKey, value: new ByteWriter().uint32(FORMAT).json(manifest).finish() };
  }

  private replace(entry: string, chunks: Uint8Array[]): StateRecord[] {
    const keyOf = (index: number): string => `${this.generation}/${index}/${entry}`;
    const before = this.chunks.get(entry) ?? [];
    const after = chunks.map((chunk, index) => ({ hash: hashOf(keyOf(index), chunk), bytes: chunk.length }));
    const records: StateRecord[] = [];
    for (let index = 0; index < Math.max(before.length, after.length); index++) {
      const [old, now] = [before.at(index), after.at(index)];
      if (old?.hash === now?.hash) continue;
      this.digest ^= (old?.hash ?? 0n) ^ (now?.hash ?? 0n);
      this.bytes += (now?.bytes ?? 0) - (old?.bytes ?? 0);
      records.push({ key: keyOf(index), value: chunks.at(index) ?? null });
    }
    if (after.length > 0) this.chunks.set(entry, after);
    else this.chunks.delete(entry);
    return records;
  }
}
