// Lists the fields of a record, for those who must guess a pipeline: `init`, and a run with no pipeline file.
import { isOpaque } from '../../connectors/formats/opaque.js';
import { isContainer, type PathFinder } from '../../connectors/formats/paths.js';
import { columnOf, type FieldRef } from '../../connectors/formats/rows.js';
import { parseExpression } from '../pipeline/expression.js';
import { fieldsIn } from '../pipeline/shaping.js';
import { MissingValues } from './missing-values.js';
import { testOf } from './shaping/record-shaper.js';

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

/** Whether `source.where` keeps a record whose fields have been listed. */
export function fieldsFilter(where?: string): (fields: ReadonlyMap<FieldRef, unknown>) => boolean {
  if (where === undefined) return () => true;
  const expression = parseExpression(where);
  const names = fieldsIn(expression).map(({ field }) => field);
  const test = testOf(expression, (one) => names.indexOf(fieldsIn(one)[0].field), new MissingValues([]));
  const valueOf = (fields: ReadonlyMap<FieldRef, unknown>, name: FieldRef): unknown =>
    fields.get(name) ?? [...fields.values()][columnOf(name, [...fields.keys()].map(String))];
  return (fields) => test(names.map((name) => valueOf(fields, name))) === true;
}
