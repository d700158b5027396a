import type { Log } from '../../../common/log.js';
import { sleep } from '../../../common/sleep.js';
import { SchemaRegistry } from '../../../connectors/formats/schema-registry.js';
import { KafkaTrouble } from '../../../connectors/kafka/errors.js';
import { type StageName, topicsOf } from '../../pipeline/layout.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { type RecordKind, schemaOf } from '../../updates/record-codec.js';

/** The ids of the schemas of what these stages publish, if that is framed. Waits out an outage of the registry. */
export async function registerSchemas(
  pipeline: Pipeline,
  stages: readonly StageName[],
  log: Log,
  signal?: AbortSignal,
): Promise<Partial<Record<RecordKind, number>>> {
  if (!pipeline.schemaRegistry || pipeline.sink.format !== 'avro') return {};
  const [registry, names] = [new SchemaRegistry(pipeline.schemaRegistry), topicsOf(pipeline)];
  async function register(kind: RecordKind, topic: string): Promise<number> {
    for (;;) {
      try {
        return await registry.register(topic, schemaOf(kind).text);
      } catch (error) {
        if (!(error instanceof KafkaTrouble) || signal?.aborted) throw error;
        log.warn({}, `${error.message}. Paused until it answers.`);
        await sleep(3000, signal);
      }
    }
  }
  return {
    ...((stages.includes('solve') || stages.includes('aggregate')) && {
      update: await register('update', names.sink),
    }),
    ...(stages.includes('monitor') && {
      event: await register('event', names.events),
      device: await register('device', names.devices),
    }),
  };
}
