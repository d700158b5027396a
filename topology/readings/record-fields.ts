// Lists the fields of a record, for those who must guess a pipeline: `init`, and a run with no pipeline file.
import { refuse } from '../../common/errors.js';
import { isOpaque } from '../../connectors/formats/opaque.js';
import { isContainer, type PathFinder } from '../../connectors/formats/paths.js';
import { columnOf, type FieldRef } from '../../connectors/formats/rows.js';
import { ExpressionError, parseExpression } from '../pipeline/expression.js';
import { MissingValues } from './missing-values.js';
import { Evaluator, type Leaves } from './shaping/evaluator.js';

export interface FieldVisitor {
  /** Of a name that comes twice, the first counts. */
  field(name: FieldRef, value: unknown, where: { isEnclosing: boolean; isInText: boolean }): void;
  /** True if the list is to be one field. Otherwise its items are fields, by position. */
  keepsWhole(list: readonly unknown[], path: string): boolean;
  readonly maxDepth: number;
}

export const isBranch = (value: unknown): value is Record<string, unknown> =>
  isContainer(value) && !(value instanceof Date) && !isOpaque(value);

/** Gives each field under the path by which a pipeline finds it. `scopes` is a record, and then what encloses it. */
export function visitFields(
  scopes: readonly unknown[],
  each: string | undefined,
  finder: PathFinder,
  visitor: FieldVisitor,
): void {
  const steps = each === undefined || scopes.length === 1 ? [] : [each, ...each.split('.')];
  scopes.forEach((scope, at) => {
    const isEnclosing = at > 0;
    function visit(path: FieldRef, given: unknown, depth: number, isInText: boolean): void {
      const value = finder.opened(given);
      if (!isBranch(value) || (Array.isArray(value) && visitor.keepsWhole(value, String(path))))
        return visitor.field(path, value, { isEnclosing, isInText });
      if (depth >= visitor.maxDepth || typeof path === 'number') return;
      for (const [key, inner] of Object.entries(value))
        visit(`${path}.${key}`, inner, depth + 1, isInText || value !== given);
    }
    for (const [key, value] of isBranch(scope) ? Object.entries(scope) : []) {
      if (!isEnclosing || !steps.includes(key))
        visit(Array.isArray(scope) ? Number(key) + 1 : key, value, 1, false);
    }
  });
}

type Fields = ReadonlyMap<FieldRef, unknown>;

const valueIn = (fields: Fields, name: FieldRef): unknown =>
  fields.get(name) ?? [...fields.values()][columnOf(name, [...fields.keys()].map(String))];

function compiled(text: string, subject: string, as: 'truth' | 'value'): (fields: Fields) => unknown {
  const field: Leaves['field'] =
    ({ field }) =>
    ([fields]) =>
      valueIn(fields as Fields, field);
  const rolling = (): never =>
    refuse(`${subject} sees one record at a time, so it cannot use diff, rate, mean, std or rms.`);
  try {
    const get = new Evaluator(subject, { field, rolling }, new MissingValues([]))[as](parseExpression(text));
    return (fields) => get([fields]);
  } catch (error) {
    if (error instanceof ExpressionError) refuse(`${subject} ${error.message}.`);
    throw error;
  }
}

/** What an expression gives for a record whose fields have been listed. Undefined if it fails. */
export const fieldsEvaluator = (text: string): ((fields: Fields) => unknown) =>
  compiled(text, JSON.stringify(text), 'value');

/** Whether `source.where` keeps such a record. */
export const fieldsFilter = (where?: string): ((fields: Fields) => unknown) =>
  where === undefined ? () => true : compiled(where, 'source.where', 'truth');
