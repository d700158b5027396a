import { isUtf8 } from 'node:buffer';
import { asBuffer, splitIntoChunks } from '../../../common/bytes.js';
import { partitionOfKey } from '../../../connectors/kafka/client.js';
import type { OutRecord } from '../../../connectors/kafka/writer.js';
import { topicsOf } from '../../pipeline/layout.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { syntheticRows } from '../../pipeline/synthetic-rows.js';
import type { Purpose } from '../../pipeline/topics.js';
import type { Rejection } from '../../readings/rejection.js';
import type { Output } from '../../stages/stage.js';
import { deviceCodec, eventCodec } from '../../updates/event-codec.js';
import type { RecordKind } from '../../updates/record-codec.js';
import { updateCodec } from '../../updates/update-codec.js';
import type { Update } from '../../updates/update.js';
import { type TopicInventory, topicWith } from '../state/inventory.js';

/** Escaped as JSON, this much text still fits a record, beside a key and a list of indexes. */
const REJECTED_PART_BYTES = 100_000;
const REJECTED_KEY_BYTES = 10_000;
const REJECTED_INDEXES = 10_000;
/** A source may allow larger records than our topics do. */
const SCORED_KEY_BYTES = 500_000;

/** JSON that holds the message as text or, if it is not text or must be split, as base64. */
export function encodeRejection(
  pipeline: string,
  { key, value, indexes, ...rejection }: Rejection,
): string[] {
  const parts = value ? splitIntoChunks(value, REJECTED_PART_BYTES) : [null];
  const keptKey = key?.subarray(0, REJECTED_KEY_BYTES);
  const isText = parts.length === 1 && [keptKey, value].every((bytes) => !bytes || isUtf8(bytes));
  const encoding = isText ? 'utf8' : 'base64';
  return parts.map((bytes, part) =>
    JSON.stringify({
      pipeline,
      ...rejection,
      ...(part > 0 ? { count: 0 } : { indexes: indexes?.slice(0, REJECTED_INDEXES) }),
      ...(parts.length > 1 && { part, parts: parts.length }),
      encoding,
      key: keptKey?.toString(encoding) ?? null,
      value: bytes && asBuffer(bytes).toString(encoding),
    }),
  );
}

function syntheticRecords(pipeline: Pipeline, found: TopicInventory, update: Update): OutRecord[] {
  const { topic, partitions } = topicWith(found, 'synthetic');
  return Array.from(syntheticRows(pipeline, update), (row, at) => ({
    topic,
    partition: at % partitions,
    key: null,
    value: JSON.stringify(row),
  }));
}

/** Returns a function from what a stage emits to Kafka records. */
export function outputRouter(
  pipeline: Pipeline,
  found: TopicInventory,
  schemaIds: Partial<Record<RecordKind, number>> = {},
): (output: Output) => OutRecord[] {
  const summaries = topicWith(found, 'summaries');
  const { rejected, plans, routed } = topicsOf(pipeline);
  const { format } = pipeline.sink;
  const codec = updateCodec(format, schemaIds.update);
  const [events, devices] = [eventCodec(format, schemaIds.event), deviceCodec(format, schemaIds.device)];
  function keyed(purpose: Purpose, key: string, value: Uint8Array | null): OutRecord {
    const { topic, partitions } = topicWith(found, purpose);
    return { topic, partition: partitionOfKey(key, partitions), key, value };
  }
  return (output) => {
    if (output.type === 'tally' || output.type === 'advice' || output.type === 'counts') return [];
    if (output.type === 'routed')
      return [{ topic: routed, partition: output.partition!, key: null, value: output.record }];
    if (output.type === 'scored') {
      const { topic, partitions } = topicWith(found, 'scored');
      const { origin } = output.scored;
      return [
        {
          topic,
          partition: 'partition' in origin ? origin.partition % partitions : 0,
          key: output.key?.subarray(0, SCORED_KEY_BYTES) ?? null,
          value: JSON.stringify(output.scored),
        },
      ];
    }
    if (output.type === 'plan') return [{ topic: plans, partition: 0, key: output.key, value: output.text }];
    if (output.type === 'token') return [keyed('tokens', output.device, output.bytes)];
    if (output.type === 'event') return [keyed('events', output.event.device, events.encode(output.event))];
    if (output.type === 'device')
      return [keyed('devices', output.key, output.state && devices.encode(output.state))];
    if (output.type === 'rejection') {
      return encodeRejection(pipeline.name, output.rejection).map((value) => ({
        topic: rejected,
        partition: 0,
        key: output.rejection.reason,
        value,
      }));
    }
    if (output.type === 'update') {
      return [
        keyed('sink', output.update.group ?? pipeline.name, codec.encode(output.update)),
        ...(pipeline.synthetic ? syntheticRecords(pipeline, found, output.update) : []),
      ];
    }
    const partition = partitionOfKey(output.group ?? pipeline.name, summaries.partitions);
    return [{ topic: summaries.topic, partition, key: null, value: output.record }];
  };
}
