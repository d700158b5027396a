// A record batch (magic 2), big-endian:
//    0 base offset: i64    8 length: i32      12 leader epoch: i32   16 magic: i8     17 CRC-32C of the rest: u32
//   21 attributes: i16    23 last offset delta: i32   27 base timestamp: i64   35 max timestamp: i64
//   43 producer id: i64   51 producer epoch: i16      53 base sequence: i32    57 record count: i32   61 records
// Attributes: bits 0-2 codec, 3 append time, 4 transactional, 5 control.
// A record, in zigzag varints:
//   length | attributes: i8 | timestamp delta | offset delta | key length, key | value length, value | headers
import { BarycastError } from '../../common/errors.js';
import { decompress, TooLarge } from '../compression/decompress.js';
import { crc32c } from './crc32c.js';

const HEADER_BYTES = 61;
const MIN_RECORD_BYTES = 7;
const [APPEND_TIME, TRANSACTIONAL, CONTROL] = [8, 16, 32];

export function readInt64(bytes: Buffer, at: number): number {
  return bytes.readInt32BE(at) * 2 ** 32 + bytes.readUInt32BE(at + 4);
}

function damaged(offset: number, problem: string, cause?: unknown): BarycastError {
  return new BarycastError('CORRUPT', `The record batch at offset ${offset} is damaged: ${problem}.`, {
    cause,
  });
}

/** One whole batch whose CRC has been checked. */
export class RawBatch {
  readonly baseOffset: number;
  readonly lastOffset: number;
  readonly attributes: number;

  constructor(readonly bytes: Buffer) {
    this.baseOffset = readInt64(bytes, 0);
    if (bytes.length < HEADER_BYTES || bytes[16] !== 2)
      throw damaged(this.baseOffset, 'it is not in the format of Kafka 0.11 and later');
    if (crc32c(bytes, 21, bytes.length) !== bytes.readUInt32BE(17))
      throw damaged(this.baseOffset, 'its CRC is wrong');
    this.attributes = bytes.readInt16BE(21);
    this.lastOffset = this.baseOffset + bytes.readUInt32BE(23);
  }

  /** Of the leader that appended it. Negative if the broker keeps none. */
  get leaderEpoch(): number {
    return this.bytes.readInt32BE(12);
  }

  get isTransactional(): boolean {
    return (this.attributes & TRANSACTIONAL) !== 0;
  }

  get isControl(): boolean {
    return (this.attributes & CONTROL) !== 0;
  }

  get producerId(): bigint {
    return this.bytes.readBigInt64BE(43);
  }

  get recordCount(): number {
    return this.bytes.readInt32BE(57);
  }
}

/** The leader epoch of the first batch in a fetched range. */
export function firstEpoch(bytes: Buffer): number | undefined {
  return bytes.length < HEADER_BYTES ? undefined : bytes.readInt32BE(12);
}

/** The whole batches in a fetched range. The broker may cut the last one off. */
export function* splitBatches(bytes: Buffer): Generator<RawBatch> {
  for (let at = 0; at + 12 <= bytes.length;) {
    const end = at + 12 + bytes.readUInt32BE(at + 8);
    if (end > bytes.length) return;
    yield new RawBatch(bytes.subarray(at, end));
    at = end;
  }
}

/** The records of one batch in columns, with no object for a record. `load` overwrites them. */
export class RecordColumns {
  count = 0;
  bytes: Buffer = Buffer.alloc(0);
  hasAppendTime = false;
  offsets = new Float64Array(0);
  /** Negative where a record has none. */
  timestampsMs = new Float64Array(0);
  /** For each record: key start, key length, value start, value length. A length of -1 is null. */
  spans = new Int32Array(0);
  private at = 0;

  key(index: number): Buffer | null {
    return this.span(4 * index);
  }

  value(index: number): Buffer | null {
    return this.span(4 * index + 2);
  }

  /** They are read only when they are asked for. Damage within them ends the list. */
  headers(index: number): Map<string, Buffer | null> {
    const { bytes, spans } = this;
    const headers = new Map<string, Buffer | null>();
    const take = (): Buffer | null => {
      const length = this.varint();
      return length >= 0 ? bytes.subarray(this.at, (this.at += length)) : null;
    };
    this.at = spans[4 * index + 2] + Math.max(0, spans[4 * index + 3]);
    for (let left = this.varint(); left > 0 && this.at < bytes.length; left--)
      headers.set(take()?.toString() ?? '', take());
    return headers;
  }

