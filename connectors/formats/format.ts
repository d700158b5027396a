// What a format is. formats.ts is the table of them, which files and topics both use.
import type { DecodeLimits, Decoder, FieldRef, RowSink } from './rows.js';
import type { RegisteredSchema } from './schema-registry.js';

/** The keys of `source` that a format may read. */
export interface FormatOptions {
  /** The path of a schema. */
  readonly schema?: string;
  /** Names for values that come by position. */
  readonly columns?: readonly string[];
  readonly delimiter?: string;
}

/** A file's row on its way to a topic. */
export interface OutgoingRow {
  readonly fields: Record<string, unknown>;
  /** Of the fields, in the file's order. */
  readonly names: readonly string[];
  /** The row as the file has it, if that is JSON. */
  readonly json?: string;
}

/** A format with its schema, if it needs one. */
export interface Codec {
  /** Reads the wanted `fields` out of messages. Throws a CONFIG error if it never could. */
  decoder(fields: readonly FieldRef[], limits: DecodeLimits): Decoder;
  /** A whole message as plain data, for `init`. Undefined if it is not in this format. */
  parse(bytes: Buffer, limits: DecodeLimits): unknown;
  /** For `send`: a message, or the path of the field that does not fit. */
  encode(row: OutgoingRow): Buffer | string | { misfit: string };
  /** What `send` gives a schema registry. */
  readonly schemaText?: string;
}

/** A format whose messages are text, and which can therefore be a file with one message a line. */
export interface LineFormat {
  reader(
    fields: readonly FieldRef[],
    limits: DecodeLimits,
    columns?: readonly string[],
  ): (text: string, sink: RowSink) => void;
  /** Undefined if the text is not in this format. */
  parse(text: string): unknown;
}

export interface Format {
  /** As a sentence would name it. */
  readonly title: string;
  /** Set if messages cannot be read without a schema: how the name of its file ends. */
  readonly schemaExtension?: string;
  /** How a file in this format is read. Without this, the file's content decides. */
  readonly file?: 'table' | LineFormat;
  /** If a schema registry can hold its schemas: the registry's name for it, and the codec for one of them. */
  readonly registered?: {
    readonly type: string;
    open(schema: RegisteredSchema, options: FormatOptions): Codec;
  };
  open(options: FormatOptions): Codec;
}
