import { type Command, Option } from 'commander';
import type { RandomiserKind } from '../../topology/tooling/planner/account.js';
import { positiveInteger, positiveNumber } from '../arguments.js';
import { printResults } from '../terminal/results.js';
import { auditCommand } from './privacy-audit.js';
import { planCommand } from './privacy-plan.js';

interface AccountOptions {
  readonly devices: number;
  readonly epsilon: number;
  readonly delta: number;
  readonly randomizer: RandomiserKind;
  readonly windows: number;
}

export function privacyCommand(program: Command): void {
  const privacy = program.command('privacy').description('work out privacy guarantees');
  planCommand(privacy);
  auditCommand(privacy);
  privacy
    .command('account')
    .description('print as JSON the proven central epsilon of shuffled local reports')
    .requiredOption('--devices <n>', 'honest devices that are shuffled together', positiveInteger)
    .requiredOption('--epsilon <e>', 'the local epsilon of one report', positiveNumber)
    .requiredOption(
      '--delta <d>',
      'the chance that the guarantee fails; keep it well below 1 / devices',
      positiveNumber,
    )
    .addOption(
      new Option('--randomizer <kind>', 'rr only for k-ary randomised response')
        .choices(['any', 'rr'])
        .default('any'),
    )
    .option('--windows <n>', 'account for this many windows together', positiveInteger, 1)
    .action(async ({ devices, epsilon, delta, randomizer, windows }: AccountOptions) => {
      const { accountFor } = await import('../../topology/tooling/planner/account.js');
      const account = accountFor({ devices, localEpsilon: epsilon, randomiser: randomizer }, delta, windows);
      await printResults([account], {}, () => JSON.stringify(account, null, 2));
    });
}
