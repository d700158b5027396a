import { refuse } from '../../../common/errors.js';
import type { Codec, Format, FormatOptions } from '../format.js';
import { FRAME_BYTES, schemaIdOf } from '../framing.js';
import { type DecodeLimits, refusing } from '../rows.js';
import { checkFields } from '../schema-paths.js';
import { treeReader } from '../tree.js';
import { indexesByName, readIndexes, writeIndexes } from './message-indexes.js';
import { outlineOf } from './message-type.js';
import { orFault, ProtobufFault, ProtobufReader } from './reader.js';
import { loadProto, type ProtoSchema, registeredProto } from './schema.js';
import { writeProtobuf } from './writer.js';

/** A message as plain data, or undefined if it is left out. Throws a ProtobufFault. */
type Read = (reader: ProtobufReader, bytes: Buffer, start: number, end: number) => object | undefined;

function unparsable(detail: string): never {
  throw new ProtobufFault('unparsable', detail);
}

function reading(read: Read, options: FormatOptions): Pick<Codec, 'decoder' | 'parse'> {
  return {
    decoder(fields, limits) {
      const [reader, readTree] = [new ProtobufReader(limits), treeReader(fields, limits, options)];
      return (bytes, start, end, sink) => {
        const tree = orFault(() => read(reader, bytes, start, end));
        if (tree instanceof ProtobufFault) sink.unreadable(tree.reason, tree.message);
        else if (tree) readTree(tree, sink);
        else sink.leaveOut?.();
      };
    },
    parse(bytes, limits: DecodeLimits) {
      const tree = orFault(() => read(new ProtobufReader(limits), bytes, 0, bytes.length));
      return tree instanceof ProtobufFault ? undefined : tree;
    },
  };
}

const listOf = (names: string[]): string =>
  names.slice(0, 20).join(', ') + (names.length > 20 ? ' and more' : '');

/** The full name of the message that `source.message` names, in full or by its end. */
function fullNameOf(schema: ProtoSchema, given: string, where: string): string {
  const names = [...indexesByName(schema.messages).keys()];
  const name = given.replace(/^\./, '');
  const found = names.includes(name) ? [name] : names.filter((full) => full.endsWith(`.${name}`));
  if (found.length === 1) return found[0];
  return found.length === 0
    ? refuse(`source.message is "${given}", but ${where} has only ${listOf(names)}.`)
    : refuse(`source.message is "${given}", which could be any of ${listOf(found)}. Give the full name.`);
}

function fileCodec(options: FormatOptions): Codec {
  const schema = loadProto(options.schema!);
  const { messages, file } = schema;
  const name =
    options.message === undefined ? messages[0].name : fullNameOf(schema, options.message, options.schema!);
  const type = schema.typeOf(name)!;
  const { decoder, parse } = reading((reader, bytes, start, end) => {
    // No message starts with a zero, so a frame cannot be mistaken.
    if (schemaIdOf(bytes, start, end - start) < 0) return reader.read(type, bytes, start, end);
    const framed = readIndexes(messages, bytes, start + FRAME_BYTES, end);
    if (framed?.name === name) return reader.read(type, bytes, framed.start, end);
    return unparsable(
      `its frame names ${framed?.name ?? 'no message'} of source.schema, and not ${name}; set source.message, or schemaRegistry`,
    );
  }, options);
  const others = messages.map((message) => message.name).filter((other) => other !== name);
  const wayOut =
    ` Its fields are ${listOf(type.fields.map((field) => field.name))}.` +
    (others.length > 0
      ? ` To read another message, set source.message: the file also has ${listOf(others)}.`
      : '');
  return {
    decoder(fields, limits) {
      checkFields(outlineOf(type), fields, options, `The Protobuf message ${name}`, wayOut);
      return decoder(fields, limits);
    },
    parse,
    encode: ({ fields }) => writeProtobuf(type, fields),
    // Some text is valid Protobuf, but no tag is a question mark.
    spoil: (text) => `? ${text}`,
    schemaFile: file,
    afterSchemaId: writeIndexes(indexesByName(messages).get(name)!),
  };
}

export const protobufFormat: Format = {
  title: 'Protobuf',
  schemaExtension: '.proto',
  registered: {
    type: 'PROTOBUF',
    open(registered, options) {
      const schema = registeredProto(registered);
      const only = options.message && fullNameOf(schema, options.message, 'it');
      const types = new Map(
        [...indexesByName(schema.messages).keys()].map((name) => [name, schema.typeOf(name)]),
      );
      const read: Read = (reader, bytes, start, end) => {
        const framed = readIndexes(schema.messages, bytes, start, end);
        const type =
          (framed && types.get(framed.name)) ?? unparsable('its frame names no message of its schema');
        return only && type.name !== only ? undefined : reader.read(type, bytes, framed!.start, end);
      };
      return { ...reading(read, options), encode: () => refuse('To send Protobuf, set source.schema.') };
    },
    unframed: (fields, limits, options) =>
      options.schema
        ? fileCodec(options).decoder(fields, limits)
        : refusing('has no schema id in front or in a header; to read such messages, set source.schema'),
  },
  open: fileCodec,
};
