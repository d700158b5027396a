import { AvroCursor } from './avro-cursor.js';
import { type AvroSchema, loadAvroSchema, parseAvroSchema, schemaJsonOf } from './avro-schema.js';
import { type AvroRowEncoder, avroRowEncoder } from './avro-writer.js';
import { avroDecoder, readAvroValue } from './avro.js';
import type { Codec, Format } from './format.js';

function avroCodec(schema: AvroSchema, options?: { isLenient: boolean }): Codec {
  const cursor = new AvroCursor();
  let encoder: AvroRowEncoder | undefined;
  return {
    decoder: (fields, limits) => avroDecoder(schema, fields, limits, options),
    parse(bytes, limits) {
      try {
        cursor.reset(bytes, 0, bytes.length, limits.arrayLength);
        return readAvroValue(cursor, schema.root, limits.depth);
      } catch {
        return undefined;
      }
    },
    encode: ({ fields }) => (encoder ??= avroRowEncoder(schema))(fields),
    schemaFile: { text: schema.text },
  };
}

export const avroFormat: Format = {
  title: 'Avro',
  schemaExtension: '.avsc',
  registered: {
    type: 'AVRO',
    open({ text, references }) {
      const [own, ...others] = [text, ...references].map(schemaJsonOf);
      // One version may lack a field, and that must cost only its own messages.
      return avroCodec(parseAvroSchema(own, others), { isLenient: true });
    },
  },
  open: ({ schema }) => avroCodec(loadAvroSchema(schema!)),
};
