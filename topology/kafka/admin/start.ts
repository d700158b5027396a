// All that comes before a run's stages: its topics, its generation and its ranges.
import { BarycastError } from '../../../common/errors.js';
import type { Log } from '../../../common/log.js';
import type { KafkaConnection } from '../../../connectors/kafka/connection.js';
import { compile, type Job } from '../../pipeline/compile.js';
import { type StageName, taskNameOf } from '../../pipeline/layout.js';
import { needsScale, withScale } from '../../pipeline/scale.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { noMatch } from '../../pipeline/topic-pattern.js';
import { groupIdOf } from '../../pipeline/topics.js';
import { readNote } from '../engine/offset-note.js';
import type { Telemetry } from '../engine/telemetry.js';
import { type Control, readControl } from '../state/control.js';
import { withMatchedTopics } from '../state/matched-topics.js';
import { RESET_ADVICE } from '../state/settings.js';
import { readScale } from '../state/stored-scale.js';
import { sourcesReadBy, warnOfCompaction } from '../topics/compacted-source.js';
import { retireDeletedTopics } from './retire-topics.js';
import { ScaleKeeper } from './scale-keeper.js';
import { prepare, type Prepared } from './setup.js';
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
  readonly found: Prepared;
}

/** Waits for as long as it must. Undefined if the signal fires first, or a run to the end has nothing to read. */
export async function startOf(written: Pipeline, run: Starting): Promise<Start | undefined> {
  const { kafka, stages, telemetry, log, signal } = run;
  while (!signal?.aborted) {
    const { pipeline, found } = (await awaitTopics(written, run)) ?? {};
    if (!pipeline || !found) break;
    await warnOfCompaction(kafka.admin, pipeline, stages, log);
    const scale = needsScale(pipeline) ? await readScale(kafka, pipeline, found.control) : [];
    if (!scale) {
      if (await awaitScale(compile(pipeline), found.control, run)) continue;
      break;
    }
    if (scale.length > 0) log.info({ scale }, 'Using the ranges of scale: auto');
    const job = compile(withScale(pipeline, scale));
    if (pipeline.source.pattern !== undefined && stages.includes(job.layout.stages[0].name)) {
      const waiter = new Waiter(telemetry, log, signal);
      await waiter.until(() => retireDeletedTopics(kafka, job, found, log).then(() => undefined));
    }
    return { job, found };
  }
  return undefined;
}

async function awaitTopics(
  written: Pipeline,
  run: Starting,
): Promise<{ pipeline: Pipeline; found: Prepared } | undefined> {
  const { kafka, telemetry, log, untilEnd, signal } = run;
  if (written.source.pattern === undefined)
    return { pipeline: written, found: await prepare(kafka, written, log) };
  let pipeline = written;
  let found: Prepared | undefined;
  await new Waiter(telemetry, log, signal).until(async () => {
    pipeline = await withMatchedTopics(kafka, pipeline);
    if (pipeline.source.topic!.length > 0) {
      found = await prepare(kafka, pipeline, log);
      log.info({ topics: pipeline.source.topic }, 'Topics that match the pattern');
      return undefined;
    }
    if (untilEnd) throw new BarycastError('KAFKA', noMatch(written));
    // All of a topic that appears from now on is later than the start of the run.
    if (written.source.start === 'latest')
      pipeline = { ...pipeline, source: { ...pipeline.source, start: 'earliest' } };
    return `${noMatch(written)} Waiting for one.`;
  });
  return found && { pipeline, found };
}

/** Whether a task that reads the source has committed in this generation. */
async function hasCommitted(
  { admin }: KafkaConnection,
  { pipeline, layout }: Job,
  control: Control,
): Promise<boolean> {
  const groupId = groupIdOf(pipeline.name, taskNameOf(layout.stages[0]));
  const offsets = await Promise.all(
    pipeline.source.topic!.map((topic) => admin.committedOffsets(groupId, topic)),
  );
  return offsets.flat().some(({ note }) => readNote(note, control.generation));
}

/** True once ranges are stored, or the topics or the generation are no longer those that were prepared. */
async function awaitScale(job: Job, control: Control, run: Starting): Promise<boolean> {
  const { kafka, stages, telemetry, log, untilEnd = false, signal } = run;
  const { pipeline } = job;
  const keeper = sourcesReadBy(pipeline, stages).length > 0 && new ScaleKeeper(kafka, job, control, log);
  const watch = new TopicWatch(kafka.admin, pipeline);
  // Asked before the ranges are, which were stored before any commit.
  const hasRun = stages.includes('summarize') && (await hasCommitted(kafka, job, control));
  let hasNothing = false;
  await new Waiter(telemetry, log, signal).until(async () => {
    // A process that waits is in no group, so nothing has held back a reset.
    const isStale = (await readControl(kafka, pipeline))?.generation !== control.generation;
    if (isStale || (await watch.look()) || (await readScale(kafka, pipeline, control))) return undefined;
    if (hasRun)
      throw new BarycastError(
        'STATE',
        `The ranges of scale: auto are gone from the control topic, though the pipeline has run with them. ${RESET_ADVICE}`,
      );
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
