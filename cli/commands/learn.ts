import { renameSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import type { Command } from 'commander';
import { BarycastError, messageOf } from '../../common/errors.js';
import { loadPipeline } from '../../topology/pipeline/load.js';
import { modesTable } from '../terminal/event-text.js';
import { warn } from '../terminal/progress.js';
import { RejectionTally } from '../terminal/rejections.js';
import { writeOutput } from '../terminal/streams.js';
import { counted, printable } from '../terminal/text.js';

export function learnCommand(program: Command): void {
  program
    .command('learn')
    .description("write one baseline for all devices, from a healthy period of a pipeline's file or topic")
    .argument('<pipeline>', 'the pipeline file')
    .option('--from <time>', "where the period starts; default: at the source's start")
    .option('--to <time>', "where it ends; default: at the source's end")
    .option(
      '-o, --out <file>',
      'or - for standard output; default: monitor.baseline, or <name>.baseline.json beside the pipeline',
    )
    .action(learn);
}

export function relearnCommand(program: Command): void {
  program
    .command('relearn')
    .description("have a pipeline's monitor learn one device afresh, as after a repair")
    .argument('<pipeline>', 'the pipeline file')
    .requiredOption('--device <name>', 'as the events name it')
    .option('--group <name>', 'where several groups have a device of that name')
    .action(async (path: string, { device, group }: { device: string; group?: string }) => {
      const { relearnDevice } = await import('../../topology/kafka/admin/relearn.js');
      await relearnDevice(await loadPipeline(path), device, group);
      warn(`${device} will be learned afresh, from the readings that arrive from now on.`);
    });
}

async function learn(path: string, options: { from?: string; to?: string; out?: string }): Promise<void> {
  const [pipeline, { learnFrom }] = [
    await loadPipeline(path),
    await import('../../topology/tooling/learn.js'),
  ];
  const rejections = new RejectionTally();
  const { text, readings, devices, features, modes, notes } = await learnFrom(pipeline, {
    ...options,
    onWarning: warn,
    onRejection: (rejection) => rejections.add(rejection),
  }).finally(() => rejections.logNowAndThen({ warn: (_: object, line: string): void => warn(line) }, true));
  console.error(modesTable(features, modes));
  notes.forEach(warn);
  const named = pipeline.monitor!.baseline;
  const out =
    options.out ?? (named ? relative('.', named) : join(dirname(path), `${pipeline.name}.baseline.json`));
  if (out === '-') return writeOutput(text);
  try {
    // A pipeline that starts meanwhile must not find half a file.
    writeFileSync(`${out}.partial`, text);
    renameSync(`${out}.partial`, out);
  } catch (cause) {
    throw new BarycastError('INPUT', `Cannot write ${out}: ${messageOf(cause)}`, { cause });
  }
  const next = named && !options.out ? '' : ' Name it as monitor.baseline, in place of monitor.learn.';
  console.error(
    printable(`Wrote ${out}, from ${counted(readings, 'reading')} of ${counted(devices, 'device')}.${next}`),
  );
}
