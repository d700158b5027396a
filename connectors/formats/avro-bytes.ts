// What Avro's bytes and fixed values mean. Only a well-formed decimal is a number.
import { AvroCursor, AvroFault } from './avro-cursor.js';
import type { AvroNode } from './avro-schema.js';
import { type Opaque, opaqueOf } from './opaque.js';

const MAX_BYTES = 256;

/** As text, which keeps every digit. `unscaled` is big-endian two's complement. */
export function decimalOf(unscaled: Buffer, scale: number): string | null {
  if (unscaled.length === 0 || unscaled.length > MAX_BYTES) return null;
  const digits = BigInt.asIntN(8 * unscaled.length, BigInt(`0x${unscaled.toString('hex')}`));
  return `${digits}e${scale < 0 ? '' : '-'}${Math.abs(scale)}`;
}

/** Its value follows from its scale alone, so a precision that is absent or wrong does no harm. */
function isValidDecimal({ logicalType, scale = 0 }: AvroNode): boolean {
  return logicalType === 'decimal' && Number.isInteger(scale) && scale >= 0;
}

const inner = new AvroCursor();

/** A big-decimal holds two Avro values:  unscaled: bytes | scale: int. Null if these bytes do not. */
function bigDecimalOf(bytes: Buffer): string | null {
  inner.reset(bytes, 0, bytes.length, 0);
  try {
    const unscaled = bytes.subarray(inner.take(inner.count()), inner.at);
    const scale = inner.count();
    return inner.at === inner.end && scale === (scale | 0) ? decimalOf(unscaled, scale) : null;
  } catch (error) {
    if (error instanceof AvroFault) return null;
    throw error;
  }
}

export function bytesReader(cursor: AvroCursor, node: AvroNode): () => string | Opaque | null {
  const take = (): Buffer => cursor.bytes.subarray(cursor.take(node.size ?? cursor.count()), cursor.at);
  if (isValidDecimal(node)) return () => decimalOf(take(), node.scale ?? 0);
  if (node.kind !== 'bytes' || node.logicalType !== 'big-decimal') return () => opaqueOf(take());
  return () => {
    const bytes = take();
    return bigDecimalOf(bytes) ?? opaqueOf(bytes);
  };
}
