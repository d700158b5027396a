// The control topic holds records that every process reads as it starts, each  format: uint32 | JSON text:
//   pipeline                 begins a generation
//   adopted/<generation>     what has been learnt of its topics since. It is apart, so that it cannot undo a reset.
//   scale/..., relearn/...   see stored-scale.ts and relearnings.ts
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { ByteReader, ByteWriter } from '../../../common/bytes.js';
import { BarycastError } from '../../../common/errors.js';
import { persist } from '../../../connectors/kafka/admin.js';
import type { KafkaConnection } from '../../../connectors/kafka/connection.js';
import { KafkaTrouble } from '../../../connectors/kafka/errors.js';
import { KafkaWriter } from '../../../connectors/kafka/writer.js';
import { storedGuarantee } from '../../../operators/privacy/accountant/composition.js';
import { layoutOf, readingTopics, topicsOf } from '../../pipeline/layout.js';
import type { Pipeline } from '../../pipeline/schema.js';
import type { Settings } from '../../pipeline/settings.js';
import { scheduleOf, scheduleShape } from './central-start.js';

const FORMAT = 1;
const KEY = 'pipeline';

const adoptedShape = z.object({
  /**
   * By topic and partition, where a task with no checkpoint begins. A partition that was added later begins at 0.
   * A stage that was switched on later has offsets of its own, under the name of its state topic.
   */
  startOffsets: z.record(z.string(), z.array(z.int())),
  /** Of the topics that are read. Null where the broker gives none. */
  topicIds: z.record(z.string(), z.string().nullable()).optional(),
  /** How often the pipeline has been moved to copies of its topics. */
  moves: z.int().optional(),
  /** Topics that matched the pattern, were deleted, and have been accounted for. */
  gone: z.array(z.string()).optional(),
});

const controlShape = adoptedShape.extend({
  generation: z.int().min(0),
  settings: z.record(z.string(), z.string()),
  /** The privacy that earlier generations spent. */
  spent: storedGuarantee.optional(),
  /** Under central privacy. */
  schedule: scheduleShape.optional(),
});

export type Control = z.output<typeof controlShape>;

export function decodeRecord<Shape extends z.ZodType>(bytes: Uint8Array, shape: Shape): z.output<Shape> {
  const reader = new ByteReader(bytes, 'The record in the control topic');
  reader.version(FORMAT);
  return reader.json(shape);
}

export const decodeControl = (bytes: Uint8Array): Control => decodeRecord(bytes, controlShape);

const adoptedKey = ({ generation }: Control): string => `adopted/${generation}`;

export async function readControl(kafka: KafkaConnection, pipeline: Pipeline): Promise<Control | undefined> {
  const table = await kafka.readTable(topicsOf(pipeline).control, 0);
  const bytes = table.get(KEY);
  if (!bytes) return undefined;
  const control = decodeControl(bytes);
  const adopted = table.get(adoptedKey(control));
  return { ...control, ...(adopted && decodeRecord(adopted, adoptedShape)) };
}

/** Undefined also if it is damaged, for the commands that are the way out of that. */
export async function controlIfAny(kafka: KafkaConnection, pipeline: Pipeline): Promise<Control | undefined> {
  if ((await kafka.admin.partitionCount(topicsOf(pipeline).control)) === 0) return undefined;
  return readControl(kafka, pipeline).catch((error: unknown) => {
    if (error instanceof BarycastError && error.code === 'CORRUPT') return undefined;
    throw error;
  });
}

export async function writeRecord(
  kafka: KafkaConnection,
  pipeline: Pipeline,
  key: string,
  record: object,
): Promise<void> {
  const value = new ByteWriter().uint32(FORMAT).json(record).finish();
  const writer = new KafkaWriter(kafka.client);
  try {
    await writer.send([{ topic: topicsOf(pipeline).control, partition: 0, key, value }]);
  } finally {
    await writer.close();
  }
}

export function writeAdopted(kafka: KafkaConnection, pipeline: Pipeline, control: Control): Promise<void> {
  return writeRecord(kafka, pipeline, adoptedKey(control), adoptedShape.parse(control));
}

