import type { Command } from 'commander';
import { BarycastError } from '../../common/errors.js';
import type { Log } from '../../common/log.js';
import { defineForFile } from '../../topology/embedded/bare-file.js';
import { type FileRunOptions, runFile } from '../../topology/embedded/run-file.js';
import type { StageName } from '../../topology/pipeline/layout.js';
import { loadPipeline } from '../../topology/pipeline/load.js';
import { hasOperator } from '../../topology/pipeline/methods.js';
import type { Pipeline } from '../../topology/pipeline/schema.js';
import type { ViewHistory } from '../../topology/tooling/view/history.js';
import { durationMs, listenAddress, stageOption } from '../arguments.js';
import { type DataOptions, dataOptions, definitionFrom } from '../data-options.js';
import { shutdownSignal } from '../shutdown.js';
import { createLog, logOption, type LogOptions } from '../terminal/log.js';
import { MonitorTally } from '../terminal/monitor-tally.js';
import { clearProgress, progressReporter, warn } from '../terminal/progress.js';
import { RejectionTally } from '../terminal/rejections.js';
import { outputOption, type OutputOptions, printEvent, printUpdate } from '../terminal/results.js';
import { outputLost } from '../terminal/streams.js';
import { counted } from '../terminal/text.js';
import { type ViewOptions, viewOptions, withView } from '../view.js';

interface RunOptions extends DataOptions, LogOptions, OutputOptions, ViewOptions {
  readonly stage?: StageName[];
  readonly untilEnd?: boolean;
  readonly events?: boolean;
  readonly http?: { host: string; port: number };
  readonly stuckAfter?: number;
}

const READER_GONE = new Error('Standard output takes no more.');

export function runCommand(program: Command): void {
  const command = program
    .command('run')
    .description('run a pipeline file, or cluster a data file')
    .argument('<file>', 'a pipeline (.yaml), a CSV, JSON or Avro file, or - for standard input')
    .option('--until-end', 'read the topic to its present end, publish every window that is over, and exit')
    .option(
      '--events',
      "print the monitor's events in place of the updates; the default where there is no operator",
    )
    .addOption(stageOption())
    .option(
      '--http <[host:]port>',
      'serve /metrics, /readyz and /healthz; the default host is 127.0.0.1',
      listenAddress,
    )
    .option(
      '--stuck-after <duration>',
      'fail /healthz once one step of a task takes this long; default: 5m',
      durationMs,
    )
    .addOption(outputOption())
    .addOption(logOption())
    .action(run);
  for (const option of [...viewOptions(), ...dataOptions()]) command.addOption(option);
}

async function open(file: string, options: RunOptions): ReturnType<typeof defineForFile> {
  if (!/\.ya?ml$/i.test(file)) return defineForFile(definitionFrom(file, options), warn);
  const stray = dataOptions().find((option) => option.attributeName() in options);
  if (stray)
    throw new BarycastError('CONFIG', `${stray.long} is for a data file. Put the setting in ${file}.`);
  return { pipeline: await loadPipeline(file) };
}

async function run(file: string, given: RunOptions): Promise<void> {
  const { pipeline, opened } = await open(file, given);
  if (given.events && !pipeline.monitor)
    throw new BarycastError(
      'CONFIG',
      '--events needs a pipeline with a "monitor". "barycast init --monitor" drafts one.',
    );
  const options = { ...given, events: given.events ?? !hasOperator(pipeline) };
  const log = createLog(options);
  // A run on a file has nothing to commit, so until it is over Ctrl-C simply ends it.
  let signal: AbortSignal | undefined;
  // With its reader gone, a run that has no end stops. One that has an end gets there, so that exit 0 means done.
  const isService = pipeline.source.topic && !options.untilEnd;
  if (isService) outputLost.addEventListener('abort', () => log.warn({}, 'Standard output takes no more.'));
  const stopped = (): AbortSignal => (signal ??= shutdownSignal(log, isService ? outputLost : undefined));
  return withView(pipeline, options, stopped, (history) =>
    pipeline.source.topic
      ? runOnKafka(pipeline, options, { log, signal: stopped(), history })
      : runEmbedded(pipeline, options, opened, history),
  );
}

