// What a pipeline does to records to make readings of them, and so which fields it needs of a format.
import type { Format } from '../../connectors/formats/format.js';
import { formatOf } from '../../connectors/formats/formats.js';
import { type ValuePicker, valuePicker } from '../../connectors/formats/records.js';
import type { FieldRef } from '../../connectors/formats/rows.js';
import { type Expression, parseExpression, partsOf } from './expression.js';
import { featureLabels } from './features.js';
import {
  attributeField,
  type FieldOrValue,
  groupParts,
  isRouted,
  keepsOrder,
  readingFields,
  readsDevice,
} from './fields.js';
import type { Pipeline } from './schema.js';

/** One entry of `features`, or half of a position. */
export interface ShapedFeature {
  readonly name: FieldRef;
  readonly expression: Expression;
  readonly isDerived: boolean;
  readonly isCategory: boolean;
  readonly vector?: { readonly length: number; readonly normalize: boolean };
}

export interface PivotPlan {
  /** Without them, records that each hold some of the fields are joined. */
  readonly name?: Expression;
  readonly value?: Expression;
  readonly everyMs?: number;
  readonly holdMs: number;
}

export interface Shaping {
  readonly where?: Expression;
  /** Set if `where` tests joined readings. */
  readonly joins: Format['joins'];
  readonly time: readonly Expression[];
  /** Absent if nothing needs it, or if all records are one device's. */
  readonly device?: Expression;
  readonly attribute?: Expression;
  readonly group: readonly Expression[];
  readonly features: readonly ShapedFeature[];
  readonly pivot?: PivotPlan;
  readonly keepsOrder: boolean;
  /** What the format must supply. */
  readonly inputs: readonly FieldRef[];
  /** For each input, whether it is only ever used as a number. */
  readonly isNumber: readonly boolean[];
  /** The parts of a message that stand for fields, such as $key. They follow the inputs in a row. */
  readonly facts: readonly string[];
  /** The fields that features are made of. If records wait, these are what they keep. */
  readonly kept: readonly Expression[];
}

type Field = Extract<Expression, { type: 'field' }>;

const FACT = /^\$(topic$|key($|\.)|header\.)/;

/** Expressions name the parts of a message on topics only. A file or a program's record may have a field of that name. */
function reader({ source }: Pipeline): (given: FieldOrValue, derived?: readonly FieldRef[]) => Expression {
  const resolve = (expression: Expression, derived: readonly FieldRef[]): Expression => {
    if ('operands' in expression)
      return { ...expression, operands: expression.operands.map((operand) => resolve(operand, derived)) };
    if (expression.type !== 'field' || expression.origin) return expression;
    const { field } = expression;
    const isFact = source.topic !== undefined && FACT.test(String(field));
    return { ...expression, origin: isFact ? 'message' : derived.includes(field) ? 'derived' : 'record' };
  };
  return (given, derived = []) =>
    typeof given === 'object'
      ? resolve(parseExpression(given.value), derived)
      : resolve({ type: 'field', field: given }, []);
}

export const fieldsIn = (...expressions: (Expression | undefined)[]): Field[] =>
  expressions.flatMap((one) => (one ? partsOf(one) : [])).filter((part) => part.type === 'field');

export const isSameField = (a: Expression, b: Expression): boolean =>
  a.type === 'field' && b.type === 'field' && a.field === b.field && a.origin === b.origin;

function distinct(fields: Field[]): Field[] {
  return [...new Map(fields.map((one) => [JSON.stringify([one.field, one.origin]), one])).values()];
}

/** The fields whose spelling matters. A table's reader may turn all others into numbers. */
function textFields(expression: Expression, isNumber: boolean): Field[] {
  if (expression.type === 'field') return isNumber ? [] : [expression];
  if (expression.type === 'constant') return [];
  const { name, operands } = expression;
  const isNumeric = (one: Expression): boolean =>
    one.type === 'constant' ? typeof one.value === 'number' : one.type === 'operation';
  const takesNumbers = /^([=!]=|[<>]=?)$/.test(name)
    ? operands.some(isNumeric)
    : name !== 'split' && name !== 'if';
  return operands.flatMap((operand) => textFields(operand, takesNumbers));
}

function featuresOf(pipeline: Pipeline): ShapedFeature[] {
  const [read, derived] = [reader(pipeline), [] as FieldRef[]];
  const plain = (name: FieldRef): ShapedFeature => ({
    name,
    expression: read(name),
    isDerived: false,
    isCategory: false,
  });
  return pipeline.features.flatMap((feature): ShapedFeature[] => {
    if ('lat' in feature) return [plain(feature.lat), plain(feature.lon)];
    const { name, value, length, normalize = false, categories } = feature;
    const shaped = { ...plain(name), isCategory: categories !== undefined };
    if (value === undefined)
      return [length === undefined ? shaped : { ...shaped, vector: { length, normalize } }];
    const expression = read({ value }, derived);
    derived.push(name);
    return [{ ...shaped, expression, isDerived: true }];
  });
}

