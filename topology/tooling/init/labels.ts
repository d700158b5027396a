// Labels are what may name a record's kind, its metric or its device: fields of text, and the steps of paths in them.
import { entryIn } from '../../../common/maps.js';
import { type FieldRef, textOf } from '../../../connectors/formats/rows.js';
import type { FieldOrValue } from '../../pipeline/fields.js';
import { fieldsEvaluator } from '../../readings/record-fields.js';
import { isMessagePart, isNamedLikeDevice, isNamedLikeId, spelled } from './names.js';
import type { Column, Row } from './profile.js';

export type Namer = (row: Row) => string | undefined;

export interface Label {
  /** The field that it is, or is a step of. */
  readonly field: string;
  readonly ref: FieldOrValue;
  readonly expression: string;
  readonly of: Namer;
  /** The sampled rows, by its value. */
  readonly groups: ReadonlyMap<string | undefined, Row[]>;
  /** For a step of a path: how many follow it. */
  readonly stepsAfter?: number;
  /** Set if its steps are labels too. */
  readonly isPath?: boolean;
  readonly isTag?: boolean;
}

export function groupRows(rows: readonly Row[], of: Namer): Map<string | undefined, Row[]> {
  const groups = new Map<string | undefined, Row[]>();
  for (const row of rows) entryIn(groups, of(row), () => []).push(row);
  return groups;
}

/** Whether rows that agree in `a` always agree in `b`. */
export const determines = (rows: readonly Row[], a: Namer, b: Namer): boolean =>
  [...groupRows(rows, a).values()].every((group) => groupRows(group, b).size === 1);

export const valuesOf = ({ groups }: Label): string[] =>
  [...groups.keys()].filter((value) => value !== undefined);

export function labelOf(field: string, ref: FieldRef, rows: readonly Row[]): Label {
  const of: Namer = (row) => textOf(row.get(field));
  const expression = typeof ref === 'number' ? `field(${ref})` : spelled(field);
  return { field, ref, expression, of, groups: groupRows(rows, of) };
}

export function computedLabel(expression: string, rows: readonly Row[]): Label {
  const valueOf = fieldsEvaluator(expression);
  const of: Namer = (row) => textOf(valueOf(row));
  return { field: expression, ref: { value: expression }, expression, of, groups: groupRows(rows, of) };
}

function stepsOf(whole: Label, mark: string, rows: readonly Row[]): Label[] {
  const counts = valuesOf(whole).map((value) => value.split(mark).length);
  const least = counts.reduce((a, b) => Math.min(a, b), Infinity);
  if (least < 2 || least > 12) return [];
  const isEven = counts.every((count) => count === least);
  return Array.from({ length: least }, (_, at): Label => {
    const place = isEven ? at : at - least;
    const of: Namer = (row) => whole.of(row)?.split(mark).at(place);
    const expression = `split(${whole.expression}, "${mark}", ${place})`;
    const groups = groupRows(rows, of);
    return {
      field: whole.field,
      ref: { value: expression },
      expression,
      of,
      groups,
      stepsAfter: least - 1 - at,
    };
  });
}

export function findLabels(
  columns: readonly Column[],
  rows: readonly Row[],
  refOf: (name: string) => FieldRef,
): Label[] {
  const wholes = columns
    .filter(({ name, present, isNumeric, isWhole, isSwitch, isList }) =>
      isNumeric
        ? isMessagePart(name) || (isWhole && isNamedLikeId(name))
        : present > 0 && !isSwitch && !isList,
    )
    .map(({ name, isTag }) => ({ ...labelOf(name, refOf(name), rows), isTag }));
  return wholes.flatMap((whole) => {
    // A dot or a colon may be part of a plain name. It parts two things if they vary apart, and no field names the device.
    const hasDevice = wholes.some(
      (other) => other !== whole && other.groups.size > 1 && isNamedLikeDevice(other.field),
    );
    const steps = ['/', '.', ':', '|']
      .map((mark) => stepsOf(whole, mark, rows))
      .find(
        (found, at) =>
          found.length > 0 &&
          (at === 0 || (!hasDevice && found.every(({ groups }) => groups.size < whole.groups.size))),
      );
    return steps ? [{ ...whole, isPath: true }, ...steps] : [whole];
  });
}
