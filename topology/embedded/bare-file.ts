// A pipeline for a data file that comes with nothing but command-line options.
import { basename } from 'node:path';
import { BarycastError } from '../../common/errors.js';
import { entryIn } from '../../common/maps.js';
import { type DataFile, openDataFile } from '../../connectors/files/data-file.js';
import { withDecimalPoint } from '../../connectors/files/layout.js';
import { STANDARD_INPUT } from '../../connectors/files/standard-input.js';
import { fitsLayout } from '../../connectors/files/table.js';
import { peek } from '../../connectors/files/text.js';
import { isMissingWord, isNotFiniteWord, parseNumber } from '../../connectors/formats/numbers.js';
import { isOpaque } from '../../connectors/formats/opaque.js';
import { columnOf, type FieldRef } from '../../connectors/formats/rows.js';
import { definePipeline } from '../pipeline/define.js';
import type { Pipeline, PipelineDefinition } from '../pipeline/schema.js';
import { wantedFields } from '../pipeline/shaping.js';

const SAMPLE_ROWS = 1000;

export type BareDefinition = Omit<PipelineDefinition, 'features' | 'operator' | 'source'> & {
  source: PipelineDefinition['source'] & { file: string };
  operator: Record<string, unknown>;
  features?: FieldRef[];
};

/** Without `features`, takes every numeric column but the time and the group. */
export async function defineForFile(
  definition: BareDefinition,
  onWarning?: (message: string) => void,
): Promise<{ pipeline: Pipeline; opened?: DataFile }> {
  const path = definition.source.file;
  const defaultName = path === STANDARD_INPUT ? 'stdin' : basename(path).replace(/(\.\w+)?(\.gz)?$/, '');
  const define = (features: FieldRef[]): Pipeline =>
    definePipeline({ ...definition, features }, { defaultName });
  if (definition.features) return { pipeline: define(definition.features) };

  // Checks all else first, so that a wrong option is not found only after waiting for input.
  const draft = define([1]);
  const others = wantedFields(draft).slice(1);
  const { file, columns } = await sample(
    await openDataFile({ ...draft.source, path, limits: draft.limits, onWarning }, others),
  );
  const names = [...columns.keys()];
  const taken = others.map((field) => names[columnOf(field, names.map(String))]);
  const features = names.filter((name) => !taken.includes(name) && isNumeric(columns.get(name)!));
  if (names.length === 0) throw new BarycastError('INPUT', `${file.name} is empty: it has no rows of data.`);
  if (features.length === 0) {
    throw new BarycastError(
      'INPUT',
      `${file.name} has no column of numbers. Check its layout, or name columns with --features.`,
    );
  }
  // A stream cannot be opened again.
  return { pipeline: define(features), opened: path === STANDARD_INPUT || !draft.window ? file : undefined };
}

function isNumeric(values: unknown[]): boolean {
  const present = values.filter(
    (value) =>
      value !== null && !(typeof value === 'string' && (isMissingWord(value) || isNotFiniteWord(value))),
  );
  const numbers = present.filter(
    (value) => typeof value === 'number' || (typeof value === 'string' && !Number.isNaN(parseNumber(value))),
  );
  return numbers.length > present.length / 2;
}

async function sample(file: DataFile): Promise<{ file: DataFile; columns: Map<FieldRef, unknown[]> }> {
  const columns = new Map<FieldRef, unknown[]>();
  const note = (name: FieldRef, value: unknown): void => void entryIn(columns, name, () => []).push(value);
  const hasRows = (batches: unknown[][]): boolean => batches.some((batch) => batch.length > 0);

  if (file.kind === 'table') {
    const { head, whole } = await peek(file.batches, hasRows);
    const { names, decimal } = file.layout;
    for (const { cells } of head
      .flat()
      .slice(0, SAMPLE_ROWS)
      .filter((row) => fitsLayout(row.cells, file.layout))) {
      names.forEach((name, at) => {
        const isOwnName = names.indexOf(name) === names.lastIndexOf(name);
        note(isOwnName ? name : at + 1, decimal === ',' ? withDecimalPoint(cells[at]) : cells[at]);
      });
    }
    return { file: { ...file, batches: whole }, columns };
  }

  const noteFields = (value: unknown, path: string, depth: number): void => {
    if (typeof value !== 'object' || value === null || isOpaque(value))
      return path === '' ? undefined : note(path, value);
    if (depth >= file.limits.depth) return;
    if (path === '' && Array.isArray(value)) {
      const isList = value.some((item) => typeof item === 'object' && item !== null);
      return value
        .slice(0, SAMPLE_ROWS)
        .forEach((item, at) => (isList ? noteFields(item, '', depth + 1) : note(at + 1, item)));
    }
    for (const [key, inner] of Object.entries(value))
      noteFields(inner, path ? `${path}.${key}` : key, depth + 1);
  };
  const { head, whole } = await peek(file.batches, hasRows);
  for (const { text } of head.flat().slice(0, SAMPLE_ROWS)) noteFields(file.format.parse(text), '', 0);
  if (columns.size === 0 && hasRows(head)) {
    throw new BarycastError(
      'INPUT',
      `${file.name} is not JSON Lines: each line must be one whole JSON object.`,
    );
  }
  return { file: { ...file, batches: whole }, columns };
}
