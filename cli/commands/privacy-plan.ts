import { resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { BarycastError } from '../../common/errors.js';
import { loadPipeline } from '../../topology/pipeline/load.js';
import type { PlanOptions } from '../../topology/tooling/planner/plan-privacy.js';
import { positiveInteger, positiveNumber } from '../arguments.js';
import { progressReporter, warn } from '../terminal/progress.js';
import { RejectionTally } from '../terminal/rejections.js';
import { outputOption, type OutputOptions, printResults } from '../terminal/results.js';
import { saveReport } from '../view.js';

type Flags = Omit<PlanOptions, 'centroids'> &
  OutputOptions & { readonly centroids?: string; readonly report?: string };

async function plan(path: string, { centroids, report, output, ...question }: Flags): Promise<void> {
  const [{ planPrivacy }, { readCentroids }, { planPage, planText }] = await Promise.all([
    import('../../topology/tooling/planner/plan-privacy.js'),
    import('../../topology/tooling/planner/published-centroids.js'),
    import('../plan/render.js'),
  ]);
  const pipeline = await loadPipeline(path);
  const inputs = [path, centroids, question.sample, pipeline.source.file];
  if (report && inputs.some((input) => input && resolve(input) === resolve(report)))
    throw new BarycastError(
      'CONFIG',
      `--report would overwrite ${report}, which the plan reads. Name another file.`,
    );
  const [rejections, progress] = [new RejectionTally(), progressReporter()];
  const result = await planPrivacy(pipeline, {
    ...question,
    centroids: centroids === undefined ? undefined : await readCentroids(centroids, pipeline),
    onRejection: (rejection) => rejections.add(rejection),
    onWarning: warn,
    onProgress: (step) => progress(() => step),
  }).finally(() => rejections.takeLines().forEach(warn));
  await printResults([result], { output }, () => planText(result));
  if (report) saveReport(report, planPage(result));
}

export function planCommand(privacy: Command): void {
  privacy
    .command('plan')
    .description('predict what a private pipeline reveals and how far off it is, and fit it to a target')
    .argument('<pipeline>', 'the pipeline file')
    .option('--devices <n>', 'in one window and group; default: operator.expectedCount', positiveInteger)
    .option('--windows <n>', 'how many windows a device is in; default: 1', positiveInteger)
    .option('--target-epsilon <e>', 'the central epsilon of all those windows together', positiveNumber)
    .option('--target-delta <d>', "and their delta; default: the pipeline's own", positiveNumber)
    .option('--target-error <e>', 'the error that you can accept', positiveNumber)
    .option('--target-retention <share>', 'of readings that keep their cluster; default: 0.9', positiveNumber)
    .option('--sample <file>', "readings to simulate on; default: the pipeline's source file")
    .option('--epsilons <list>', 'values of operator.epsilon to compare, such as 1,2,8', (text) =>
      text.split(',').map(positiveNumber),
    )
    .option('--runs <n>', 'simulated windows for each epsilon; default: up to 100', positiveInteger)
    .option('--centroids <file>', 'for retention: updates that run or tail printed as JSON')
    .addOption(
      new Option('--mechanism <name>', 'for retention: how a reading is randomised').choices([
        'centred',
        'sliding',
        'laplace',
        'response',
      ]),
    )
    .option('--report <file.html>', 'also save the plan, with charts, as one file')
    .addOption(outputOption())
    .action(plan);
}
