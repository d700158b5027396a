// A pipeline for a data file that comes with nothing but command-line options.
import { statSync } from 'node:fs';
import { basename } from 'node:path';
import { BarycastError } from '../../common/errors.js';
import type { DataFile } from '../../connectors/files/data-file.js';
import { STANDARD_INPUT } from '../../connectors/files/standard-input.js';
import { formatOf } from '../../connectors/formats/formats.js';
import { isMissingWord, isNotFiniteWord, numberOf, parseNumber } from '../../connectors/formats/numbers.js';
import { columnOf, type FieldRef, textOf } from '../../connectors/formats/rows.js';
import { definePipeline } from '../pipeline/define.js';
import { readingFields } from '../pipeline/fields.js';
import type { Pipeline, PipelineDefinition } from '../pipeline/schema.js';
import { wantedFields } from '../pipeline/shaping.js';
import { holdsTimes, listed } from '../readings/field-names.js';
import { type BareColumns, sampleColumns } from './bare-columns.js';
import { openUnknownFile } from './open-unknown.js';

export type BareDefinition = Omit<PipelineDefinition, 'features' | 'operator' | 'source'> & {
  source: PipelineDefinition['source'] & { file: string };
  operator: Record<string, unknown>;
  features?: FieldRef[];
};

/** Without `features`, takes every numeric column but the time and the group. `groupBy` may list names with commas. */
export async function defineForFile(
  definition: BareDefinition,
  onWarning?: (message: string) => void,
): Promise<{ pipeline: Pipeline; opened?: DataFile }> {
  const { source, features } = definition;
  const path = source.file;
  const defaultName = path === STANDARD_INPUT ? 'stdin' : basename(path).replace(/(\.\w+)?(\.gz)?$/, '');
  const define = (changes: Partial<Omit<BareDefinition, 'source'>>, format = source.format): Pipeline =>
    definePipeline(
      { ...definition, features: features ?? [1], source: { ...source, format }, ...changes },
      { defaultName },
    );
  const groups = typeof definition.groupBy === 'string' ? definition.groupBy.split(',').map(fieldOf) : [];
  // Features that are named may be SenML's own labels, for which a pack is plain JSON.
  const isSettled =
    source.format ?? features?.some((name) => typeof name === 'number' || /^(b?[vst]|vb)$/.test(name));
  // A stream may say nothing for long, and the run must not wait to start.
  if (features && (isSettled || path === STANDARD_INPUT) && groups.length < 2)
    return { pipeline: define({}) };

  // Checks all else first, so that a wrong option is not found only after waiting for input. The format may bring a time.
  const draft = define(definition.time ? {} : { window: undefined });
  const { source: options, limits } = draft;
  const wanted = wantedFields(draft).slice(features ? 0 : 1);
  const isFile = path !== STANDARD_INPUT && statSync(path, { throwIfNoEntry: false })?.isFile();
  const isReopened = isFile && Boolean(features ?? definition.window);
  const opened = await openUnknownFile(
    { ...options, path, limits, onWarning: isReopened ? undefined : onWarning },
    wanted,
  );
  const format = opened.format ?? source.format;
  const sample = features && groups.length < 2 ? undefined : await sampleColumns(opened.file, options);
  // A name may have a comma in it.
  const isList =
    groups.length > 1 && columnOf(definition.groupBy as string, [...sample!.columns.keys()].map(String)) < 0;
  const groupBy = isList ? groups : definition.groupBy;
  const pipeline = define(
    { groupBy, features: features ?? numericColumns(sample!, define({ groupBy }, format), onWarning) },
    format,
  );
  // A stream cannot be opened again.
  return { pipeline, opened: isReopened ? undefined : (sample ?? opened).file };
}

export const fieldOf = (text: string): FieldRef => (/^\d+$/.test(text.trim()) ? Number(text) : text.trim());

/** Whether most of the values that are there pass the test. */
function mostly(values: unknown[], test: (value: unknown) => boolean): boolean {
  const present = values.filter(
    (value) =>
      value !== null && !(typeof value === 'string' && (isMissingWord(value) || isNotFiniteWord(value))),
  );
  return present.filter(test).length > present.length / 2;
}

const isNumber = (value: unknown): boolean =>
  typeof value === 'number' || (typeof value === 'string' && !Number.isNaN(parseNumber(value)));

function numericColumns(
  { file, columns, hasRecords, inText, lists }: BareColumns,
  blank: Pipeline,
  warn: (message: string) => void = () => undefined,
): FieldRef[] {
  const { format, where } = blank.source;
  const { supplies } = formatOf(blank.source);
  const names = [...columns.keys()];
  const labels = [
    ...readingFields(blank).slice(1),
    ...[blank.groupBy ?? []].flat(),
    ...Object.values(supplies ?? {}),
  ];
  const taken = labels.map((field) => typeof field !== 'object' && names[columnOf(field, names.map(String))]);
  const having = (test: (value: unknown) => boolean): FieldRef[] =>
    names.filter((name) => !taken.includes(name) && mostly(columns.get(name)!, test));
  // In line protocol, text is a tag even if it looks like a number.
  const numeric = having(format === 'influx' ? (value) => typeof value === 'number' : isNumber);
  const times = numeric.filter((name) => inText.has(name) && holdsTimes(String(name), columns.get(name)!));
  const features = numeric.filter((name) => !times.includes(name));
  const switches = having((value) => !isNumber(value) && !Number.isNaN(numberOf(value)));

  if (!hasRecords) throw new BarycastError('INPUT', `${file.name} is empty: it has no rows of data.`);
  if (names.length === 0)
    throw new BarycastError(
      'INPUT',
      `None of the first records of ${file.name} passes  ${where}. Check --where, or name columns with --features.`,
    );
  if (switches.length > 0)
    warn(`Left out as on or off: ${listed(switches)}. Named in --features, such a column counts as 1 or 0.`);
  if (features.length === 0) {
    throw new BarycastError(
      'INPUT',
      `${file.name} has no column of numbers. Check its layout, or name columns with --features.`,
    );
  }
  if (times.length > 0) warn(`Left out as a time: ${listed(times)}. --time reads it as one.`);
  for (const [path, item] of lists) {
    if (/\.\d+(\.|$)/.test(path) || !features.some((name) => String(name).startsWith(`${path}.`))) continue;
    const isPair = Object.values(item).filter(isNumber).length === 1 && Object.keys(item).length > 1;
    warn(
      `The list ${listed([path])} is read by position, which mixes up its values if their order or number changes. ` +
        (isPair
          ? '"barycast init" drafts a pipeline that picks them by name.'
          : `If each item is a reading, add --each ${path}.`),
    );
  }
  const kinds =
    format === 'influx' ? [...new Set(columns.get('measurement')?.map((value) => textOf(value)!))] : [];
  if (kinds.length > 1 && !where)
    warn(
      `${file.name} has the measurements ${listed(kinds)}. To read one, add --where 'measurement == ${JSON.stringify(kinds[0])}'.`,
    );
  return features;
}
