// The ranges of `scale: auto`, in the control topic under  scale/<generation>/<digest of the settings>/<random id>
// Each writer has a key of its own, so compaction keeps them all and in order. The first one counts.
import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import type { KafkaConnection } from '../../../connectors/kafka/connection.js';
import { topicsOf } from '../../pipeline/layout.js';
import type { Scale } from '../../pipeline/scale.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { type Control, decodeRecord, writeRecord } from './control.js';
import { digestOf } from './settings.js';

const scaleShape = z.object({
  scale: z.array(z.object({ name: z.string(), range: z.tuple([z.number(), z.number()]) })),
});

const prefixOf = ({ generation, settings }: Control): string => `scale/${generation}/${digestOf(settings)}/`;

/** Undefined if this generation has not been measured. */
export async function readScale(
  kafka: KafkaConnection,
  pipeline: Pipeline,
  control: Control,
): Promise<Scale | undefined> {
  const [table, prefix] = [await kafka.readTable(topicsOf(pipeline).control, 0), prefixOf(control)];
  const [, bytes] = [...table].find(([key]) => key.startsWith(prefix)) ?? [];
  return bytes && decodeRecord(bytes, scaleShape).scale;
}

/** Another process may have been first, so only `readScale` says what holds. */
export function offerScale(
  kafka: KafkaConnection,
  pipeline: Pipeline,
  control: Control,
  scale: Scale,
): Promise<void> {
  return writeRecord(kafka, pipeline, prefixOf(control) + randomUUID(), { scale });
}
