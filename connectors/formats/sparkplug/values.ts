// A metric's value by its data type, as JSON can hold it, so that it reads the same after a restart.
import { tooManyItems } from '../json-text.js';
import { opaqueOf } from '../opaque.js';
import { ProtobufFault } from '../protobuf/reader.js';
import type { DecodeLimits } from '../rows.js';

export const DATA_TYPES = { double: 10, boolean: 11, string: 12, dateTime: 13, booleans: 32, strings: 33 };

/** Signed integers travel in unsigned fields. */
const SIGNED_BITS: Partial<Record<number, number>> = { 1: 8, 2: 16, 3: 32, 4: 64 };

/** By data type: the size of an item, and how to read one. */
const ARRAYS: Partial<Record<number, [number, (bytes: Buffer, at: number) => number | bigint]>> = {
  22: [1, (bytes, at) => bytes.readInt8(at)],
  23: [2, (bytes, at) => bytes.readInt16LE(at)],
  24: [4, (bytes, at) => bytes.readInt32LE(at)],
  25: [8, (bytes, at) => bytes.readBigInt64LE(at)],
  26: [1, (bytes, at) => bytes.readUInt8(at)],
  27: [2, (bytes, at) => bytes.readUInt16LE(at)],
  28: [4, (bytes, at) => bytes.readUInt32LE(at)],
  29: [8, (bytes, at) => bytes.readBigUInt64LE(at)],
  30: [4, (bytes, at) => bytes.readFloatLE(at)],
  31: [8, (bytes, at) => bytes.readDoubleLE(at)],
  34: [8, (bytes, at) => bytes.readBigInt64LE(at)],
};

/** The last value of each wanted metric is kept for every device. */
const MAX_VALUE_BYTES = 1 << 16;
/** Stands for an array whose bytes do not add up. */
const UNREADABLE = Object.freeze({});

export interface MetricValue {
  readonly isNull?: boolean;
  readonly int?: number;
  readonly long?: number | bigint;
  readonly float?: number;
  readonly double?: number;
  readonly boolean?: boolean;
  readonly string?: string;
  readonly bytes?: Buffer;
}

function storable(number: number | bigint): number | string {
  const isExact = typeof number === 'number' ? Number.isFinite(number) : Number.isSafeInteger(Number(number));
  return isExact ? Number(number) + 0 : String(number);
}

function bytesValue(bytes: Buffer, type: number, limits: DecodeLimits): unknown {
  function listOf(length: number, item: (at: number) => unknown): unknown {
    if (length > limits.arrayLength) throw new ProtobufFault('too-large', tooManyItems(limits));
    return Array.from({ length }, (_, at) => item(at));
  }
  const [size, read] = ARRAYS[type] ?? [];
  if (size && read)
    return bytes.length % size === 0
      ? listOf(bytes.length / size, (at) => storable(read(bytes, size * at)))
      : UNREADABLE;
  if (type === DATA_TYPES.strings) {
    const texts = bytes.toString().split('\0');
    return listOf(texts.length - 1, (at) => texts[at]);
  }
  if (type !== DATA_TYPES.booleans) return opaqueOf(bytes);
  // A count, and then the bits from the highest down.
  if (bytes.length < 4 || bytes.readUInt32LE(0) > 8 * (bytes.length - 4)) return UNREADABLE;
  return listOf(bytes.readUInt32LE(0), (at) => (bytes[4 + (at >> 3)] & (128 >> (at & 7))) !== 0);
}

/** Null if it has none. Throws a ProtobufFault. */
export function valueOf(metric: MetricValue, type: number, limits: DecodeLimits): unknown {
  if (metric.isNull) return null;
  const { string, bytes } = metric;
  const [integer, real, bits] = [metric.int ?? metric.long, metric.double ?? metric.float, SIGNED_BITS[type]];
  if (integer !== undefined) {
    const width = metric.int === undefined ? bits : bits && Math.min(bits, 32);
    return storable(width ? BigInt.asIntN(width, BigInt(integer)) : integer);
  }
  if (real !== undefined) return storable(real);
  if (((string ?? bytes)?.length ?? 0) > MAX_VALUE_BYTES)
    throw new ProtobufFault('too-large', `a metric that is used is longer than ${MAX_VALUE_BYTES} bytes`);
  return bytes ? bytesValue(bytes, type, limits) : (string ?? metric.boolean ?? null);
}
