import { BarycastError } from '../../../common/errors.js';
import { type Log, silentLog } from '../../../common/log.js';
import { sleep } from '../../../common/sleep.js';
import type { KafkaConnection } from '../../../connectors/kafka/connection.js';
import { KafkaTrouble } from '../../../connectors/kafka/errors.js';
import { Gap } from '../../../connectors/kafka/gaps.js';
import type { PartitionReader } from '../../../connectors/kafka/partition-reader.js';
import { eventCodec } from '../../updates/event-codec.js';
import type { MonitorEvent } from '../../updates/event.js';
import type { RecordCodec, RecordKind } from '../../updates/record-codec.js';
import { updateCodec } from '../../updates/update-codec.js';
import type { Update } from '../../updates/update.js';

export interface TailOptions {
  /** Stop at the topic's present end. */
  readonly untilEnd?: boolean;
  /** @internal That end lies beyond open transactions, since a commit's marker may land after the commit was seen. */
  readonly awaitsOpen?: boolean;
  /** Skip what is already there. */
  readonly onlyNew?: boolean;
  readonly signal?: AbortSignal;
  readonly log?: Log;
  /** By partition, where to start. It is kept up to date, so that another call can go on from there. */
  readonly positions?: number[];
}

export interface Sink {
  readonly topic: string;
  readonly format: 'json' | 'avro';
}

export const readUpdates = (
  kafka: KafkaConnection,
  sink: Sink,
  options: TailOptions,
): AsyncGenerator<Update> => readPublished(kafka, sink, 'update', updateCodec(sink.format), options);

export const readEvents = (
  kafka: KafkaConnection,
  sink: Sink,
  options: TailOptions,
): AsyncGenerator<MonitorEvent> => readPublished(kafka, sink, 'event', eventCodec(sink.format), options);

async function* readPublished<Item>(
  kafka: KafkaConnection,
  { topic, format }: Sink,
  kind: RecordKind,
  codec: RecordCodec<Item>,
  options: TailOptions,
): AsyncGenerator<Item> {
  const { untilEnd, onlyNew, signal, positions = [], log = silentLog } = options;
  for (let isFirst = true; (await kafka.admin.partitionCount(topic)) === 0; isFirst = false) {
    if (untilEnd)
      throw new BarycastError('KAFKA', `Topic ${topic} does not exist yet. "barycast run" creates it.`);
    if (isFirst) log.info({}, `Waiting for topic ${topic}, which "barycast run" creates.`);
    await sleep(500, signal);
    if (signal?.aborted) return;
  }

  let hasChanged = false;
  async function readOnce(reader: PartitionReader): Promise<Item[]> {
    const updates: Item[] = [];
    try {
      for (const records of await reader.read()) {
        for (let index = 0; index < records.count; index++) {
          try {
            updates.push(codec.decode(records.value(index)!));
          } catch {
            log.warn(
              { partition: reader.partition, offset: records.offsets[index] },
              `Skipped a record that is not an ${kind} in ${format}.`,
            );
          }
        }
      }
    } catch (error) {
      if (error instanceof Gap) {
        // Each update replaces the one before, and an event's effect is in the topic of devices, so a reader may go on.
        if (!error.resume && untilEnd) throw error;
        log.warn({}, `${error.message} Going on with the ${kind}s that there are.`);
        if (reader.cross(error) || error.kind === 'recreated') hasChanged = true;
        if (hasChanged) return updates;
      } else if (!(error instanceof KafkaTrouble) || (untilEnd && /connect/i.test(error.message)))
        throw error;
      else log.warn({}, `${error.message}. Trying again.`);
      await sleep(1000, signal);
    }
    return updates;
  }

  let bounds = await kafka.admin.offsets(topic);
  let readers = bounds.map(({ start, end }, partition) =>
    kafka.reader(topic, partition, positions[partition] ?? (onlyNew ? end : start), undefined, {}),
  );
  const written: number[] = [];
  const endOf = ({ partition, highWatermark }: PartitionReader): number =>
    options.awaitsOpen
      ? (written[partition] = Math.min(written[partition] ?? Infinity, highWatermark))
      : bounds[partition].end;
  while (!signal?.aborted) {
    const unfinished = readers.filter((reader) => !untilEnd || reader.position < endOf(reader));
    if (unfinished.length === 0) return;
    const behind = unfinished.filter((reader) => !reader.isCaughtUp);
    yield* (await Promise.all((behind.length > 0 ? behind : unfinished).map(readOnce))).flat();
    if (hasChanged) {
      // A topic that was created again has other ends, and perhaps other partitions.
      [hasChanged, bounds] = [false, await kafka.admin.offsets(topic)];
      written.length = 0;
      readers = bounds.map(
        ({ start }, at) => readers.at(at) ?? kafka.reader(topic, at, start, undefined, {}),
      );
    }
    for (const { partition, position } of readers) positions[partition] = position;
  }
}
