// Recognises records that hold one value each, with a label that says what was measured.
import { sumBy } from '../../../common/sum-by.js';
import { leafOf } from '../../readings/field-names.js';
import { determines, type Label, valuesOf } from './labels.js';
import { isNamedLikeDevice, isNamedLikeValue } from './names.js';
import { type Column, numberIn, type Row } from './profile.js';

const NAMES_A_METRIC =
  /^_*(metric|tag|variable|var|parameter|param|measure|measurement|entity|point|data_?point|signal|channel|field|quantity|property|attribute|pollutant|register)(_?(name|id|key|type|code))?$|^(sensor|reading|value|data)_?type$/;
const MAY_NAME_A_METRIC = /^_*(name|n|key|k|type|kind|code|label)_*$/;
const NAMED_LIKE_UNIT = /^(u|units?|uom|unit_of_measure\w*)$/;
const QUANTITY =
  /temp|press|humid|^rh$|rpm|speed|volt|current|amp|power|energy|flow|level|vib|torque|freq|load|co2|pm\d|lux|batt|wind|usage/i;
const LEAST_SCORE = 2;

/** The share of the values' variance that lies between the groups. Near 1 if they are of different sizes. */
function separation({ groups }: Label, value: string): number {
  const numbersOf = (rows: Row[]): number[] => rows.map((row) => numberIn(row.get(value))).filter(Number.isFinite);
  function squares(numbers: number[]): number {
    const mean = sumBy(numbers, (x) => x) / numbers.length;
    return sumBy(numbers, (x) => (x - mean) ** 2);
  }
  const parts = [...groups.values()].map(numbersOf);
  return 1 - sumBy(parts, squares) / squares(parts.flat()) || 0;
}

/** The column that holds the values, if the records are narrow. */
export function valueColumn(columns: readonly Column[], measurements: readonly string[], rows: number): string | undefined {
  const plain = columns
    .filter(({ name, numbers, present }) => isNamedLikeValue(name) && numbers > 0 && present >= rows / 2)
    .filter(({ name, distinct }) => distinct.size > 1 || measurements.includes(name))
    .sort((a, b) => b.numbers - a.numbers);
  // Several, such as temp.value and rpm.value, are a wide record's.
  const isWide = plain.length > 1 && leafOf(plain[0].name) === leafOf(plain[1].name);
  if (isWide) return undefined;
  return plain.at(0)?.name ?? (measurements.length === 1 ? measurements[0] : undefined);
}

/** The label that names the metric. `arePairs` if the records are items of a list, and share its time. */
export function nameLabel(labels: readonly Label[], rows: readonly Row[], value: string, arePairs: boolean): Label | undefined {
  const unit = labels.find(({ field, groups }) => NAMED_LIKE_UNIT.test(leafOf(field)) && groups.size > 1);
  const isPlain = isNamedLikeValue(value) || /^\d+$/.test(value);

  function scoreOf(label: Label): number {
    const [leaf, values] = [label.stepsAfter === undefined ? leafOf(label.field) : '', valuesOf(label)];
    const quantities = values.filter((name) => QUANTITY.test(name)).length / values.length;
    const isDevice = leaf !== '' && isNamedLikeDevice(leaf) && !/sensor|node/.test(leaf);
    const signs =
      (NAMES_A_METRIC.test(leaf) ? 3 : 0) +
      (unit && label !== unit && determines(rows, label.of, unit.of) ? 3 : 0) +
      (isPlain || arePairs ? 3 * quantities : 0);
    // A value whose own name says what it is, such as "temp", needs a plain sign that it is of several things.
    if (!isPlain && (QUANTITY.test(value) || (signs < LEAST_SCORE && !arePairs))) return 0;
    const hints = (MAY_NAME_A_METRIC.test(leaf) ? (arePairs ? 2 : 1.5) : 0) + (label.stepsAfter === 0 ? 1.5 : 0);
    return signs + hints + 3 * separation(label, value) - (isDevice ? 2 : 0) - (label === unit ? 0.5 : 0);
  }
  return labels
    .filter((label) => !label.isPath && label.field !== value && valuesOf(label).length > 1)
    .filter(({ groups }) => (groups.get(undefined)?.length ?? 0) <= rows.length / 10)
    .filter(({ groups }) => groups.size <= rows.length / 2 || arePairs)
    .map((label) => ({ label, score: scoreOf(label) }))
    .filter(({ score }) => score >= LEAST_SCORE)
    .sort((a, b) => b.score - a.score)
    .at(0)?.label;
}
