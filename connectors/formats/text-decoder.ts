import type { Decoder, RowSink } from './rows.js';

export type TextReader = (text: string, sink: RowSink) => void;

/** For any format whose messages are text. */
export function textDecoder(read: TextReader): Decoder {
  return (bytes, start, end, sink) => {
    if (start < end && bytes[start] === 0) {
      return sink.unreadable('unparsable', 'binary, perhaps Avro: set source.schema or schemaRegistry');
    }
    const hasByteOrderMark = end - start >= 3 && bytes[start] === 0xef && bytes[start + 1] === 0xbb;
    read(bytes.toString('utf8', hasByteOrderMark ? start + 3 : start, end), sink);
  };
}
