// What the published records share, in Avro.
import { createRequire } from 'node:module';
import type { types } from 'avsc';
import { asBuffer } from '../../common/bytes.js';
import { type AvroSchema, loadAvroSchema } from '../../connectors/formats/avro-schema.js';
import { avscType } from '../../connectors/formats/avro-type.js';
import { FRAME_BYTES, framed } from '../../connectors/formats/framing.js';

export type RecordKind = 'update' | 'event' | 'device';
export type SinkFormat = 'json' | 'avro';

export interface RecordCodec<Item> {
  encode(item: Item): Uint8Array;
  /** Throws if the bytes are not such a record. */
  decode(bytes: Uint8Array): Item;
}

export function schemaOf(kind: RecordKind): AvroSchema {
  return loadAvroSchema(createRequire(import.meta.url).resolve(`barycast/schemas/${kind}.avsc`));
}

/** A record from an earlier release ends sooner, and the fields that it lacks take their defaults. */
function readFields({ fields }: types.RecordType, bytes: Buffer): unknown {
  let at = 0;
  const entries = fields.map((field): [string, unknown] => {
    const fallback: unknown = field.defaultValue();
    if (at === bytes.length && fallback !== undefined) return [field.name, fallback];
    const read = field.type.decode(bytes, at);
    if ((at = read.offset) < 0) throw new TypeError('It ends too soon.');
    return [field.name, read.value];
  });
  if (at < bytes.length) throw new TypeError('It goes on past its end.');
  return Object.fromEntries(entries);
}

export const JSON_CODEC: RecordCodec<unknown> = {
  encode: (item) => Buffer.from(JSON.stringify(item)),
  decode: (bytes): unknown => JSON.parse(asBuffer(bytes).toString()),
};

/** With a `schemaId`, it is framed for a registry. Framed and bare Avro both decode: a bare one never starts with 0. */
export function avroCodec(kind: RecordKind, schemaId?: number): RecordCodec<unknown> {
  const type = avscType(schemaOf(kind).root) as types.RecordType;
  return {
    encode: (item) => (schemaId === undefined ? type.toBuffer(item) : framed(schemaId, type.toBuffer(item))),
    // avsc's records are class instances, and subscribers expect plain data.
    decode: (bytes) =>
      structuredClone(readFields(type, asBuffer(bytes).subarray(bytes[0] === 0 ? FRAME_BYTES : 0))),
  };
}
