// The records of the shuffled topic:  format: uint32 | header: JSON text | payload: bytes
// A window is a "batch" and its chunks for each group that is released, and then one manifest.
import { createHash } from 'node:crypto';
import { z } from 'zod';
import { ByteReader, ByteWriter } from '../../../../common/bytes.js';
import { publicKey } from './plan.js';

const FORMAT = 1;
const group = z.string().nullable();
const generation = z.int().min(0);

export const sealedBatch = z.object({ group, count: z.int().min(1), digest: z.string() });
export type SealedBatch = z.output<typeof sealedBatch>;

const header = z.discriminatedUnion('type', [
  /** Sent whenever a shuffler starts. New plans name its key. */
  z.object({ type: z.literal('hello'), generation, key: publicKey, closedThroughMs: z.number() }),
  z.object({ type: z.literal('batch'), generation, startMs: z.number(), group, plan: z.string() }),
  /** The payload is inner seals, sorted by their bytes. */
  z.object({ type: z.literal('chunk'), generation, group }),
  /** A group that is not listed had too few reports. An abandoned window could not be rebuilt as it was sealed. */
  z.object({
    type: z.literal('manifest'),
    generation,
    startMs: z.number(),
    batches: z.array(sealedBatch),
    isAbandoned: z.boolean(),
  }),
]);

export type ShuffledHeader = z.output<typeof header>;

export function encodeShuffled(fields: ShuffledHeader, payload: Uint8Array = new Uint8Array(0)): Uint8Array {
  return new ByteWriter().uint32(FORMAT).json(fields).bytes(payload).finish();
}

export function decodeShuffled(record: Uint8Array): { header: ShuffledHeader; payload: Uint8Array } {
  const reader = new ByteReader(record, 'A record of the shuffled topic');
  reader.version(FORMAT);
  const decoded = { header: reader.json(header), payload: reader.bytes() };
  reader.end();
  return decoded;
}

/** A batch's digest starts as "" and takes in one chunk after another, so it can be checkpointed midway. */
export function extendDigest(digest: string, chunk: Uint8Array): string {
  return createHash('sha256').update(digest).update(chunk).digest('hex');
}
