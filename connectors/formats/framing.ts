// A message that a schema registry describes:  0 | schema id: u32, big-endian | data

export const FRAME_BYTES = 5;

export function framed(id: number, data: Uint8Array): Buffer {
  const frame = Buffer.alloc(FRAME_BYTES);
  frame.writeUInt32BE(id, 1);
  return Buffer.concat([frame, data]);
}

/** The id in a message's frame, or -1. */
export function schemaIdOf(bytes: Buffer, start: number, length: number): number {
  return length >= FRAME_BYTES && bytes[start] === 0 ? bytes.readUInt32BE(start + 1) : -1;
}
