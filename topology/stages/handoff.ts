// The records of the summaries and repartition topics:  format: uint32 | header: JSON text | payload: bytes
import { z } from 'zod';
import { ByteReader, ByteWriter, splitIntoChunks } from '../../common/bytes.js';
import { BarycastError } from '../../common/errors.js';
import type { OpenPane } from './open-panes.js';

const FORMAT = 2;

const sender = {
  /** "topic:partition" */
  input: z.string(),
  generation: z.int().min(0),
  /** A digest of the settings that shaped the summaries. */
  settings: z.string(),
};

/** Where one input stands. */
export const standing = z.object({
  /** Every pane that ends by then has been sent. Null before the first reading. */
  watermarkMs: z.number().nullable(),
  /** Set while the input is idle: how long it has been silent. All its panes have been sent. */
  silentMs: z.number().nullable(),
  /** Set when a run has read to the end: the time up to which windows are over. The same for all inputs. */
  endedAtMs: z.number().nullable(),
  /** It is read to its end, yet its time stays far behind the clock. */
  isSlow: z.boolean().optional(),
  /** About how many devices write to it. Default: 1. */
  senders: z.number().optional(),
});

const header = z.discriminatedUnion('type', [
  /** One chunk of the summary of a group, pane and input. */
  z.object({
    type: z.literal('summary'),
    ...sender,
    group: z.string().nullable(),
    paneStartMs: z.number(),
    count: z.int().min(1),
    chunk: z.int().min(0),
    chunks: z.int().min(1),
    /** In place of a payload: why these readings could not be summarized. */
    fault: z.string().optional(),
  }),
  /** Records on their way to the task of their device. See routed-rows.ts. */
  z.object({ type: z.literal('rows'), ...sender }),
  /** How far all inputs have come together. Every summary of a pane that ends by then lies before this record. */
  z.object({
    type: z.literal('clock'),
    ...sender,
    watermarkMs: standing.shape.watermarkMs,
    endedAtMs: standing.shape.endedAtMs,
    /** The watermark, less what only silence or the end of a run has added to it. */
    readThroughMs: z.number().optional(),
    /** Every input is idle, and no window is left to close. */
    isResting: z.boolean(),
  }),
  /** How far one input has come, where one reader hears them all. */
  standing.extend({
    type: z.literal('progress'),
    ...sender,
    /** The number of partitions of each source topic. */
    partitions: z.record(z.string(), z.int().min(1).max(100_000)),
  }),
]);

export type Standing = z.output<typeof standing>;
export type Header = z.output<typeof header>;
export type Progress = Extract<Header, { type: 'progress' }>;
export type Announcement = Extract<Header, { type: 'clock' }>;
export type SummaryChunk = Extract<Header, { type: 'summary' }>;
export type Sender = Pick<Header, keyof typeof sender>;

export function inputName(topic: string, partition: number): string {
  return `${topic}:${partition}`;
}

export function encodeHandoff(fields: Header, payload: Uint8Array = new Uint8Array(0)): Uint8Array {
  return new ByteWriter().uint32(FORMAT).json(fields).bytes(payload).finish();
}

export function summaryRecords(
  from: Sender,
  { startMs, group, count, summary, fault }: OpenPane,
): Uint8Array[] {
  const about = { type: 'summary' as const, ...from, group, paneStartMs: startMs, count, fault };
  return splitIntoChunks(summary?.snapshot() ?? new Uint8Array(0)).map((payload, chunk, { length: chunks }) =>
    encodeHandoff({ ...about, chunk, chunks }, payload),
  );
}

/** False for a record from before a reset. Throws for one that this process cannot have been meant to read. */
export function isCurrent(header: Header, identity: Omit<Sender, 'input'>): boolean {
  if (header.generation < identity.generation) return false;
  if (header.generation === identity.generation && header.settings === identity.settings) return true;
  throw new BarycastError(
    'STATE',
    `The ${header.type === 'rows' ? 'records' : 'summaries'} of ${header.input} come from other settings or a later reset. ` +
      'Run every process of a pipeline from the same file.',
  );
}

export function decodeHandoff(record: Uint8Array): { header: Header; payload: Uint8Array } {
  const reader = new ByteReader(record, 'A record of the summaries topic');
  reader.version(FORMAT);
  const decoded = { header: reader.json(header), payload: reader.bytes() };
  reader.end();
  return decoded;
}
