import { topicsOf } from '../../pipeline/layout.js';
import type { Pipeline } from '../../pipeline/schema.js';
import type { Update } from '../../updates/update.js';
import { connect } from '../connect.js';
import { readUpdates, type Sink, type TailOptions } from './read-updates.js';

export function sinkOf(pipeline: Pipeline): Sink {
  return { topic: topicsOf(pipeline).sink, format: pipeline.sink.format };
}

/** The committed updates of a pipeline, each group's in order. */
export async function* tailUpdates(pipeline: Pipeline, options: TailOptions = {}): AsyncGenerator<Update> {
  const kafka = await connect(pipeline);
  try {
    yield* readUpdates(kafka, sinkOf(pipeline), options);
  } finally {
    await kafka.close();
  }
}
