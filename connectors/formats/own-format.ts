// A format that a program supplies, as `source.decode`.
import type { Format, LineFormat } from './format.js';
import { NO_HEADERS, type RowSink } from './rows.js';
import { type TreeReader, treeReader } from './tree.js';

export interface DecodeContext {
  readonly key: Buffer | null;
  /** Undefined for a file. */
  readonly topic: string | undefined;
  readonly headers: Readonly<Record<string, Buffer | null>>;
  /** Milliseconds since 1970, or NaN for a file. */
  readonly timestamp: number;
}

/**
 * Gives a message's record, a list of records, or null for a message that holds none. If it throws, the message
 * is rejected. It must give the same answer each time, since a message is read again after a crash.
 */
export type DecodeFunction = (value: Buffer, context: DecodeContext) => object | null | undefined;

function decodeInto(decode: DecodeFunction, read: TreeReader, value: Buffer, sink: RowSink): void {
  const { message } = sink;
  // The bytes are copies, since the memory of a fetch is used again.
  const copy = (bytes?: Buffer | null): Buffer | null => (bytes ? Buffer.from(bytes) : null);
  let tree: unknown;
  try {
    tree = decode(value, {
      key: copy(message?.key()),
      topic: message?.topic(),
      headers: Object.fromEntries(
        [...(message?.headers() ?? NO_HEADERS)].map(([name, bytes]) => [name, copy(bytes)]),
      ),
      timestamp: message?.timestampMs() ?? NaN,
    });
  } catch (error) {
    // Its message may quote the data, and a rejection's detail is logged.
    return sink.unreadable(
      'unparsable',
      `source.decode threw ${error instanceof Error ? error.name : 'an error'}`,
    );
  }
  if (tree instanceof Promise) {
    tree.catch(() => undefined);
    return sink.unreadable('unparsable', 'source.decode gave a promise, and it must not be async');
  }
  if (tree === null || tree === undefined) sink.leaveOut?.();
  else if (typeof tree === 'object') read(tree, sink);
  else sink.unreadable('unparsable', 'source.decode gave neither an object nor a list of objects');
}

/** In a file, each line is a message. */
export function ownFormat(decode: DecodeFunction): Format {
  const parse = (value: Buffer): unknown => {
    try {
      return decode(value, { key: null, topic: undefined, headers: {}, timestamp: NaN });
    } catch {
      return undefined;
    }
  };
  const file: LineFormat = {
    reader(fields, limits, options) {
      const read = treeReader(fields, limits, options);
      return (text, sink) => decodeInto(decode, read, Buffer.from(text), sink);
    },
    parse: (text) => parse(Buffer.from(text)),
  };
  return {
    title: 'the format of source.decode',
    file,
    open: (options) => ({
      decoder(fields, limits) {
        const read = treeReader(fields, limits, options);
        return (bytes, start, end, sink) =>
          decodeInto(decode, read, Buffer.from(bytes.subarray(start, end)), sink);
      },
      parse,
      encode: ({ json, fields }) => json ?? JSON.stringify(fields),
    }),
  };
}
