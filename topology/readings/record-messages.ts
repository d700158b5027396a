import type { Decoder, Messages } from '../../connectors/formats/rows.js';
import type { RecordColumns } from '../../connectors/kafka/record-batch.js';
import type { TopicPartition } from '../../connectors/kafka/sticky.js';

const [LONGEST_PLAIN, SLOTS] = [64, 1 << 16];
/** By a hash of their bytes. The same string again is found in a Map at once, where a new one is read and compared. */
let knownTexts: (string | undefined)[] | undefined;

function plainText(bytes: Buffer, start: number, length: number): string | undefined {
  if (length <= 0 || length > LONGEST_PLAIN) return undefined;
  let hash = 0;
  for (let at = start; at < start + length; at++) {
    if (bytes[at] < 32 || bytes[at] > 126) return undefined;
    hash = Math.imul(hash ^ bytes[at], 0x9e3779b1);
  }
  const slot = hash >>> 16;
  const known = (knownTexts ??= new Array<string | undefined>(SLOTS).fill(undefined))[slot];
  let same = 0;
  if (known?.length === length)
    while (same < length && known.charCodeAt(same) === bytes[start + same]) same++;
  return same === length ? known : (knownTexts[slot] = bytes.toString('latin1', start, start + length));
}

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
    plainKey: (index) => plainText(bytes, spans[4 * index], spans[4 * index + 1]),
    value: (index) => records.value(index),
    headers: (index) => records.headers(index),
  };
}
