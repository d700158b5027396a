// What a format is. formats.ts is the table of them, which files and topics both use.
import type { DecodeLimits, Decoder, FieldRef, MessageFacts, RowSink } from './rows.js';
import type { RegisteredSchema, SchemaFile } from './schema-registry.js';

/** The keys of `source` that a format may read. */
export interface FormatOptions {
  /** The path of a schema. */
  readonly schema?: string;
  /** Which of the schema's types a message is. */
  readonly message?: string;
  /** The path of a list whose items are the records. */
  readonly each?: string;
  /** With a `name`, features may be the values of that field, and no fields themselves. */
  readonly pivot?: { readonly name?: unknown };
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
  /** For `send`: makes the text of a row that does not fit into a message that cannot be read, if it might be. */
  spoil?(text: string): string;
  /** For `send`: the key of a device's row, if the format needs more than its name there. */
  keyOf?(device: string | undefined): string;
  /** What `send` gives a schema registry. */
  readonly schemaFile?: SchemaFile;
  /** What a frame holds between the schema's id and the message. */
  readonly afterSchemaId?: Uint8Array;
}

/** A format whose messages are text, and which can therefore be a file with one message a line. */
export interface LineFormat {
  reader(
    fields: readonly FieldRef[],
    limits: DecodeLimits,
    options?: FormatOptions,
  ): (text: string, sink: RowSink) => void;
  /** Undefined if the text is not in this format. */
  parse(text: string): unknown;
  /** Set if messages are JSON, and may span lines. A file's outermost list holds `items`, or is one `whole` message. */
  readonly json?: 'items' | 'whole';
  /** Where the messages lie among whole lines, if not one on each. One that `isOpen` has a quote to be closed. */
  readonly split?: (text: string) => Iterable<{ start: number; end: number; isOpen: boolean }>;
  /** Whether a file that starts like this is in this format. */
  recognises?(start: string): boolean;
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
    /** Reads the messages that name no schema. Without this, they are read as JSON. */
    unframed?(fields: readonly FieldRef[], limits: DecodeLimits, options: FormatOptions): Decoder;
  };
  /** The fields that stand for `time` and `device` in a pipeline that names none. */
  readonly supplies?: { readonly time: string; readonly device?: string };
  /**
   * Set if a record may hold only some of a reading's fields, so that those of one device and time are joined.
   * `source.where` then tests the joined reading. With `labelled`, it first tests each record that has all its fields.
   */
  readonly joins?: 'plain' | 'labelled';
  /**
   * Set if a message cannot be read without earlier ones, which the decoder keeps in `RowSink.memory`. Gives, from the
   * message alone, a name that all such messages share, and its time, or NaN if only its arrival tells that.
   * Within a millisecond, a lower `rank`, from 0 to 7, goes first. Undefined if the message needs no earlier one.
   */
  readonly remembers?: (
    bytes: Buffer,
    message: MessageFacts,
    limits: DecodeLimits,
  ) => { readonly sender: string; readonly timeMs: number; readonly rank?: number } | undefined;
  open(options: FormatOptions): Codec;
}
