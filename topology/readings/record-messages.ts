import type { Decoder, Messages } from '../../connectors/formats/rows.js';
import type { RecordColumns } from '../../connectors/kafka/record-batch.js';
import type { TopicPartition } from '../../connectors/kafka/sticky.js';

export function recordsAsMessages(
  records: RecordColumns,
  { topic, partition }: TopicPartition,
  decoder: Decoder,
): Messages {
  const { bytes, spans, offsets, timestampsMs } = records;
  return {
    count: records.count,
    timestampMs: (index) => (timestampsMs[index] >= 0 ? timestampsMs[index] : NaN),
    hasAppendTime: records.hasAppendTime,
    decode(index, sink) {
      const start = spans[4 * index + 2];
      const length = spans[4 * index + 3];
      if (length < 0) sink.unreadable('null-value', 'the message has no value');
      else decoder(bytes, start, start + length, sink);
    },
    origin: (index) => ({ topic, partition, offset: offsets[index] }),
    key: (index) => records.key(index),
    value: (index) => records.value(index),
    headers: (index) => records.headers(index),
  };
}
