// Recognises records that hold one value each, with a label that says what was measured.
import { sumBy } from '../../../common/sum-by.js';
import type { FieldRef } from '../../../connectors/formats/rows.js';
import type { FieldOrValue } from '../../pipeline/fields.js';
import { leafOf } from '../../readings/field-names.js';
import { HOLDS_NO_READING } from './find-kinds.js';
import { determines, type Label, valuesOf } from './labels.js';
import { isNamedLikeDevice, isNamedLikeValue, spelled } from './names.js';
import { type Column, hasValue, numberIn, type Row } from './profile.js';

const NAMES_A_METRIC =
  /^_*(metric|tag|variable|var|parameter|param|measure|measurement|entity|point|data_?point|signal|channel|field|quantity|property|attribute|pollutant|register)(_?(name|id|key|type|code))?$|^(sensor|reading|value|data)_?type$/;
const MAY_NAME_A_METRIC = /^_*(name|n|key|k|type|kind|code)_*$/;
const NAMED_LIKE_UNIT = /^(u|units?|uom|unit_of_measure\w*)$/;
const QUANTITY =
  /temp|press|humid|^rh$|rpm|speed|volt|current|amp|power|energy|flow|level|vib|torque|freq|load|co2|pm\d|lux|batt|wind|usage/i;
const LEAST_SCORE = 2;

/** The share of the values' variance that lies between the groups. Near 1 if they are of different sizes. */
function separation({ groups }: Label, value: Value): number {
  const numbersOf = (rows: Row[]): number[] =>
    rows.map((row) => numberIn(value.of(row))).filter(Number.isFinite);
  function squares(numbers: number[]): number {
    const mean = sumBy(numbers, (x) => x) / numbers.length;
    return sumBy(numbers, (x) => (x - mean) ** 2);
  }
  const parts = [...groups.values()].map(numbersOf);
  return 1 - sumBy(parts, squares) / squares(parts.flat()) || 0;
}

/** Where a record has its one value. A historian may have a field for each type of number. */
export interface Value {
  readonly fields: readonly string[];
  readonly ref: FieldOrValue;
  of(row: Row): unknown;
}

export function valueOf(fields: readonly string[], refOf: (name: string) => FieldRef): Value {
  const either = fields.map(spelled).reduceRight((rest, field) => `has(${field}) ? ${field} : ${rest}`);
  return {
    fields,
    ref: fields.length > 1 ? { value: either } : refOf(fields[0]),
    of: (row) => row.get(fields.find((field) => hasValue(row, field)) ?? fields[0]),
  };
}

/** The fields that would hold the values if the records are narrow. None if they cannot be. */
export function valueFields(
  columns: readonly Column[],
  measurements: readonly string[],
  rows: readonly Row[],
): string[] {
  const plain = columns
    .filter(
      ({ name, numbers, distinct }) =>
        isNamedLikeValue(name) && numbers > 0 && (distinct.size > 1 || measurements.includes(name)),
    )
    .sort((a, b) => b.numbers - a.numbers)
    .map(({ name }) => name);
  // Such as temp.value and rpm.value.
  if (plain.length > 1 && leafOf(plain[0]) === leafOf(plain[1])) return [];
  const counts = rows.map((row) => plain.filter((name) => hasValue(row, name)).length);
  if (counts.filter(Boolean).length >= rows.length / 2)
    return counts.every((count) => count <= 1) ? plain : plain.slice(0, 1);
  return measurements.length === 1 ? [...measurements] : [];
}

export interface Surroundings {
  /** The records are the items of a list. */
  readonly areItems: boolean;
  /** They also share its time. */
  readonly arePairs: boolean;
  /** They hold other measurements beside the value. */
  readonly hasOthers: boolean;
}

/** The label that names the metric, if there is enough sign of one. */
export function nameLabel(
  labels: readonly Label[],
  rows: readonly Row[],
  value: Value,
  { areItems, arePairs, hasOthers }: Surroundings,
): Label | undefined {
  const leafIn = ({ field, stepsAfter }: Label): string => (stepsAfter === undefined ? leafOf(field) : '');
  const isDevice = (label: Label): boolean =>
    isNamedLikeDevice(leafIn(label)) && !/sensor|node/.test(leafIn(label));
  const unit = labels.find((label) => NAMED_LIKE_UNIT.test(leafIn(label)) && label.groups.size > 1);
  const device = labels.find((label) => isDevice(label) && label.groups.size > 1);
  const [field] = value.fields;
  const isPlain = isNamedLikeValue(field) || /^\d+$/.test(field);

  function scoreOf(label: Label): number {
    const [leaf, names] = [leafIn(label), valuesOf(label)];
    const quantities = names.filter((name) => QUANTITY.test(name)).length / names.length;
    const signs =
      (NAMES_A_METRIC.test(leaf) ? 3 : 0) +
      (unit && label !== unit && determines(rows, label.of, unit.of) ? 3 : 0) +
      (isPlain || arePairs ? 3 * quantities : 0);
    // A value whose own name says what it is, or that is one of several, needs a plain sign that it is of several things.
    if (!isPlain && QUANTITY.test(field)) return 0;
    if ((hasOthers || !isPlain) && !arePairs && signs < LEAST_SCORE) return 0;
    const isAddress = label.stepsAfter === 0 || /^\$(key|topic)$/.test(label.field);
    const hints =
      (MAY_NAME_A_METRIC.test(leaf) || (areItems && leaf === 'id') ? 2 : isAddress ? 1.2 : 0) +
      (arePairs ? 2 : 0) +
      (device && (isAddress || /sensor|node|id$/.test(leaf)) && !determines(rows, device.of, label.of)
        ? 1
        : 0);
    return (
      signs + hints + 3 * separation(label, value) - (isDevice(label) ? 2.5 : 0) - (label === unit ? 0.5 : 0)
    );
  }
  return labels
    .filter(
      (label) =>
        !label.isPath &&
        !value.fields.includes(label.field) &&
        valuesOf(label).filter((name) => !HOLDS_NO_READING.test(name)).length > 1,
    )
    .filter(({ groups }) => (groups.get(undefined)?.length ?? 0) <= rows.length / 10)
    .filter(({ groups }) => groups.size <= rows.length / 2 || arePairs)
    .map((label) => ({ label, score: scoreOf(label) }))
    .filter(({ score }) => score >= LEAST_SCORE)
    .sort((a, b) => b.score - a.score)
    .at(0)?.label;
}
