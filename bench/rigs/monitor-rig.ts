import { runFile } from '../../topology/embedded/run-file.js';
import { definePipeline } from '../../topology/pipeline/define.js';
import type { PipelineDefinition } from '../../topology/pipeline/schema.js';
import type { MonitorEvent } from '../../topology/updates/event.js';

/** For a pipeline that has no operator. */
export async function eventsOfFile(definition: PipelineDefinition): Promise<MonitorEvent[]> {
  const events: MonitorEvent[] = [];
  await runFile(definePipeline(definition), { onEvent: (event) => events.push(event) }).next();
  return events;
}
