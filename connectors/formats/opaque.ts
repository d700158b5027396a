/**
 * Bytes whose meaning is unknown, in hexadecimal. They can name a group or a device. As plain text, digits such
 * as "021902" would pass for a number or a time. This form survives JSON, as which container files are read.
 */
export interface Opaque {
  readonly $bytes: string;
}

/** Of longer values, only the start is kept. */
const MAX_OPAQUE_BYTES = 256;

export const opaqueOf = (bytes: Buffer): Opaque => ({ $bytes: bytes.toString('hex', 0, MAX_OPAQUE_BYTES) });

export function isOpaque(value: unknown): value is Opaque {
  return typeof (value as Partial<Opaque> | null | undefined)?.$bytes === 'string';
}

/** For a value that is wanted as a name. */
export function withBytesAsText(value: unknown): unknown {
  return typeof value === 'object' && isOpaque(value) ? value.$bytes : value;
}
