// The control topic holds one record, which every process reads as it starts:
//   pipeline    format: uint32 | JSON text
import { z } from 'zod';
import { ByteReader, ByteWriter } from '../../../common/bytes.js';
import type { KafkaConnection } from '../../../connectors/kafka/connection.js';
import { KafkaWriter } from '../../../connectors/kafka/writer.js';
import { storedGuarantee } from '../../../operators/privacy/accountant/composition.js';
import { layoutOf, topicsOf } from '../../pipeline/layout.js';
import type { Pipeline } from '../../pipeline/schema.js';
import type { Settings } from '../../pipeline/settings.js';
import { scheduleOf, scheduleShape } from './central-start.js';

const FORMAT = 1;
const KEY = 'pipeline';

const controlShape = z.object({
  generation: z.int().min(0),
  settings: z.record(z.string(), z.string()),
  /** By topic and partition, where a task with no checkpoint begins. One that is not listed begins at the start. */
  startOffsets: z.record(z.string(), z.array(z.int())),
  /** The privacy that earlier generations spent. */
  spent: storedGuarantee.optional(),
  /** Under central privacy. */
  schedule: scheduleShape.optional(),
});

export type Control = z.output<typeof controlShape>;

export function decodeControl(bytes: Uint8Array): Control {
  const reader = new ByteReader(bytes, 'The record in the control topic');
  reader.version(FORMAT);
  return reader.json(controlShape);
}

export async function readControl(kafka: KafkaConnection, pipeline: Pipeline): Promise<Control | undefined> {
  const bytes = (await kafka.readTable(topicsOf(pipeline).control, 0)).get(KEY);
  return bytes && decodeControl(bytes);
}

/** Begins a generation. This one write makes every older checkpoint and summary void. */
export async function beginGeneration(
  kafka: KafkaConnection,
  pipeline: Pipeline,
  generation: number,
  settings: Settings,
  { spent, closedThroughMs }: { spent?: Control['spent']; closedThroughMs?: number } = {},
): Promise<Control> {
  const { names, isScheduled, takesReports } = layoutOf(pipeline);
  const { control, summaries } = names;
  const schedule = isScheduled ? await scheduleOf(kafka.admin, pipeline, closedThroughMs) : undefined;
  const { topic: sources = [], start: wanted } = pipeline.source;
  const start = wanted === 'latest' ? wanted : (schedule?.fromMs ?? wanted);
  const endsOf = async (topic: string): Promise<number[]> =>
    (await kafka.admin.offsets(topic)).map(({ end }) => end);
  const startOffsets: Control['startOffsets'] =
    generation > 0 ? { [summaries]: await endsOf(summaries) } : {};
  if (start !== 'earliest' && !takesReports) {
    for (const topic of sources)
      startOffsets[topic] = await (start === 'latest' ? endsOf(topic) : kafka.admin.offsetsAt(topic, start));
  }

  const record = { generation, settings, startOffsets, spent, schedule };
  const writer = new KafkaWriter(kafka.client);
  try {
    await writer.send([
      {
        topic: control,
        partition: 0,
        key: KEY,
        value: new ByteWriter().uint32(FORMAT).json(record).finish(),
      },
    ]);
  } finally {
    await writer.close();
  }
  return record;
}
