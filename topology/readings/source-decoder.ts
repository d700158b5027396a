import { messageDecoder, withSizeLimit } from '../../connectors/formats/decoder.js';
import { formatOf } from '../../connectors/formats/formats.js';
import { FramedDecoder } from '../../connectors/formats/framed-decoder.js';
import {
  SCHEMA_ID_HEADER,
  type SchemaId,
  schemaIdOf,
  unframe,
  type Unframed,
} from '../../connectors/formats/framing.js';
import type { Messages } from '../../connectors/formats/rows.js';
import { SchemaRegistry } from '../../connectors/formats/schema-registry.js';
import type { RecordColumns } from '../../connectors/kafka/record-batch.js';
import type { TopicPartition } from '../../connectors/kafka/sticky.js';
import type { Pipeline } from '../pipeline/schema.js';
import { wantedFields } from '../pipeline/shaping.js';
import { recordsAsMessages } from './record-messages.js';

const HEADER_NAME = Buffer.from(SCHEMA_ID_HEADER);

/** Turns source records into messages. Throws KafkaTrouble while a schema that they need cannot be fetched. */
export type SourceDecoder = (records: RecordColumns, place: TopicPartition) => Promise<Messages>;

export function sourceDecoder(pipeline: Pipeline): SourceDecoder {
  const { source, limits, schemaRegistry } = pipeline;
  const fields = wantedFields(pipeline);
  if (!schemaRegistry || source.decode || !(source.format === 'auto' || formatOf(source).registered)) {
    const decoder = messageDecoder(source, fields, limits);
    return (records, place) => Promise.resolve(recordsAsMessages(records, place, decoder));
  }

  const framed = new FramedDecoder(new SchemaRegistry(schemaRegistry), fields, limits, source);
  return async (records, place) => {
    const { bytes, spans, count } = records;
    const ids = new Set<SchemaId>();
    /** By index, the messages whose schema a header names. Undefined where that header is damaged. */
    const headed = new Map<number, Unframed | undefined>();
    for (let at = 0; at < count; at++) {
      const header = records.header(at, HEADER_NAME);
      const length = spans[4 * at + 3];
      if (header && length >= 0 && length <= limits.messageBytes) {
        headed.set(at, unframe(records.value(at)!, header));
        ids.add(headed.get(at)?.id ?? -1);
      } else ids.add(schemaIdOf(bytes, spans[4 * at + 2], length));
    }
    ids.delete(-1);
    const decoders = await framed.decodersOf(ids, place.topic);
    const messages = recordsAsMessages(records, place, withSizeLimit(framed.byFrame(decoders), limits));
    if (headed.size === 0) return messages;
    return {
      ...messages,
      decode(index, sink) {
        const found = headed.get(index);
        if (found) decoders.get(found.id)!(found.data, 0, found.data.length, sink);
        else if (headed.has(index))
          sink.unreadable('unparsable', `its header ${SCHEMA_ID_HEADER} is no schema id`);
        else messages.decode(index, sink);
      },
    };
  };
}
