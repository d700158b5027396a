import { sumBy } from '../../../common/sum-by.js';
import type { MessageFacts } from '../../../connectors/formats/rows.js';
import type { KafkaConnection } from '../../../connectors/kafka/connection.js';
import { RecordColumns } from '../../../connectors/kafka/record-batch.js';
import type { TopicPartition } from '../../../connectors/kafka/sticky.js';
import { sourcePartitions } from '../../kafka/state/inventory.js';
import { withPresentTopics } from '../../kafka/state/matched-topics.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { MessageCursor } from '../../readings/message-reader.js';
import { recordsAsMessages } from '../../readings/record-messages.js';

const [LEAST_OF_PARTITION, MOST_OF_PARTITION] = [20, 10_000];
/** In all, since they are kept in memory. */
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

export interface TopicSample {
  readonly batches: readonly SampledBatch[];
  readonly isCut: boolean;
}

/** The newest or the oldest messages. Each partition gives the same share of its own, so that all cover about the same time. */
export async function sampleOf(
  kafka: KafkaConnection,
  given: Pipeline,
  which: 'newest' | 'oldest',
): Promise<TopicSample> {
  const pipeline = await withPresentTopics(kafka, given);
  const filled: { place: TopicPartition; start: number; size: number }[] = [];
  for (const topic of Object.keys(await sourcePartitions(kafka.admin, pipeline))) {
    for (const [partition, { start, end }] of (await kafka.admin.offsets(topic)).entries())
      if (end > start) filled.push({ place: { topic, partition }, start, size: end - start });
  }
  const total = sumBy(filled, ({ size }) => size);
  const share = filled.reduce(
    (least, { size }) => Math.min(least, MOST_OF_PARTITION / size),
    MOST_MESSAGES / total,
  );
  const batches: SampledBatch[] = [];
  let isCut = false;
  for (const { place, start, size } of filled) {
    const count = Math.min(size, Math.max(LEAST_OF_PARTITION, Math.round(share * size)));
    const from = which === 'newest' ? start + size - count : start;
    let bytesLeft = (MOST_BYTES * size) / total;
    for await (const records of kafka.reader(place.topic, place.partition, from).readTo(from + count)) {
      batches.push({ place, records: copyOf(records) });
      if ((bytesLeft -= records.bytes.length) < 0 && size > LEAST_OF_PARTITION) break;
    }
    isCut ||= count < size || bytesLeft < 0;
  }
  return { batches, isCut };
}
