import { refuse } from '../../../common/errors.js';
import type { KafkaConnection } from '../../../connectors/kafka/connection.js';
import { topicsOf } from '../../pipeline/layout.js';
import { hasOperator } from '../../pipeline/methods.js';
import type { Pipeline } from '../../pipeline/schema.js';
import type { MonitorEvent } from '../../updates/event.js';
import type { Update } from '../../updates/update.js';
import { connect } from '../connect.js';
import { readEvents, readUpdates, type Sink, type TailOptions } from './read-updates.js';

export function sinkOf(pipeline: Pipeline): Sink {
  return { topic: topicsOf(pipeline).sink, format: pipeline.sink.format };
}

export function eventsOf(pipeline: Pipeline): Sink {
  if (!pipeline.monitor) refuse('This pipeline has no "monitor", so it publishes no events.');
  return { topic: topicsOf(pipeline).events, format: pipeline.sink.format };
}

async function* connected<Item>(
  pipeline: Pipeline,
  read: (kafka: KafkaConnection) => AsyncGenerator<Item>,
): AsyncGenerator<Item> {
  const kafka = await connect(pipeline);
  try {
    yield* read(kafka);
  } finally {
    await kafka.close();
  }
}

/** The committed updates of a pipeline, each group's in order. */
export async function* tailUpdates(pipeline: Pipeline, options: TailOptions = {}): AsyncGenerator<Update> {
  if (!hasOperator(pipeline))
    refuse('This pipeline has no "operator", so it publishes only events. Use tailEvents.');
  yield* connected(pipeline, (kafka) => readUpdates(kafka, sinkOf(pipeline), options));
}

/** The committed events of a pipeline's monitor, each device's in order. */
export async function* tailEvents(
  pipeline: Pipeline,
  options: TailOptions = {},
): AsyncGenerator<MonitorEvent> {
  const sink = eventsOf(pipeline);
  yield* connected(pipeline, (kafka) => readEvents(kafka, sink, options));
}