function deviceOf(pipeline: Pipeline, isOrdered: boolean): FieldOrValue | undefined {
  const { device, source } = pipeline;
  if (!isOrdered && !readsDevice(pipeline)) return undefined;
  // A source that must be repartitioned is keyed by something else.
  return (
    device ?? formatOf(source).supplies?.device ?? (source.topic && !isRouted(pipeline) ? '$key' : undefined)
  );
}

function planOf(pipeline: Pipeline): Shaping | undefined {
  const { source } = pipeline;
  const { joins, supplies, remembers } = formatOf(source);
  const [read, isOrdered] = [reader(pipeline), keepsOrder(pipeline)];
  const readIfSet = (given?: FieldOrValue): Expression | undefined =>
    given === undefined ? undefined : read(given);
  const features = featuresOf(pipeline);
  const where = readIfSet(source.where === undefined ? undefined : { value: source.where });
  const time = (pipeline.time?.field ?? (isOrdered && supplies ? [supplies.time] : [])).map((field) =>
    read(field),
  );
  const [device, attribute] = [deviceOf(pipeline, isOrdered), attributeField(pipeline)].map(readIfSet);
  const group = groupParts(pipeline).map((part) => read(part));
  const { name, value, every, hold = 0 } = source.pivot ?? {};
  const pivot = (source.pivot ?? joins) && {
    name: readIfSet(name),
    value: readIfSet(value),
    everyMs: every,
    holdMs: hold,
  };

  const labels = [...time, device, attribute, ...group, pivot?.name].filter((one) => one !== undefined);
  const ofFeatures = features.map(({ expression }) => expression);
  const isPlain = (one: Expression): boolean => one.type === 'field' && one.origin === 'record';
  const isSimple =
    [...labels, ...ofFeatures].every(isPlain) &&
    features.every(({ isDerived, vector }) => !isDerived && !vector);
  const isDeviceNamed = device === undefined || pipeline.device !== undefined;
  if (isSimple && isDeviceNamed && !where && !isOrdered && !remembers && group.length <= 1) return undefined;

  const kept = distinct(fieldsIn(...ofFeatures, joins && where).filter(({ origin }) => origin !== 'derived'));
  // Under a pivot by name, only an item of a list has other fields around it that could be features.
  const fromRecord = kept.filter(
    ({ origin }) => !pivot?.name || source.each !== undefined || origin === 'message',
  );
  const all = distinct([...fromRecord, ...fieldsIn(where, ...labels, pivot?.value)]);
  const inputs = all.filter(({ origin }) => origin === 'record').map(({ field }) => field);
  const texts = new Set(
    [
      ...labels.flatMap((label) => textFields(label, false)),
      ...features.flatMap(({ expression, isCategory, vector }) =>
        textFields(expression, !isCategory && !vector),
      ),
      ...(where ? textFields(where, true) : []),
      ...fieldsIn(pivot?.value),
    ].map(({ field }) => field),
  );
  return {
    ...{ where, joins, time, device, attribute, group, features, pivot, kept, inputs },
    keepsOrder: isOrdered,
    isNumber: inputs.map((field) => !texts.has(field)),
    facts: all.filter(({ origin }) => origin === 'message').map(({ field }) => String(field)),
  };
}

const plans = new WeakMap<Pipeline, Shaping | undefined>();

/** Undefined if a format's rows are the readings as they are, which then costs nothing. */
export function shapingOf(pipeline: Pipeline): Shaping | undefined {
  if (!plans.has(pipeline)) plans.set(pipeline, planOf(pipeline));
  return plans.get(pipeline);
}

/** The fields that a decoder must supply, in order. */
export function wantedFields(pipeline: Pipeline): readonly FieldRef[] {
  return shapingOf(pipeline)?.inputs ?? readingFields(pipeline);
}

/** For each wanted field, whether it is only ever used as a number. */
export function numberFlags(pipeline: Pipeline): readonly boolean[] {
  return shapingOf(pipeline)?.isNumber ?? featureLabels(pipeline).map(({ categories }) => !categories);
}

export function numberFields(pipeline: Pipeline): FieldRef[] {
  const flags = numberFlags(pipeline);
  return wantedFields(pipeline).filter((_, at) => flags[at]);
}

/** Picks the wanted fields of records in memory. Unless `source.columns` says otherwise, a list holds them in order. */
export function pickerOf(pipeline: Pipeline): ValuePicker {
  const fields = wantedFields(pipeline);
  return valuePicker(fields, pipeline.source.columns ?? fields.map(String));
}
