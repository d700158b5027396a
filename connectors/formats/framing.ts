// A message that a schema registry describes:  0 | schema id: u32, big-endian | data
// Or the data alone, with a header that holds  0 | schema id  or  1 | GUID: 16 bytes.
// Protobuf's message indexes follow the id wherever it is, and count as the start of the data.

export const FRAME_BYTES = 5;
const GUID_FRAME_BYTES = 17;

export const SCHEMA_ID_HEADER = '__value_schema_id';

/** A number, or a GUID in its usual spelling. */
export type SchemaId = number | string;

export function framed(id: number, ...data: Uint8Array[]): Buffer {
  const frame = Buffer.alloc(FRAME_BYTES);
  frame.writeUInt32BE(id, 1);
  return Buffer.concat([frame, ...data]);
}

/** The id in a message's frame, or -1. */
export function schemaIdOf(bytes: Buffer, start: number, length: number): number {
  return length >= FRAME_BYTES && bytes[start] === 0 ? bytes.readUInt32BE(start + 1) : -1;
}

export interface Unframed {
  readonly id: SchemaId;
  /** What the schema's codec reads. */
  readonly data: Buffer;
}

/** The header wins, since bare data may start like a frame. Undefined if the message names no schema. */
export function unframe(value: Buffer, header?: Buffer | null): Unframed | undefined {
  const frame = header ?? value;
  const isGuid = header && header.length >= GUID_FRAME_BYTES && header[0] === 1;
  const id = isGuid
    ? header.toString('hex', 1, GUID_FRAME_BYTES).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')
    : schemaIdOf(frame, 0, frame.length);
  if (id === -1) return undefined;
  const rest = frame.subarray(isGuid ? GUID_FRAME_BYTES : FRAME_BYTES);
  return { id, data: !header ? rest : rest.length === 0 ? value : Buffer.concat([rest, value]) };
}
