import type { Command } from 'commander';
import { loadPipeline } from '../../topology/pipeline/load.js';
import { hasOperator } from '../../topology/pipeline/methods.js';
import { shutdownSignal } from '../shutdown.js';
import { createLog, logOption, type LogOptions } from '../terminal/log.js';
import { outputOption, type OutputOptions, printEvent, printUpdate } from '../terminal/results.js';
import { outputLost } from '../terminal/streams.js';

export function tailCommand(program: Command): void {
  program
    .command('tail')
    .description("print a pipeline's updates, from the oldest on, and follow them")
    .argument('<pipeline>', 'the pipeline file')
    .option('--until-end', 'exit at the present end of the topic')
    .option('--only-new', 'skip the updates that are already there')
    .option('--events', "print the monitor's events; the default where there is no operator")
    .addOption(outputOption())
    .addOption(logOption())
    .action(tail);
}

interface TailOptions extends OutputOptions, LogOptions {
  readonly untilEnd?: boolean;
  readonly onlyNew?: boolean;
  readonly events?: boolean;
}

async function tail(path: string, options: TailOptions): Promise<void> {
  const { tailEvents, tailUpdates } = await import('../../topology/kafka/clients/tail.js');
  const [pipeline, log] = [await loadPipeline(path), createLog(options)];
  const reading = { ...options, log, signal: shutdownSignal(log) };
  const records =
    (options.events ?? !hasOperator(pipeline))
      ? tailEvents(pipeline, reading)
      : tailUpdates(pipeline, reading);
  for await (const record of records) {
    await ('centroids' in record ? printUpdate(record, options) : printEvent(record, options));
    if (outputLost.aborted) break;
  }
}