  /** One header of `headers`, at next to no cost for a record that lacks it. */
  header(index: number, name: Buffer): Buffer | null {
    const { bytes, spans } = this;
    let found: Buffer | null = null;
    this.at = spans[4 * index + 2] + Math.max(0, spans[4 * index + 3]);
    for (let left = this.varint(); left > 0 && this.at < bytes.length; left--) {
      const nameLength = Math.max(0, this.varint());
      const nameEnd = (this.at += nameLength);
      const isIt = nameLength === name.length && name.equals(bytes.subarray(nameEnd - nameLength, nameEnd));
      const length = this.varint();
      if (isIt) found = length >= 0 ? bytes.subarray(this.at, this.at + length) : null;
      this.at += Math.max(0, length);
    }
    return found;
  }

  private span(at: number): Buffer | null {
    return this.spans[at + 1] < 0
      ? null
      : this.bytes.subarray(this.spans[at], this.spans[at] + this.spans[at + 1]);
  }

  /** Takes the records from offset `from` on. Throws a LIMIT or CORRUPT error. */
  load(batch: RawBatch, from: number, maxBytes: number): void {
    const { baseOffset, recordCount } = batch;
    this.count = 0;
    this.at = 0;
    if (recordCount === 0) return;
    const bytes = (this.bytes = recordBytes(batch, maxBytes));
    if (recordCount < 0 || recordCount * MIN_RECORD_BYTES > bytes.length)
      throw damaged(baseOffset, 'its record count is impossible');
    if (this.offsets.length < recordCount) {
      this.offsets = new Float64Array(recordCount);
      this.timestampsMs = new Float64Array(recordCount);
      this.spans = new Int32Array(4 * recordCount);
    }
    this.hasAppendTime = (batch.attributes & APPEND_TIME) !== 0;
    const baseMs = readInt64(batch.bytes, this.hasAppendTime ? 35 : 27);

    const { offsets, timestampsMs, spans } = this;
    let count = 0;
    for (let record = 0; record < recordCount; record++) {
      const length = this.varint();
      const end = this.at++ + length;
      const deltaMs = this.varint();
      timestampsMs[count] = this.hasAppendTime ? baseMs : baseMs + deltaMs;
      offsets[count] = baseOffset + this.varint();
      for (let span = 4 * count; span < 4 * count + 4; span += 2) {
        const spanLength = this.varint();
        spans[span] = this.at;
        spans[span + 1] = spanLength;
        if (spanLength !== -1) this.at += spanLength >= 0 ? spanLength : NaN;
      }
      if (!(this.at < end && end <= bytes.length)) throw damaged(baseOffset, 'a record overruns its length');
      this.at = end;
      if (offsets[count] >= from) count++;
    }
    this.count = count;
  }

  /** NaN if it runs past the end or past ten bytes. */
  private varint(): number {
    const { bytes } = this;
    const first = bytes[this.at++];
    if (first < 128) return (first >>> 1) ^ -(first & 1);
    let half = (first & 127) >>> 1;
    for (let scale = 64; scale < 2 ** 64 && this.at < bytes.length; scale *= 128) {
      const byte = bytes[this.at++];
      half += (byte & 127) * scale;
      if (byte < 128) return first & 1 ? -half - 1 : half;
    }
    return NaN;
  }
}

function recordBytes({ bytes, attributes, baseOffset }: RawBatch, maxBytes: number): Buffer {
  const stored = bytes.subarray(HEADER_BYTES);
  try {
    return attributes & 7 ? decompress(attributes & 7, stored, maxBytes) : stored;
  } catch (cause) {
    if (!(cause instanceof TooLarge)) throw damaged(baseOffset, 'it does not decompress', cause);
    throw new BarycastError(
      'LIMIT',
      `The record batch at offset ${baseOffset} expands beyond limits.batchBytes (${maxBytes}).`,
    );
  }
}
