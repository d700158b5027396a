// All that comes before a run's stages: its topics, its generation and its ranges.
import { BarycastError } from '../../../common/errors.js';
import type { Log } from '../../../common/log.js';
import type { KafkaConnection } from '../../../connectors/kafka/connection.js';
import { KafkaWriter } from '../../../connectors/kafka/writer.js';
import { compile, type Job } from '../../pipeline/compile.js';
import { type StageName, topicsOf } from '../../pipeline/layout.js';
import { needsScale, withScale } from '../../pipeline/scale.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { noMatch } from '../../pipeline/topic-pattern.js';
import { encodeRejection } from '../engine/outputs.js';
import type { Telemetry } from '../engine/telemetry.js';
import { type Control, readControl, writeAdopted } from '../state/control.js';
import { absentTopics, withMatchedTopics } from '../state/matched-topics.js';
import { readScale } from '../state/stored-scale.js';
import { sourcesReadBy, warnOfCompaction } from '../topics/compacted-source.js';
import { ScaleKeeper } from './scale-keeper.js';
import { prepare } from './setup.js';
import { TopicWatch } from './topic-watch.js';
import { Waiter } from './waiter.js';

export interface Starting {
  readonly kafka: KafkaConnection;
  readonly stages: readonly StageName[];
  readonly telemetry: Telemetry;
  readonly log: Log;
  readonly untilEnd?: boolean;
  readonly signal?: AbortSignal;
}

export interface Start {
  /** Its pipeline has the topics that a pattern matches, and the ranges that were measured. */
  readonly job: Job;
  readonly found: Awaited<ReturnType<typeof prepare>>;
}

/** Waits for as long as it must. Undefined if the signal fires first, or a run to the end has nothing to read. */
export async function startOf(written: Pipeline, run: Starting): Promise<Start | undefined> {
  const { kafka, stages, log, signal } = run;
  while (!signal?.aborted) {
    const pipeline = await awaitTopics(written, run);
    if (!pipeline) break;
    const found = await prepare(kafka, pipeline, log);
    await warnOfCompaction(kafka.admin, pipeline, stages, log);
    if (pipeline.source.pattern !== undefined) {
      log.info({ topics: pipeline.source.topic }, 'Topics that match the pattern');
      if (stages.includes('summarize')) await accountForDeleted(pipeline, found.control, run);
    }
    if (!needsScale(pipeline)) return { job: compile(pipeline), found };
    const scale = await readScale(kafka, pipeline, found.control);
    if (scale) {
      log.info({ scale }, 'Using the ranges of scale: auto');
      return { job: compile(withScale(pipeline, scale)), found };
    }
    if (!(await awaitScale(compile(pipeline), found.control, run))) break;
  }
  return undefined;
}

async function awaitTopics(written: Pipeline, run: Starting): Promise<Pipeline | undefined> {
  if (written.source.pattern === undefined) return written;
  const { kafka, telemetry, log, untilEnd, signal } = run;
  let pipeline = written;
  await new Waiter(telemetry, log, signal).until(async () => {
    pipeline = await withMatchedTopics(kafka, pipeline);
    if (pipeline.source.topic!.length > 0) return undefined;
    if (untilEnd) throw new BarycastError('KAFKA', noMatch(written));
    // All of a topic that appears from now on is later than the start of the run.
    if (written.source.start === 'latest')
      pipeline = { ...pipeline, source: { ...pipeline.source, start: 'earliest' } };
    return `${noMatch(written)} Waiting for one.`;
  });
  return signal?.aborted ? undefined : pipeline;
}

/** Leaves a record of each matched topic that `source.onGap` has let go. */
async function accountForDeleted(
  pipeline: Pipeline,
  control: Control,
  { kafka, log }: Starting,
): Promise<void> {
  const deleted = absentTopics(pipeline, control);
  if (deleted.length === 0) return;
  const writer = new KafkaWriter(kafka.client);
  try {
    for (const topic of deleted) {
      const detail = `Topic ${topic} was deleted. What it held that was unread, or in a pane that was still open, is in no window.`;
      log.warn({}, `${detail} Going on without it, as source.onGap says.`);
      const origin = { topic, partition: 0, offset: 0 };
      const [value] = encodeRejection(pipeline.name, {
        reason: 'deleted',
        detail,
        count: 0,
        origin,
        key: null,
        value: null,
      });
      await writer.send([{ topic: topicsOf(pipeline).rejected, partition: 0, key: 'deleted', value }]);
    }
  } finally {
    await writer.close();
  }
  await writeAdopted(kafka, pipeline, { ...control, gone: [...(control.gone ?? []), ...deleted] });
}

/** True once ranges are stored, or the topics or the generation are no longer those that were prepared. */
async function awaitScale(job: Job, control: Control, run: Starting): Promise<boolean> {
  const { kafka, stages, telemetry, log, untilEnd = false, signal } = run;
  const { pipeline } = job;
  const keeper = sourcesReadBy(pipeline, stages).length > 0 && new ScaleKeeper(kafka, job, control, log);
  const watch = new TopicWatch(kafka.admin, pipeline);
  let hasNothing = false;
  await new Waiter(telemetry, log, signal).until(async () => {
    // A process that waits is in no group, so nothing has held back a reset.
    const isStale = (await readControl(kafka, pipeline))?.generation !== control.generation;
    if (isStale || (await watch.look()) || (await readScale(kafka, pipeline, control))) return undefined;
    const lack = keeper
      ? await keeper.measure(untilEnd, signal)
      : 'A process that runs the summarize stage measures them.';
    if (lack === undefined) return undefined;
    if (!untilEnd) return `Waiting for readings on which to measure scale: auto. ${lack}`;
    log.warn({}, `There are no readings on which to measure scale: auto, so nothing was read. ${lack}`);
    hasNothing = true;
    return undefined;
  });
  return !hasNothing;
}
