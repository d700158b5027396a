import type { Command } from 'commander';
import { BarycastError } from '../../common/errors.js';
import { silentLog } from '../../common/log.js';
import { loadPipeline } from '../../topology/pipeline/load.js';
import { describeScale } from '../../topology/pipeline/scale.js';
import { warn } from '../terminal/progress.js';
import { outputOption, type OutputOptions, printResults } from '../terminal/results.js';
import { formatNumber, formatTable, printable } from '../terminal/text.js';

export function stateCommand(program: Command): void {
  const state = program.command('state').description("show, move or clear a pipeline's checkpoints");

  state
    .command('inspect')
    .description('show each checkpoint, and whether the pipeline can go on from it')
    .argument('<pipeline>', 'the pipeline file')
    .addOption(outputOption())
    .action(async (path: string, options: OutputOptions) => {
      const { inspectScale, inspectState } = await import('../../topology/kafka/admin/state.js');
      const pipeline = await loadPipeline(path);
      const [reports, scale] = [await inspectState(pipeline), await inspectScale(pipeline)];
      if (scale) console.error(printable(`The ranges of scale: auto are ${describeScale(scale)}.`));
      if (reports.length === 0) return console.error('This pipeline has no state.');
      const rows = reports.map(({ topic, partition, generation, offset, bytes, entries, problem }) => [
        topic,
        ...[partition, generation, offset ?? '-'].map(String),
        formatNumber(bytes),
        problem ??
          Object.entries(entries)
            .map(([kind, count]) => `${count} ${kind}`)
            .join(', '),
      ]);
      await printResults(reports, options, () =>
        formatTable([['topic', 'partition', 'generation', 'offset', 'bytes', 'holds'], ...rows], [0, 5]),
      );
    });

  state
    .command('adopt')
    .description('keep the checkpoints after the topics were copied to another cluster with their offsets')
    .argument('<pipeline>', 'the pipeline file, which names the new cluster')
    .action(async (path: string) => {
      const { adoptState } = await import('../../topology/kafka/admin/state.js');
      await adoptState(await loadPipeline(path));
      console.error('Adopted. The next run goes on from its checkpoints in these topics.');
    });

  state
    .command('reset')
    .description('drop all checkpoints, so that the next run starts from source.start as a new generation')
    .argument('<pipeline>', 'the pipeline file')
    .option('-y, --yes', 'confirm that open windows and cluster ids may be lost')
    .action(async (path: string, options: { yes?: boolean }) => {
      const pipeline = await loadPipeline(path);
      if (!options.yes)
        throw new BarycastError(
          'CONFIG',
          `A reset drops the open windows and cluster ids of "${pipeline.name}". Add --yes to go on.`,
        );
      const { resetState } = await import('../../topology/kafka/admin/state.js');
      const generation = await resetState(pipeline, { ...silentLog, warn: (_, message) => warn(message) });
      console.error(`Reset. The next run starts from source.start as generation ${generation}.`);
    });
}