async function runEmbedded(
  pipeline: Pipeline,
  options: RunOptions,
  opened?: FileRunOptions['opened'],
  history?: ViewHistory,
): Promise<void> {
  if (options.stage)
    throw new BarycastError('CONFIG', '--stage is for a topic. A file runs every stage in one process.');
  if (options.http) throw new BarycastError('CONFIG', '--http is for a topic.');
  const rejections = new RejectionTally();
  const progress = progressReporter();
  const toStandardError = { warn: (_: object, line: string): void => warn(line) };
  const isEndless = pipeline.source.file === '-' && (pipeline.window ?? pipeline.monitor) !== undefined;
  let [filtered, pivoted] = [0, 0];
  const monitored = new MonitorTally();
  const onlyPrints = !pipeline.score && !pipeline.synthetic && !history;
  const updates = runFile(pipeline, {
    opened,
    onWarning: warn,
    onRejection(rejection) {
      rejections.add(rejection);
      history?.addRejection(rejection);
    },
    async onEvent(event) {
      monitored.addEvent(event);
      history?.addEvent(event);
      if (options.events) await printEvent(event, options);
      if (isEndless) rejections.logNowAndThen(toStandardError);
      if (onlyPrints && outputLost.aborted) throw READER_GONE;
    },
    onDevice: (state) => monitored.addDevice(state),
    onCounts(counts) {
      filtered += counts.filtered;
      pivoted += counts.pivoted;
    },
    onProgress({ readings, share }) {
      history?.setReadings(readings);
      progress(
        () => (Number.isNaN(share) ? '' : `${Math.floor(100 * share)}%  `) + counted(readings, 'reading'),
      );
    },
  });
  let published = 0;
  let wasAnyRejected: boolean;
  try {
    for await (const update of updates) {
      published++;
      history?.addUpdate(update);
      if (!options.events) await printUpdate(update, options);
      if (onlyPrints && outputLost.aborted) break;
      if (isEndless) rejections.logNowAndThen(toStandardError);
    }
  } catch (error) {
    if (error !== READER_GONE) throw error;
    return;
  } finally {
    clearProgress();
    wasAnyRejected = !rejections.isEmpty;
    rejections.logNowAndThen(toStandardError, true);
  }
  if (filtered > 0) warn(`Left out ${counted(filtered, 'record')}${whyLeftOut(pipeline)}.`);
  if (pipeline.monitor) monitored.lines(options.events!).forEach(warn);
  if (published > 0 || !monitored.isEmpty) return;
  const job = hasOperator(pipeline) ? 'cluster' : 'monitor';
  if (!wasAnyRejected && filtered + pivoted > 0)
    throw new BarycastError(
      'INPUT',
      `Every record was left out, so there is nothing to ${job}. "barycast check" shows what is read.`,
    );
  if (wasAnyRejected)
    throw new BarycastError('INPUT', `Every reading was rejected, so there is nothing to ${job}.`);
}

function whyLeftOut({ source }: Pipeline): string {
  const reasons = [
    source.where && 'by source.where',
    source.pivot && 'as values that no feature uses',
  ].filter(Boolean);
  return ` ${reasons.join(' or ') || 'that hold no reading'}`;
}

async function runOnKafka(
  pipeline: Pipeline,
  options: RunOptions,
  { log, signal, history }: { log: Log; signal: AbortSignal; history?: ViewHistory },
): Promise<void> {
  // Loaded on demand, so that runs on files start without the Kafka client.
  const { runKafka } = await import('../../topology/kafka/run-kafka.js');
  // A fleet's state lives long, and by default the heap may grow to four times that before garbage is collected.
  if (pipeline.monitor) (await import('node:v8')).setFlagsFromString('--heap-growing-percent=60');
  const rejections = new RejectionTally();
  const timer = setInterval(() => rejections.logNowAndThen(log), 1000);
  let readings = 0;
  // A service's standard output ends up in logs, where results do not belong.
  const prints = options.untilEnd || options.output !== undefined || process.stdout.isTTY;
  try {
    await runKafka(pipeline, {
      stages: options.stage,
      untilEnd: options.untilEnd,
      http: options.http,
      stuckAfterMs: options.stuckAfter,
      signal,
      log,
      onReadings: (count) => history?.setReadings((readings += count)),
      onUpdate(update) {
        history?.addUpdate(update);
        if (prints && !options.events) void printUpdate(update, options);
      },
      onEvent(event) {
        history?.addEvent(event);
        if (prints && options.events) void printEvent(event, options);
      },
      onRejection(rejection) {
        rejections.add(rejection);
        history?.addRejection(rejection);
      },
    });
  } finally {
    clearInterval(timer);
    rejections.logNowAndThen(log, true);
  }
}
