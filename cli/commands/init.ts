import { existsSync, writeFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { BarycastError, messageOf, refuse } from '../../common/errors.js';
import type { DraftOptions } from '../../topology/tooling/init/draft.js';
import { splitList } from '../arguments.js';
import { connectionFrom, type ConnectionFlags, connectionOptions } from '../connection-options.js';
import { formatOption } from '../data-options.js';
import { warn } from '../terminal/progress.js';
import { writeOutput } from '../terminal/streams.js';
import { printable } from '../terminal/text.js';

type InitOptions = ConnectionFlags &
  Pick<
    DraftOptions,
    'each' | 'where' | 'pivot' | 'time' | 'timeFormat' | 'device' | 'features' | 'k' | 'monitor'
  > &
  Pick<DraftOptions['source'], 'format' | 'schema' | 'message' | 'encoding' | 'delimiter' | 'decimal'> & {
    out?: string;
    pattern?: true;
  };

function pivotOf(text: string): DraftOptions['pivot'] {
  const [name, value, ...rest] = splitList(text);
  if (!name || !value || rest.length > 0)
    throw new InvalidArgumentError('It must be two fields, such as metric,value.');
  return { name, value };
}

function countOrAuto(text: string): number | 'auto' {
  if (!/^([1-9]\d*|auto)$/.test(text))
    throw new InvalidArgumentError('It must be a whole number from 1, or auto.');
  return text === 'auto' ? text : Number(text);
}

export function initCommand(program: Command): void {
  const command = program
    .command('init')
    .description('look at a file or topic, and write a commented pipeline file that runs on it')
    .argument('<source>', 'a data file or, with --brokers or --connection, topics separated by commas')
    .option('-o, --out <file>', 'where to write it, or - for standard output; default: <source>.yaml here')
    .option('--monitor', 'draft a monitor, which tells of modes and alerts; with --k, beside the clusters')
    .option('--pattern', 'the source is a regular expression for the names of topics')
    .option('--schema <file>', "the .avsc or .proto file of the topic's messages")
    .option('--message <name>', 'which type in the .proto file a message is')
    .action(init);
  const overrides = [
    formatOption(),
    new Option('--each <path>', 'the list whose items are the records'),
    new Option('--no-each', 'a message is one record'),
    new Option('--where <condition>', 'which records to keep'),
    new Option('--no-where', 'keep every record'),
    new Option('--pivot <name,value>', 'the fields that hold the name and the value of a metric').argParser(
      pivotOf,
    ),
    new Option('--no-pivot', 'a record is one reading'),
    new Option('--features <names>', 'separated by commas').argParser(splitList),
    new Option('--device <name>', 'the field or expression that names the device'),
    new Option('--time <names>', 'the field or fields that hold the time').argParser(splitList),
    new Option('--time-format <pattern>', 'where the dates do not show which part is the day'),
    new Option('-k, --k <count>', 'the number of clusters, or auto').argParser(countOrAuto),
    new Option('--encoding <name>', 'of the file'),
    new Option('--delimiter <character>', 'of the file'),
    new Option('--decimal <mark>', 'of the file'),
  ];
  for (const option of overrides) command.addOption(option.helpGroup('In place of a guess:'));
  for (const option of connectionOptions()) command.addOption(option);
}

async function init(origin: string, options: InitOptions): Promise<void> {
  const { format, schema, message, encoding, delimiter, decimal } = options;
  const connection = connectionFrom(options);
  const isTopic = Boolean(options.brokers ?? options.connection);
  if (options.pattern && !isTopic) refuse('--pattern is for topics. Add --brokers.');
  const topic = options.pattern ? { pattern: origin } : origin.includes(',') ? splitList(origin) : origin;
  const { draftPipeline, stemOf } = await import('../../topology/tooling/init/draft.js');
  const out =
    options.out ?? `${isTopic ? stemOf(origin) : basename(origin).replace(/(\.\w+)?(\.gz)?$/, '')}.yaml`;
  if (out !== '-' && existsSync(out)) refuse(`${out} exists already. Choose another with --out.`);
  if (!isTopic && !existsSync(origin)) refuse(`There is no file ${origin}. For a topic, add --brokers.`);

  const text = await draftPipeline({
    ...options,
    ...connection,
    source: isTopic
      ? { topic, format, schema, message, delimiter }
      : { file: origin, format, encoding, delimiter, decimal },
    folder: dirname(out),
    onWarning: warn,
  });
  if (out === '-') return writeOutput(text);
  try {
    writeFileSync(out, text, { flag: 'wx' });
  } catch (cause) {
    throw new BarycastError('CONFIG', `Cannot write ${out}: ${messageOf(cause)}`, { cause });
  }
  console.error(printable(`Wrote ${out}. Read it over, and then: barycast run ${out}`));
}
