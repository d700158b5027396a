import { messageDecoder, withSizeLimit } from '../../connectors/formats/decoder.js';
import { formatOf } from '../../connectors/formats/formats.js';
import { FramedDecoder } from '../../connectors/formats/framed-decoder.js';
import { schemaIdOf } from '../../connectors/formats/framing.js';
import type { Messages } from '../../connectors/formats/rows.js';
import { SchemaRegistry } from '../../connectors/formats/schema-registry.js';
import type { RecordColumns } from '../../connectors/kafka/record-batch.js';
import type { TopicPartition } from '../../connectors/kafka/sticky.js';
import type { Pipeline } from '../pipeline/schema.js';
import { wantedFields } from '../pipeline/shaping.js';
import { recordsAsMessages } from './record-messages.js';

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
    const ids = new Set<number>();
    for (let at = 0; at < count; at++) ids.add(schemaIdOf(bytes, spans[4 * at + 2], spans[4 * at + 3]));
    ids.delete(-1);
    return recordsAsMessages(
      records,
      place,
      withSizeLimit(await framed.decoderFor(ids, place.topic), limits),
    );
  };
}
