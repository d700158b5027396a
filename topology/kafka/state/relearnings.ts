// Requests to learn a device afresh. Each is a record of the control topic, under  relearn/<generation>/<device and group>.
import { z } from 'zod';
import type { KafkaConnection } from '../../../connectors/kafka/connection.js';
import { topicsOf } from '../../pipeline/layout.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { type Control, decodeRecord, writeRecord } from './control.js';

const requestShape = z.object({
  id: z.string(),
  device: z.string(),
  group: z.string().optional(),
  /** By topic and partition, where the input ended when it was made. Only later readings are learned from. */
  offsets: z.record(z.string(), z.array(z.int())),
});

export type RelearnRequest = z.output<typeof requestShape>;

const prefixOf = ({ generation }: Control): string => `relearn/${generation}/`;

export function writeRequest(
  kafka: KafkaConnection,
  pipeline: Pipeline,
  control: Control,
  request: RelearnRequest,
): Promise<void> {
  const key = prefixOf(control) + JSON.stringify([request.device, request.group ?? null]);
  return writeRecord(kafka, pipeline, key, request);
}

/** The newest for each device. */
export async function readRequests(
  kafka: KafkaConnection,
  pipeline: Pipeline,
  control: Control,
): Promise<RelearnRequest[]> {
  const table = await kafka.readTable(topicsOf(pipeline).control, 0);
  return [...table].flatMap(([key, bytes]) =>
    key.startsWith(prefixOf(control)) ? decodeRecord(bytes, requestShape) : [],
  );
}
