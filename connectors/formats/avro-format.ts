import { AvroCursor } from './avro-cursor.js';
import { type AvroSchema, loadAvroSchema, parseAvroSchema, schemaJsonOf } from './avro-schema.js';
import { avroTreeDecoder, needsTree } from './avro-tree.js';
import { type AvroRowEncoder, avroRowEncoder } from './avro-writer.js';
import { avroDecoder, readAvroValue } from './avro.js';
import type { Codec, Format, FormatOptions } from './format.js';
import { checkFields } from './schema-paths.js';

function avroCodec(schema: AvroSchema, options: FormatOptions, { isLenient = false } = {}): Codec {
  const cursor = new AvroCursor();
  let encoder: AvroRowEncoder | undefined;
  return {
    decoder(fields, limits) {
      const { root } = schema;
      const record = root.kind === 'array' ? root.children[0].node : root;
      if (!needsTree(record, fields, options)) return avroDecoder(schema, fields, limits, { isLenient });
      if (!isLenient) checkFields(record, fields, options, 'The Avro schema');
      return avroTreeDecoder(root, fields, limits, options);
    },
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
    open({ text, references }, options) {
      const [own, ...others] = [text, ...references].map(schemaJsonOf);
      // One version may lack a field, and that must cost only its own messages.
      return avroCodec(parseAvroSchema(own, others), options, { isLenient: true });
    },
  },
  open: (options) => avroCodec(loadAvroSchema(options.schema!), options),
};
