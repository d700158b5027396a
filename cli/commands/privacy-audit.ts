import { type Command, InvalidArgumentError, Option } from 'commander';
import { BarycastError } from '../../common/errors.js';
import { loadPipeline } from '../../topology/pipeline/load.js';
import type { AuditOptions } from '../../topology/tooling/audit/audit.js';
import { type Fault, FAULTS } from '../../topology/tooling/audit/choices.js';
import { formatAudit, formatExperiment } from '../terminal/audit-text.js';
import { progressReporter } from '../terminal/progress.js';
import { outputOption, type OutputOptions, printResults } from '../terminal/results.js';

interface Options extends OutputOptions, Omit<AuditOptions, 'onStart'> {
  readonly plant?: Fault;
  readonly batchedGaussian?: number;
  readonly batches: number;
  readonly batchSize: number;
  readonly epochs: number;
  readonly buffer?: number;
  readonly delta: number;
}

const EXPERIMENT_OPTIONS = ['batches', 'batchSize', 'epochs', 'buffer', 'delta'];
const BUFFERED_BATCHES = 10;

function within(least: number, most: number, kind: 'number' | 'whole number' = 'whole number') {
  return (text: string): number => {
    const value = Number(text);
    if (value >= least && value <= most && (kind === 'number' || Number.isInteger(value))) return value;
    throw new InvalidArgumentError(`It must be a ${kind} from ${least} to ${most}.`);
  };
}

async function audit(path: string | undefined, options: Options, command: Command): Promise<void> {
  const { batchedGaussian: sigma, batches, batchSize, epochs, delta } = options;
  const stray = command.options.find(
    (option) =>
      EXPERIMENT_OPTIONS.includes(option.attributeName()) &&
      command.getOptionValueSource(option.attributeName()) === 'cli',
  );
  if ((path === undefined) === (sigma === undefined))
    throw new BarycastError('CONFIG', 'Give either a pipeline file or --batched-gaussian <sigma>.');
  if (path !== undefined && stray)
    throw new BarycastError(
      'CONFIG',
      `${stray.long} is for --batched-gaussian. A pipeline has its own settings.`,
    );

  const report = progressReporter();
  const onStart: AuditOptions['onStart'] = ({ subject }, place, count) =>
    report(() => `Game ${place + 1} of ${count}: ${subject}`);
  let verdict;
  if (sigma === undefined) {
    const { auditPipeline } = await import('../../topology/tooling/audit/audit.js');
    const result = await auditPipeline(await loadPipeline(path!), { ...options, onStart });
    await printResults([result], options, () => formatAudit(result));
    verdict = result.verdict;
  } else {
    const { batchExperiment } = await import('../../topology/tooling/audit/experiment.js');
    const { buffer = BUFFERED_BATCHES * batchSize } = options;
    const setting = { sigma, batches, batchSize, epochs, buffer, delta };
    const result = await batchExperiment(setting, { ...options, onStart });
    await printResults([result], options, () => formatExperiment(result));
    verdict = result.verdict;
  }
  if (verdict === 'violation') process.exitCode = 1;
}

export function auditCommand(privacy: Command): void {
  privacy
    .command('audit')
    .description(
      "run a private pipeline's code on neighbouring inputs, and look for more leakage than it claims",
    )
    .argument('[pipeline]', 'the pipeline file; its data and brokers are not used')
    .option('--runs <n>', 'on each input; more runs can show a larger epsilon', within(1000, 5e6), 100_000)
    .option('--confidence <c>', 'that sound code raises no alarm', within(0.5, 1 - 1e-12, 'number'), 0.95)
    .option('--seed <text>', "makes the audit repeat; default: production's own random generator")
    .addOption(
      new Option('--plant <fault>', 'break the code for this audit, to see whether the audit would notice')
        .choices(Object.keys(FAULTS))
        .conflicts('batchedGaussian'),
    )
    .addOption(outputOption())
    .optionsGroup('In place of a pipeline, the experiment on shuffled batches:')
    .option(
      '--batched-gaussian <sigma>',
      "the deviation of the noise on a batch's sum",
      within(0.3, 100, 'number'),
    )
    .option('--batches <n>', 'in an epoch', within(1, 1000), 100)
    .option('--batch-size <n>', 'records in a batch', within(1, 1e6), 1)
    .option('--epochs <n>', 'passes over the records', within(1, 100), 1)
    .option(
      '--buffer <n>',
      'records that a partial shuffle mixes at a time; default: ten batches',
      within(1, 1e9),
    )
    .option('--delta <d>', 'the chance that epsilon fails', within(1e-9, 0.1, 'number'), 1e-5)
    .action(audit);
}
