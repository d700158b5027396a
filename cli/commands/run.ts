import type { Command } from 'commander';
import { BarycastError } from '../../common/errors.js';
import type { Log } from '../../common/log.js';
import { defineForFile } from '../../topology/embedded/bare-file.js';
import { type FileRunOptions, runFile } from '../../topology/embedded/run-file.js';
import type { StageName } from '../../topology/pipeline/layout.js';
import { loadPipeline } from '../../topology/pipeline/load.js';
import type { Pipeline } from '../../topology/pipeline/schema.js';
import type { ViewHistory } from '../../topology/tooling/view/history.js';
import { durationMs, listenAddress, stageOption } from '../arguments.js';
import { type DataOptions, dataOptions, definitionFrom } from '../data-options.js';
import { shutdownSignal } from '../shutdown.js';
import { createLog, logOption, type LogOptions } from '../terminal/log.js';
import { clearProgress, progressReporter, warn } from '../terminal/progress.js';
import { RejectionTally } from '../terminal/rejections.js';
import { outputOption, type OutputOptions, printUpdate } from '../terminal/results.js';
import { outputLost } from '../terminal/streams.js';
import { counted } from '../terminal/text.js';
import { type ViewOptions, viewOptions, withView } from '../view.js';

interface RunOptions extends DataOptions, LogOptions, OutputOptions, ViewOptions {
  readonly stage?: StageName[];
  readonly untilEnd?: boolean;
  readonly http?: { host: string; port: number };
  readonly stuckAfter?: number;
}

export function runCommand(program: Command): void {
  const command = program
    .command('run')
    .description('run a pipeline file, or cluster a data file')
    .argument('<file>', 'a pipeline (.yaml), a CSV, JSON or Avro file, or - for standard input')
    .option('--until-end', 'read the topic to its present end, publish every window that is over, and exit')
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

async function run(file: string, options: RunOptions): Promise<void> {
  const { pipeline, opened } = await open(file, options);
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
  const isEndless = pipeline.source.file === '-' && pipeline.window !== undefined;
  let [filtered, pivoted] = [0, 0];
  const updates = runFile(pipeline, {
    opened,
    onWarning: warn,
    onRejection(rejection) {
      rejections.add(rejection);
      history?.addRejection(rejection);
    },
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
  const onlyPrints = !pipeline.score && !pipeline.synthetic && !history;
  let published = 0;
  let wasAnyRejected: boolean;
  try {
    for await (const update of updates) {
      published++;
      history?.addUpdate(update);
      await printUpdate(update, options);
      if (onlyPrints && outputLost.aborted) break;
      if (isEndless) rejections.logNowAndThen(toStandardError);
    }
  } finally {
    clearProgress();
    wasAnyRejected = !rejections.isEmpty;
    rejections.logNowAndThen(toStandardError, true);
  }
  if (filtered > 0) warn(`Left out ${counted(filtered, 'record')}${whyLeftOut(pipeline)}.`);
  if (published === 0 && !wasAnyRejected && filtered + pivoted > 0)
    throw new BarycastError(
      'INPUT',
      'Every record was left out, so there is nothing to cluster. "barycast check" shows what is read.',
    );
  if (published === 0 && wasAnyRejected)
    throw new BarycastError('INPUT', 'Every reading was rejected, so there is nothing to cluster.');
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
        if (prints) void printUpdate(update, options);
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
