import { Argument, type Command } from 'commander';
import type { KeyRole } from '../../topology/protocols/local-privacy/wire/key-ring.js';
import { outputOption, type OutputOptions, printResults } from '../terminal/results.js';
import { formatTable } from '../terminal/text.js';

interface KeygenOptions extends OutputOptions {
  readonly rotate?: boolean;
  readonly retire?: string;
  readonly list?: boolean;
}

export function keygenCommand(program: Command): void {
  program
    .command('keygen')
    .description(
      'make the private key file of a shuffler, an aggregator or a party, and print its public keys',
    )
    .addArgument(
      new Argument('<role>', 'whose keys').choices(['shuffler', 'aggregator', 'party'] satisfies KeyRole[]),
    )
    .argument('[file]', 'the key file (default: <role>.keys.json)')
    .option('--rotate', 'add a new key to the file, and keep the old ones')
    .option('--retire <id>', 'delete a key whose windows are all done')
    .option('--list', 'only print the public keys')
    .addOption(outputOption())
    .action(async (role: KeyRole, file: string | undefined, options: KeygenOptions, command: Command) => {
      const { changeKeyFile, createKeyFile, readKeyFile } =
        await import('../../topology/protocols/local-privacy/wire/key-file.js');
      const { publicKeysOf, withNewKey, withoutKey } =
        await import('../../topology/protocols/local-privacy/wire/key-ring.js');
      const { rotate, retire, list } = options;
      if ([rotate, retire, list].filter((given) => given !== undefined).length > 1) {
        command.error('error: give at most one of --rotate, --retire and --list');
      }
      const path = file ?? `${role}.keys.json`;
      let ring;
      if (list) ring = await readKeyFile(path, role);
      else if (rotate) ring = await changeKeyFile(path, role, withNewKey);
      else if (retire !== undefined) ring = await changeKeyFile(path, role, (old) => withoutKey(old, retire));
      else ring = await createKeyFile(path, role);

      const keys = publicKeysOf(ring).map((key, at) => ({ role, ...key, isNewest: at === 0, file: path }));
      const rows = keys.map(({ id, publicKey, isNewest }) => [
        id,
        publicKey,
        isNewest ? `newest in ${path}` : '',
      ]);
      await printResults(keys, options, () => formatTable([['id', 'public key', ''], ...rows], [0, 1, 2]));
    });
}
