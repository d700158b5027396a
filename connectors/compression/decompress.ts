import { gunzipSync } from 'node:zlib';
import { Decompress } from 'fzstd';
import lz4 from 'lz4js';
import snappy from 'snappyjs';

export class TooLarge extends Error {}

const XERIAL_MAGIC = 0x82534e41;
const LZ4_MAGIC = 0x184d2204;
const ZSTD_MAGIC = 0xfd2fb528;
/** zstd's own default limit. Java's highest level needs it. */
const MAX_ZSTD_WINDOW = 1 << 27;

function checkSize(bytes: number, limit: number): void {
  if (bytes > limit) throw new TooLarge();
}

function gzip(source: Buffer, limit: number): Buffer {
  try {
    return gunzipSync(source, { maxOutputLength: limit });
  } catch (error) {
    throw (error as { code?: string }).code === 'ERR_BUFFER_TOO_LARGE' ? new TooLarge() : error;
  }
}

function snappyBlock(block: Buffer, limit: number): Buffer {
  let size = 0;
  for (let at = 0, more = true; more && at < 5; more = block[at++] > 127)
    size += (block[at] & 127) * 128 ** at;
  checkSize(size, limit);
  return snappy.uncompress(block, limit);
}

/** librdkafka writes one bare block. Java writes a 16-byte header, then blocks with 4-byte lengths. */
function unsnappy(source: Buffer, limit: number): Buffer {
  if (source.length < 16 || source.readUInt32BE(0) !== XERIAL_MAGIC) return snappyBlock(source, limit);
  const blocks: Buffer[] = [];
  for (let at = 16; at < source.length;) {
    const end = at + 4 + source.readUInt32BE(at);
    const block = snappyBlock(source.subarray(at + 4, end), limit);
    blocks.push(block);
    limit -= block.length;
    at = end;
  }
  return Buffer.concat(blocks);
}

/** What an LZ4 block expands to. The library would write on past its buffer to find out. */
function lz4BlockSize(source: Buffer, start: number, end: number): number {
  let size = 0;
  let at = start;
  const length = (short: number): number => {
    let total = short;
    for (let more = short === 15; more && at < end; more = source[at++] === 255) total += source[at];
    return total;
  };
  while (at < end) {
    const token = source[at++];
    const literals = length(token >> 4);
    at += literals;
    size += literals;
    if (at >= end) break;
    at += 2;
    size += length(token & 15) + 4;
  }
  if (at !== end) throw new RangeError('An LZ4 block is cut off.');
  return size;
}

/** magic | flags | block size code | content size? | dictionary id? | check | blocks, each after its length | 0 */
function unlz4(source: Buffer, limit: number): Buffer {
  if (source.readUInt32LE(0) !== LZ4_MAGIC) throw new RangeError('Not an LZ4 frame.');
  const flags = source[4];
  const blocks: { start: number; length: number; isRaw: boolean }[] = [];
  let size = 0;
  for (
    let at = 7 + (flags & 8 ? 8 : 0) + (flags & 1 ? 4 : 0), word;
    (word = source.readUInt32LE(at)) !== 0;
  ) {
    const block = { start: at + 4, length: word & 0x7fffffff, isRaw: word >>> 31 === 1 };
    at = block.start + block.length + (flags & 16 ? 4 : 0);
    if (at > source.length) throw new RangeError('An LZ4 frame is cut off.');
    size += block.isRaw ? block.length : lz4BlockSize(source, block.start, block.start + block.length);
    checkSize(size, limit);
    blocks.push(block);
  }
  const target = Buffer.alloc(size);
  let written = 0;
  for (const { start, length, isRaw } of blocks) {
    written = isRaw
      ? written + source.copy(target, written, start, start + length)
      : lz4.decompressBlock(source, target, start, length, written);
  }
  return target;
}

/**
 * The library allocates whatever window a frame's header asks for, so each header is checked first.
 * magic | descriptor | window? | dictionary id | content size | blocks, each after a 3-byte header | checksum?
 */
function unzstd(source: Buffer, limit: number): Buffer {
  const parts: Uint8Array[] = [];
  let size = 0;
  const collect = (part: Uint8Array): void => {
    checkSize((size += part.length), limit);
    parts.push(part);
  };
  for (let at = 0; at < source.length;) {
    const start = at;
    if (source.readUInt32LE(at) !== ZSTD_MAGIC) throw new RangeError('Not a zstd frame.');
    const descriptor = source[at + 4];
    const hasWindow = !(descriptor & 32);
    const sizeBytes = [hasWindow ? 0 : 1, 2, 4, 8][descriptor >> 6];
    const window = hasWindow ? 2 ** (10 + (source[at + 5] >> 3)) : 0;
    at += 5 + Number(hasWindow) + [0, 1, 2, 4][descriptor & 3];
    const stated =
      sizeBytes === 8 ? Number(source.readBigUInt64LE(at)) : sizeBytes && source.readUIntLE(at, sizeBytes);
    checkSize(stated, limit);
    checkSize(window, MAX_ZSTD_WINDOW);
    at += sizeBytes;
    for (let header = 0; !(header & 1);) {
      header = source.readUIntLE(at, 3);
      at += 3 + (((header >> 1) & 3) === 1 ? 1 : header >>> 3);
    }
    at += descriptor & 4;
    new Decompress(collect).push(source.subarray(start, at), true);
  }
  return Buffer.concat(parts);
}

/** By the codec's number in a batch's attributes. */
const CODECS = [undefined, gzip, unsnappy, unlz4, unzstd];

/** Throws TooLarge rather than produce more than `limit` bytes, and any other error for damaged input. */
export function decompress(codec: number, source: Buffer, limit: number): Buffer {
  const expand = CODECS[codec];
  if (!expand) throw new RangeError(`Compression codec ${codec} is unknown.`);
  return expand(source, limit);
}
