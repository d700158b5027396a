import { systemClock } from '../../common/clock.js';
import { type Log, silentLog } from '../../common/log.js';
import { serve } from '../../connectors/http/server.js';
import { MonitorPlan } from '../monitoring/plan.js';
import { chooseStages, layoutOf, type StageName, type StageSpec } from '../pipeline/layout.js';
import type { Pipeline } from '../pipeline/schema.js';
import type { RecordCounts } from '../readings/reading-sink.js';
import type { Rejection } from '../readings/rejection.js';
import { foreseenExcess } from '../stages/update-size.js';
import type { MonitorEvent } from '../updates/event.js';
import type { Update } from '../updates/update.js';
import { registerSchemas } from './admin/register-schemas.js';
import { type Start, type Starting, startOf } from './admin/start.js';
import { TopicWatch } from './admin/topic-watch.js';
import { awaitLogin, withConnection } from './connect.js';
import { outputRouter } from './engine/outputs.js';
import type { Ending, Role, Runtime } from './engine/role.js';
import { TaskGroup } from './engine/task-group.js';
import { Telemetry } from './engine/telemetry.js';
import { ROLES } from './roles/roles.js';
import { partitionsWith } from './state/inventory.js';
import { sourcesReadBy } from './topics/compacted-source.js';

export interface KafkaRunOptions {
  /** Default: all. */
  readonly stages?: readonly StageName[];
  /** Read to the present end, publish every window that is over by the clock, and return. */
  readonly untilEnd?: boolean;
  /** Commits and returns. */
  readonly signal?: AbortSignal;
  readonly log?: Log;
  /** Where to serve /metrics, /readyz and /healthz. */
  readonly http?: { readonly host: string; readonly port: number };
  /** /healthz fails once one step of a task has taken this long. Default: five minutes. */
  readonly stuckAfterMs?: number;
  /** Called after the commit, so a crash may skip a call. The topics are the record. */
  readonly onUpdate?: (update: Update) => void;
  /** As `onUpdate`, for the events of the pipeline's `monitor`. */
  readonly onEvent?: (event: MonitorEvent) => void;
  /** Told after each commit how many more readings it covered. */
  readonly onReadings?: (count: number) => void;
  /** Told after each commit how many more records were filtered, or joined by a pivot. */
  readonly onCounts?: (counts: Readonly<RecordCounts>) => void;
  /** As `onUpdate`, and without the message's bytes. */
  readonly onRejection?: (rejection: Rejection) => void;
}

/** Runs a pipeline as Kafka consumers. Several processes with the same pipeline share the work. */
export async function runKafka(pipeline: Pipeline, options: KafkaRunOptions = {}): Promise<void> {
  const { http, log } = options;
  const telemetry = new Telemetry(pipeline.name, options.stuckAfterMs);
  telemetry.onReadings = options.onReadings;
  const server = http && (await serve(telemetry.routes(), http.host, http.port));
  if (server) log?.info({ host: http.host, port: server.port }, 'Serving /metrics, /readyz and /healthz');
  try {
    await awaitLogin(() => runConnected(pipeline, telemetry, options), log ?? silentLog, options.signal);
  } finally {
    server?.close();
  }
}

function runConnected(pipeline: Pipeline, telemetry: Telemetry, options: KafkaRunOptions): Promise<void> {
  const { log = silentLog, untilEnd, signal } = options;
  const chosen = chooseStages(layoutOf(pipeline), options.stages);
  const stages = [...new Set(chosen.map(({ name }) => name))];
  // A baseline that cannot be used is refused before any topic is made.
  if (stages.includes('monitor')) new MonitorPlan(pipeline);
  return withConnection(pipeline, async (kafka) => {
    const run = { kafka, stages, telemetry, log, untilEnd, signal };
    for (let start = await startOf(pipeline, run); start; start = await startOf(pipeline, run)) {
      if (!(await runStages(start, chosen, run, options))) return;
      log.info({}, 'The pattern now matches other topics. Starting the stages again.');
    }
  });
}

/** True if they stopped because the source's pattern matches other topics now. */
async function runStages(
  { job, found }: Start,
  chosen: readonly StageSpec[],
  { kafka, stages, telemetry, log }: Starting,
  options: KafkaRunOptions,
): Promise<boolean> {
  const { pipeline } = job;
  const stop = new AbortController();
  const abort = (): void => stop.abort();
  const isWatched =
    pipeline.source.pattern !== undefined && !options.untilEnd && sourcesReadBy(pipeline, stages).length > 0;
  const watch = isWatched ? new TopicWatch(kafka.admin, pipeline, abort) : undefined;
  const runtime: Runtime = {
    job,
    kafka,
    clock: systemClock,
    log,
    telemetry,
    control: found.control,
    sources: found.sources,
    haveSourcesChanged: watch?.look,
    summariesPartitions: partitionsWith(found, 'summaries'),
    routedPartitions: partitionsWith(found, 'repartition'),
    stages,
    route: outputRouter(pipeline, found, await registerSchemas(pipeline, stages, log, options.signal)),
    onCommitted(output) {
      telemetry.countCommitted(output);
      if (output.type === 'update') options.onUpdate?.(output.update);
      if (output.type === 'event') options.onEvent?.(output.event);
      if (output.type === 'tally' && Object.keys(output.dropped).length > 0)
        log.warn(output.dropped, 'Dropped reports');
      if (output.type === 'counts') options.onCounts?.(output);
      if (output.type === 'rejection') options.onRejection?.(output.rejection);
    },
  };
  const roles: Role[] = [];
  options.signal?.addEventListener('abort', abort);
  if (options.signal?.aborted) abort();
  try {
    if (stages.includes('solve')) await runtime.job.operator.prepare?.(pipeline.limits.updateBytes);
    const excess = foreseenExcess(pipeline);
    if (excess) log.warn({}, excess);
    const scoring = chosen.find(({ name }) => name === 'score');
    for (const stage of chosen) if (stage !== scoring) roles.push(await ROLES[stage.machine](runtime));
    const runAll = async (now: Role[]): Promise<void> => {
      const ending = options.untilEnd ? await findEnding(runtime, now) : undefined;
      const runs = now.map((role) => new TaskGroup(runtime, role, ending).run(stop.signal));
      if (watch && now.length > 0) runs.push(watch.run(stop.signal));
      for (const run of runs) run.catch(abort);
      await Promise.allSettled(runs);
      await Promise.all(runs);
    };
    // A run to the end scores last, so that a backlog is labelled by the models that it gave.
    const earlier = options.untilEnd && scoring ? roles.length : 0;
    await runAll(roles.slice(0, earlier));
    if (scoring) roles.push(await ROLES[scoring.machine](runtime));
    await runAll(roles.slice(earlier));
  } finally {
    abort();
    options.signal?.removeEventListener('abort', abort);
    for (const role of roles) await role.close?.();
  }
  return watch?.hasChanged ?? false;
}

async function findEnding({ kafka }: Runtime, roles: Role[]): Promise<Ending> {
  const atMs = Date.now();
  const offsets: Ending['offsets'] = {};
  for (const topic of roles.flatMap((role) => Object.keys(role.inputs))) {
    offsets[topic] = (await kafka.admin.offsets(topic)).map(({ end }) => end);
  }
  return { atMs, offsets, includesSummarize: roles.some((role) => role.name === 'summarize') };
}
