import type { MessageFacts } from '../../../connectors/formats/rows.js';
import type { KafkaConnection } from '../../../connectors/kafka/connection.js';
import { RecordColumns } from '../../../connectors/kafka/record-batch.js';
import type { TopicPartition } from '../../../connectors/kafka/sticky.js';
import { sourcePartitions } from '../../kafka/state/inventory.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { MessageCursor } from '../../readings/message-reader.js';
import { recordsAsMessages } from '../../readings/record-messages.js';

const MESSAGES_PER_PARTITION = 10_000;
const [MOST_MESSAGES, MOST_BYTES] = [100_000, 32 << 20];

export interface SampledBatch {
  readonly place: TopicPartition;
  readonly records: RecordColumns;
}

export interface SampledMessage {
  readonly batch: SampledBatch;
  readonly index: number;
  readonly partition: string;
  readonly value: Buffer | null;
  readonly facts: MessageFacts;
}

export function messagesIn(batches: readonly SampledBatch[]): SampledMessage[] {
  return batches.flatMap((batch) => {
    const { records, place } = batch;
    const messages = recordsAsMessages(records, place, () => undefined);
    const partition = `${place.topic} ${place.partition}`;
    return Array.from({ length: records.count }, (_, index) => {
      const facts = Object.assign(new MessageCursor(), { messages, index });
      return { batch, index, partition, value: records.value(index), facts };
    });
  });
}

/** A reader reuses its columns. */
function copyOf(records: RecordColumns): RecordColumns {
  const { count, offsets, timestampsMs, spans } = records;
  return Object.assign(new RecordColumns(), records, {
    offsets: offsets.slice(0, count),
    timestampsMs: timestampsMs.slice(0, count),
    spans: spans.slice(0, 4 * count),
  });
}

/** The newest or the oldest messages of each partition. They share a limit, since they are kept in memory. */
export async function sampleOf(
  kafka: KafkaConnection,
  pipeline: Pipeline,
  which: 'newest' | 'oldest',
): Promise<SampledBatch[]> {
  const filled: { place: TopicPartition; start: number; end: number }[] = [];
  for (const topic of Object.keys(await sourcePartitions(kafka.admin, pipeline))) {
    for (const [partition, { start, end }] of (await kafka.admin.offsets(topic)).entries())
      if (end > start) filled.push({ place: { topic, partition }, start, end });
  }
  const share = Math.min(MESSAGES_PER_PARTITION, Math.ceil(MOST_MESSAGES / filled.length));
  const batches: SampledBatch[] = [];
  for (const { place, start, end } of filled) {
    const from = which === 'newest' ? Math.max(start, end - share) : start;
    let bytes = 0;
    for await (const records of kafka.reader(place.topic, place.partition, from).readTo(Math.min(end, from + share))) {
      batches.push({ place, records: copyOf(records) });
      if ((bytes += records.bytes.length) > MOST_BYTES / filled.length) break;
    }
  }
  return batches;
}
