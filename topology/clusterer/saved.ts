// A clusterer's snapshot:
//   "BCCL" | format: uint32 | header: JSON text | group state: bytes | open summary: bytes | merged summary: bytes
// Empty bytes stand for none.
import { z } from 'zod';
import { ByteReader, ByteWriter } from '../../common/bytes.js';
import { BarycastError } from '../../common/errors.js';
import type { Part } from '../stages/waiting-panes.js';

const FORMAT = 1;
/** Users store these bytes themselves, and may hand back some others. */
const MARK = Buffer.from('BCCL').readUInt32LE();
const count = z.int().min(0);
const header = z.object({ definition: z.unknown(), windows: count, openCount: count, mergedCount: count });

export interface SavedClusterer {
  /** As the user gave it. */
  readonly definition: unknown;
  /** How many have been closed. */
  readonly windows: number;
  /** The encoded GroupState, once a window has been published. */
  readonly state?: Uint8Array;
  readonly open: Part;
  /** Readings of this window that were not learned here. */
  readonly merged?: Part;
}

export function encodeClusterer({ definition, windows, state, open, merged }: SavedClusterer): Uint8Array {
  const none = new Uint8Array(0);
  return new ByteWriter()
    .uint32(MARK)
    .uint32(FORMAT)
    .json({ definition, windows, openCount: open.count, mergedCount: merged?.count ?? 0 })
    .bytes(state ?? none)
    .bytes(open.snapshot)
    .bytes(merged?.snapshot ?? none)
    .finish();
}

export function decodeClusterer(bytes: Uint8Array): SavedClusterer {
  if (!(bytes instanceof Uint8Array))
    throw new BarycastError('INPUT', "A snapshot must be the bytes that a clusterer's snapshot() gave.");
  const reader = new ByteReader(bytes, "A clusterer's snapshot");
  reader.expect(reader.uint32() === MARK, 'it does not start as one');
  reader.version(FORMAT);
  const { definition, windows, openCount, mergedCount } = reader.json(header);
  const [state, open, merged] = [reader.bytes(), reader.bytes(), reader.bytes()];
  reader.end();
  return {
    definition,
    windows,
    state: state.length > 0 ? state : undefined,
    open: { count: openCount, snapshot: open },
    merged: mergedCount > 0 ? { count: mergedCount, snapshot: merged } : undefined,
  };
}
