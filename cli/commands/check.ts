import type { Command } from 'commander';
import { BarycastError } from '../../common/errors.js';
import type { StageName } from '../../topology/pipeline/layout.js';
import { loadPipeline } from '../../topology/pipeline/load.js';
import { stageOption } from '../arguments.js';
import { readingsText } from '../terminal/readings-text.js';
import { outputOption, type OutputOptions, printResults } from '../terminal/results.js';
import { formatTable } from '../terminal/text.js';

export function checkCommand(program: Command): void {
  program
    .command('check')
    .description('validate a pipeline file, its data and, for Kafka, the connection, topics and rights')
    .argument('<pipeline>', 'the pipeline file')
    .addOption(stageOption())
    .addOption(outputOption())
    .action(async (path: string, options: OutputOptions & { stage?: StageName[] }) => {
      const { checkPipeline } = await import('../../topology/tooling/check.js');
      const findings = await checkPipeline(await loadPipeline(path), options.stage);
      const rows = findings.map(({ level, check, detail }) => [
        level === 'ok' ? level : level.toUpperCase(),
        check,
        detail,
      ]);
      const shown = findings.flatMap(({ check, readings }) =>
        readings ? readingsText(check, readings) : [],
      );
      await printResults(findings, options, () => [formatTable(rows, [0, 1, 2]), ...shown].join('\n\n'));
      const failed = findings.find(({ ok }) => !ok);
      if (failed) throw new BarycastError('INPUT', `The check failed. ${failed.check}: ${failed.detail}`);
    });
}
