// The options that stand in for a pipeline file when "run" is given a data file.
import { Option } from 'commander';
import { BarycastError } from '../common/errors.js';
import { type BareDefinition, fieldOf } from '../topology/embedded/bare-file.js';

export type DataOptions = Partial<
  Record<
    | 'k'
    | 'method'
    | 'scale'
    | 'format'
    | 'each'
    | 'where'
    | 'offset'
    | 'features'
    | 'time'
    | 'timeFormat'
    | 'every'
    | 'size'
    | 'groupBy'
    | 'seed'
    | 'missing'
    | 'delimiter'
    | 'decimal'
    | 'encoding',
    string
  >
> & { set?: string[] };

export const formatOption = (): Option =>
  new Option('--format <name>', 'as source.format, such as json, csv, influx or senml; default: detected');

export function dataOptions(): Option[] {
  return [
    new Option('-k, --k <count>', 'the number of clusters, or auto'),
    new Option('--scale <how>', 'give each feature a range, so that no unit outweighs another').choices([
      'auto',
    ]),
    new Option('--method <name>', 'default: bico'),
    new Option('--set <option=value>', 'another option of the method; may be repeated').argParser(
      (text, earlier: string[] | undefined) => [...(earlier ?? []), text],
    ),
    new Option(
      '--features <names>',
      'names or column numbers, separated by commas; default: every numeric column',
    ),
    formatOption(),
    new Option('--each <path>', 'the list whose items are the records'),
    new Option('--where <condition>', 'which records to keep, such as "rpm > 0"'),
    new Option('--time <names>', 'the column or columns that hold the time'),
    new Option('--time-format <pattern>', 'such as "DD/MM/YYYY HH:mm"'),
    new Option('--every <duration>', 'one update for each such stretch of time'),
    new Option('--size <duration>', 'a multiple of --every, or "all"'),
    new Option('--offset <duration>', 'how long after the epoch, or midnight UTC, the stretches start'),
    new Option('--group-by <names>', 'one model for each value of these columns, separated by commas'),
    new Option('--missing <values>', 'values that mean "no reading", separated by commas'),
    new Option('--delimiter <character>', 'default: detected'),
    new Option('--decimal <mark>', '"." or ","; default: detected'),
    new Option('--encoding <name>', 'default: UTF-8, or what a byte-order mark says'),
    new Option('--seed <number>', 'default: 1'),
  ].map((option) => option.helpGroup('Options for a data file:'));
}

const literal = (text: string): string | number | boolean =>
  /^-?[\d.]+(e-?\d+)?$/.test(text) ? Number(text) : /^(true|false)$/.test(text) ? text === 'true' : text;
const fieldsOf = (text: string): (string | number)[] => text.split(',').map(fieldOf);

export function definitionFrom(file: string, options: DataOptions): BareDefinition {
  const {
    k,
    method = 'bico',
    features,
    time,
    every,
    size,
    groupBy,
    seed,
    missing,
    delimiter,
    encoding,
  } = options;
  if (k === undefined && options.method === undefined) {
    throw new BarycastError(
      'CONFIG',
      `Say how many clusters to find, such as: barycast run ${file} --k 4. Or let it choose, with --k auto.`,
    );
  }
  if (size && !every) throw new BarycastError('CONFIG', '--size needs --every.');
  if (options.offset && !every) throw new BarycastError('CONFIG', '--offset needs --every.');
  if (options.timeFormat && !time) throw new BarycastError('CONFIG', '--time-format needs --time.');
  const extra = (options.set ?? []).map((pair): [string, unknown] => {
    const [, key, value] = /^(\w+)=(.*)$/.exec(pair) ?? [];
    if (!key) throw new BarycastError('CONFIG', '--set takes option=value, such as --set coresetSize=2000.');
    const list = /^\[(.*)\]$/.exec(value)?.[1].split(',');
    return [key, list?.map((item) => literal(item.trim())) ?? literal(value)];
  });
  return {
    source: {
      file,
      format: options.format as 'auto' | undefined,
      each: options.each,
      where: options.where,
      encoding,
      delimiter: delimiter === '\\t' ? '\t' : delimiter,
      decimal: options.decimal as '.' | undefined,
      missing: missing?.split(','),
    },
    features: features === undefined ? undefined : fieldsOf(features),
    time: time === undefined ? undefined : { field: fieldsOf(time), format: options.timeFormat },
    groupBy: groupBy === undefined ? undefined : fieldOf(groupBy),
    scale: options.scale as 'auto' | undefined,
    window: every === undefined ? undefined : { every, size, offset: options.offset },
    operator: { method, ...(k !== undefined && { k: literal(k) }), ...Object.fromEntries(extra) },
    seed: seed === undefined ? undefined : Number(seed),
  };
}
