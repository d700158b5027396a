import { formatOf, type MessageFormat } from './formats.js';
import type { DecodeLimits, Decoder, FieldRef } from './rows.js';

/** Reads the wanted `fields` out of Kafka messages. */
export function messageDecoder(
  options: MessageFormat,
  fields: readonly FieldRef[],
  limits: DecodeLimits,
): Decoder {
  return withSizeLimit(formatOf(options).open(options).decoder(fields, limits), limits);
}

export function withSizeLimit(decode: Decoder, limits: DecodeLimits): Decoder {
  return (bytes, start, end, sink) => {
    if (end - start <= limits.messageBytes) decode(bytes, start, end, sink);
    else sink.unreadable('too-large', `longer than limits.messageBytes (${limits.messageBytes})`);
  };
}