/** The present id of each topic that a position or a checkpoint lies in. */
export async function presentIds(
  kafka: KafkaConnection,
  pipeline: Pipeline,
): Promise<Record<string, string | null>> {
  const { topics, takesReports } = layoutOf(pipeline);
  const own = topics.filter(({ purpose }) =>
    ['summaries', 'repartition', 'state', 'laterState'].includes(purpose),
  );
  // An aggregator has no right to the source, so the shuffler looks after it alone.
  const names = [...(takesReports ? [] : pipeline.source.topic!), ...own.map(({ topic }) => topic)];
  const idOf = (topic: string): Promise<[string, string | null]> =>
    persist(async () => {
      const { id = null, partitions } = await kafka.topics.describe(topic);
      if (partitions === 0) throw new KafkaTrouble(`Topic ${topic} has not appeared.`);
      return [topic, id];
    });
  return Object.fromEntries(await Promise.all(names.map(idOf)));
}

/** Learns the topics that a generation does not know: all, if an earlier release began it, those of a new stage, or new matches of a pattern. */
export async function adoptNewTopics(
  kafka: KafkaConnection,
  pipeline: Pipeline,
  control: Control,
): Promise<Control> {
  const { names, takesReports } = layoutOf(pipeline);
  const ids = await presentIds(kafka, pipeline);
  const [topicIds, startOffsets] = [{ ...control.topicIds }, { ...control.startOffsets }];
  for (const source of takesReports ? [] : new Set([...pipeline.source.topic!, ...readingTopics(pipeline)])) {
    const starts = async (): Promise<number[]> =>
      (await kafka.admin.offsets(source)).map(({ start }) => start);
    startOffsets[source] ??= await starts();
    topicIds[source] ??= ids[source];
    for (const later of [names.scoreState(source), names.monitorState(source)]) {
      if (!(later in ids) || topicIds[later] === ids[later]) continue;
      const wanted = topicIds[source] === ids[source] ? startOffsets[source] : [];
      startOffsets[later] = (await starts()).map((start, at) => Math.max(start, wanted.at(at) ?? 0));
      topicIds[later] = ids[later];
    }
  }
  for (const [topic, id] of Object.entries(ids)) topicIds[topic] ??= id;
  const gone = control.gone?.filter((topic) => !pipeline.source.topic!.includes(topic));
  const adopted = { ...control, topicIds, startOffsets, ...(gone && { gone }) };
  if (!isDeepStrictEqual(adopted, control)) await writeAdopted(kafka, pipeline, adopted);
  return adopted;
}

/** Begins a generation. This one write makes every older checkpoint and summary void. */
export async function beginGeneration(
  kafka: KafkaConnection,
  pipeline: Pipeline,
  generation: number,
  settings: Settings,
  { spent, closedThroughMs }: { spent?: Control['spent']; closedThroughMs?: number } = {},
): Promise<Control> {
  const { topics, isScheduled, takesReports } = layoutOf(pipeline);
  const schedule = isScheduled ? await scheduleOf(kafka.admin, pipeline, closedThroughMs) : undefined;
  const { topic: sources = [], start: wanted } = pipeline.source;
  const start = wanted === 'latest' ? wanted : (schedule?.fromMs ?? wanted);
  // Before the offsets, so that those of a topic that is replaced meanwhile are not trusted.
  const topicIds = await presentIds(kafka, pipeline);
  const offsetsOf = async (topic: string, at: typeof start): Promise<number[]> =>
    typeof at === 'number'
      ? kafka.admin.offsetsAt(topic, at)
      : (await kafka.admin.offsets(topic)).map((bounds) => (at === 'latest' ? bounds.end : bounds.start));
  const startOffsets: Control['startOffsets'] = {};
  for (const { topic } of topics.filter(
    ({ purpose }) => purpose === 'summaries' || purpose === 'repartition',
  ))
    startOffsets[topic] = await offsetsOf(topic, generation > 0 ? 'latest' : 'earliest');
  for (const topic of takesReports ? [] : sources) startOffsets[topic] = await offsetsOf(topic, start);

  const record = { generation, settings, startOffsets, topicIds, spent, schedule };
  await writeRecord(kafka, pipeline, KEY, record);
  return record;
}
