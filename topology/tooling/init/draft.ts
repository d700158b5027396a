// Looks at data, and writes a commented pipeline that runs on it as it is.
import { basename, relative, resolve } from 'node:path';
import { Document, isMap, isSeq, type Node, type Pair, type Scalar, visit } from 'yaml';
import { BarycastError } from '../../../common/errors.js';
import { TimeFormatJudge } from '../../../connectors/formats/time-format.js';
import { timeParser } from '../../../connectors/formats/time.js';
import { compile } from '../../pipeline/compile.js';
import { definePipeline } from '../../pipeline/define.js';
import type { PipelineDefinition } from '../../pipeline/schema.js';
import { chooseFeatures } from './choose-features.js';
import { Profile } from './profile.js';
import { fileRows, type Sampled, topicRows } from './sources.js';
import { suggestEvery, suggestK } from './suggest.js';
import { findTimeColumns, timeText } from './time-columns.js';

export interface DraftOptions extends Pick<PipelineDefinition, 'source' | 'kafka' | 'schemaRegistry'> {
  /** Where the pipeline file will be, since its paths are relative to it. */
  readonly folder: string;
  readonly timeFormat?: string;
  readonly onWarning?: (message: string) => void;
}

const LEAST_FILE_WINDOWS = 3;

export async function draftPipeline({
  folder,
  timeFormat,
  onWarning,
  ...given
}: DraftOptions): Promise<string> {
  const { file, topic, schema } = given.source;
  const origin = String(file ?? topic);
  const name =
    (file ? basename(file).replace(/(\.\w+)?(\.gz)?$/, '') : `${origin}-clusters`)
      .replace(/[^\w.-]+/g, '-')
      .slice(0, 100) || 'pipeline';
  const blank = { ...given, name, features: [1], operator: { method: 'bico', k: 1 } };
  const probe = definePipeline({ ...blank, window: topic ? { every: '1m' } : undefined });
  const read = (warn?: typeof onWarning): AsyncIterable<Sampled[]> =>
    file ? fileRows(probe, warn) : topicRows(probe);

  const [profile, stamps] = [new Profile(), new WeakMap<object, number | undefined>()];
  for await (const batch of read(onWarning)) {
    for (const [row, stampMs] of batch) {
      profile.add(row);
      if (topic) stamps.set(row, stampMs);
    }
  }
  if (profile.rows === 0)
    throw new BarycastError(
      'INPUT',
      `${origin} has no ${file ? 'rows' : 'JSON or Avro messages'} to look at.`,
    );
  const timeColumns = findTimeColumns(profile);
  const { features, missing, device, leftOut } = chooseFeatures(profile, timeColumns);
  if (features.length === 0)
    throw new BarycastError('INPUT', `${origin} has no column of numbers that looks like a measurement.`);

  const judge = new TimeFormatJudge();
  for await (const batch of timeColumns.length > 0 && !timeFormat ? read() : []) {
    for (const [row] of batch) if (timeText(row, timeColumns)) judge.see(timeText(row, timeColumns));
    if (judge.isPlain) break;
  }
  const format = timeFormat ?? judge.verdict(origin);
  const parseTime = timeParser({ format });
  const times = profile.sample.map((row) =>
    timeColumns.length > 0 ? parseTime(timeText(row, timeColumns)) : (stamps.get(row) ?? NaN),
  );
  const every =
    suggestEvery(times.filter(Number.isFinite), profile.rows, file ? LEAST_FILE_WINDOWS : 1) ??
    (topic ? '1m' : undefined);

  const field = timeColumns.length > 1 ? timeColumns : timeColumns.at(0);
  const relocate = (path?: string): string | undefined => path && relative(folder, resolve(path));
  const definition = {
    name,
    source: {
      ...given.source,
      file: relocate(file),
      schema: relocate(schema),
      missing: missing.length > 0 ? missing : undefined,
    },
    features,
    time: format && field ? { field, format } : field,
    device,
    window: every && { every },
    operator: { method: 'bico', k: 1 },
    kafka: given.kafka,
    schemaRegistry: given.schemaRegistry,
  };
  definition.operator.k = await suggestK(compile(definePipeline(definition, { folder })), profile.sample);

  return render(definition, {
    name: `Drafted from ${profile.rows.toLocaleString('en-US')} readings. Check the guesses below.`,
    source:
      missing.length > 0
        ? '"missing" lists values that lie far from the rest, and probably mean "no reading".'
        : '',
    features: [
      'A range scales its feature to unit width, so that no unit outweighs another.',
      ...leftOut.map(([column, reason]) => `Left out: ${JSON.stringify(column)}, ${reason}.`),
    ].join('\n '),
    time: 'Read as UTC where it states no offset. Otherwise use { field: ..., zone: Europe/Paris }.',
    device: 'Add groupBy with the same field for one model for each device.',
    window: 'One update for each such stretch. Add "size" to look further back, or "size: all".',
    operator:
      'This k separates a sample best, which may not be what you need. mean-shift finds its own number.',
  });
}

function render(definition: object, comments: Record<string, string>): string {
  const document = new Document(definition);
  for (const { key, value } of (document.contents as unknown as { items: Pair<Scalar<string>, Node>[] })
    .items) {
    if (comments[key.value])
      Object.assign(key, { commentBefore: ` ${comments[key.value]}`, spaceBefore: key.value !== 'name' });
    const inline =
      key.value === 'features' && isSeq(value)
        ? value.items
        : key.value === 'source' && isMap(value)
          ? value.items.map((pair) => pair.value)
          : [value];
    for (const node of inline) if (isMap(node) || isSeq(node)) node.flow = true;
  }
  // A column may be named like a variable, and the loader would then replace it.
  visit(document, {
    Scalar(_, node) {
      if (typeof node.value === 'string' && node.value.includes('${')) node.type = 'QUOTE_DOUBLE';
    },
  });
  return document.toString({ lineWidth: 0 }).replaceAll('${', '\\u0024{');
}
