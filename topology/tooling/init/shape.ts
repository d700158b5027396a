// Works out how a source's records become readings.
import { BarycastError } from '../../../common/errors.js';
import { suggestion } from '../../../common/suggest.js';
import type { Format } from '../../../connectors/formats/format.js';
import { columnOf } from '../../../connectors/formats/rows.js';
import { TimeFormatJudge } from '../../../connectors/formats/time-format.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { listed } from '../../readings/field-names.js';
import { objectionTo } from './choose-features.js';
import { type Envelope, findEnvelope } from './envelope.js';
import { findKinds, type Kinds } from './find-kinds.js';
import { findList } from './find-list.js';
import { nameLabel, type Value, valueFields, valueOf } from './find-pivot.js';
import { computedLabel, findLabels, groupRows, type Label, labelOf } from './labels.js';
import { isMessagePart, spelled } from './names.js';
import { type Column, hasValue, type Profile } from './profile.js';
import { Records } from './records.js';
import type { Source } from './source.js';
import { findTimeColumns, isTimeColumn, timeText } from './time-columns.js';

/** What the user has said, in place of a guess. False means none. */
export interface Overrides {
  readonly each?: string | false;
  readonly where?: string | false;
  readonly pivot?: { readonly name: string; readonly value: string } | false;
  readonly time?: readonly string[];
  readonly timeFormat?: string;
  readonly device?: string;
  readonly features?: readonly string[];
}

/** What a pass over the records that `where` keeps has shown. */
export interface Survey {
  readonly where?: string;
  readonly profile: Profile;
  readonly time: readonly string[];
  /** Those that could be features: not the time, the envelope or the parts of the message. */
  readonly columns: readonly Column[];
  readonly measurements: readonly string[];
  readonly labels: readonly Label[];
}

export interface Shape extends Survey {
  readonly records: Records;
  readonly each?: string;
  /** Set if a record holds one value, and says which. */
  readonly narrow?: { readonly name: Label; readonly value: Value };
  /** A record holds some of a reading's fields. */
  readonly isPartial: boolean;
  readonly notes: readonly string[];
}

/** The column that the user means. */
export function columnNamed(name: string, { columns }: Profile, option: string): Column {
  const names = columns.map((column) => column.name);
  const column = columns[columnOf(name, names)];
  if (column) return column;
  throw new BarycastError(
    'CONFIG',
    `${option} names "${name}", which the records lack.${suggestion(name, names)} They have ${listed(names)}.`,
  );
}

async function surveyOf(
  records: Records,
  envelope: Envelope,
  given: Overrides,
  where?: string,
): Promise<Survey> {
  const profile = await records.profile(where);
  const { sample } = profile;
  const own = profile.columns.filter(({ name }) => !envelope.holds(name));
  const inMessage = own.filter(({ name }) => !isMessagePart(name));
  const ofEnvelope = envelope.times.flatMap((name) =>
    profile.columns.filter((column) => column.name === name),
  );
  const supplied = own.filter(({ name }) => name === records.format.supplies?.time);
  const time =
    (profile.rows > 0 ? given.time : undefined)?.map((name) => columnNamed(name, profile, '--time').name) ??
    [supplied, inMessage, ofEnvelope, own]
      .map((columns) => findTimeColumns(columns, sample))
      .find(({ length }) => length > 0) ??
    [];
  const columns = inMessage.filter(({ name }) => !time.includes(name));
  const labelled = own.filter(({ name }) => !time.includes(name) && !isTimeColumn(name, sample));
  return {
    ...{ where, profile, time, columns },
    measurements: columns.filter((column) => !objectionTo(column, profile)).map(({ name }) => name),
    labels: findLabels(labelled, sample, records.refOf),
  };
}

function narrowOf(
  { profile, columns, measurements, labels, time }: Survey,
  records: Records,
  given: Overrides,
): Shape['narrow'] {
  if (given.pivot === false) return undefined;
  if (given.pivot) {
    const name = givenLabel(given.pivot.name, profile, records, '--pivot');
    return { name, value: valueOf([columnNamed(given.pivot.value, profile, '--pivot').name], records.refOf) };
  }
  const isOwn = (name: string): boolean => !records.enclosing.has(name);
  const fields = valueFields(
    columns.filter(({ name }) => isOwn(name)),
    measurements.filter(isOwn),
    profile.sample,
  );
  if (fields.length === 0) return undefined;
  const value = valueOf(fields, records.refOf);
  const rows = profile.sample.filter((row) => fields.some((field) => hasValue(row, field)));
  const isBeside = ({ name, distinct }: Column): boolean =>
    measurements.includes(name) &&
    isOwn(name) &&
    !fields.includes(name) &&
    distinct.size > 1 &&
    rows.every((row) => row.has(name));
  const { areItems } = records;
  const name = nameLabel(
    labels.map((label) => ({ ...label, groups: groupRows(rows, label.of) })),
    rows,
    value,
    {
      areItems,
      arePairs: areItems && !time.some(isOwn) && !columns.some(isBeside),
      hasOthers: columns.some(isBeside),
    },
  );
  return name && { name, value };
}

/** A field, or else an expression. */
export function givenLabel(text: string, profile: Profile, records: Records, option: string): Label {
  const isExpression = text.includes('(') && !profile.columns.some(({ name }) => name === text);
  if (isExpression) return computedLabel(text, profile.sample);
  const { name } = columnNamed(text, profile, option);
  return labelOf(name, records.refOf(name), profile.sample);
}

const both = (a: string | undefined, b: string): string =>
  a ? `${a} && ${b.includes('||') ? `(${b})` : b}` : b;

export async function findShape(
  source: Source,
  { limits }: Pipeline,
  given: Overrides,
  format: Format,
): Promise<Shape> {
  const envelope = findEnvelope(source.glimpse);
  const notes = [...envelope.notes];
  // A format with a shape of its own gives records that are ready.
  const isOpen = !source.isTable && !format.supplies;
  const each =
    (given.each ?? (isOpen && findList(source.glimpse, limits, (path) => envelope.holds(path)))) || undefined;
  if (each && !given.each)
    notes.push(`Each item of the list ${listed([each])} is a record. --no-each reads the message as one.`);
  const records = new Records(source, each, limits, format);

  let survey = await surveyOf(records, envelope, given, (given.where ?? envelope.where) || undefined);
  const findNarrow = (): Shape['narrow'] =>
    format.joins || survey.profile.rows === 0 ? undefined : narrowOf(survey, records, given);
  const judgeKinds = (): Kinds => findKinds(survey.labels, survey.profile.sample, survey.measurements);
  let narrow = findNarrow();
  let kinds: Kinds = narrow || format.joins || survey.profile.rows === 0 ? {} : judgeKinds();
  if (
    narrow &&
    survey.profile.sample.some((row) => narrow!.value.of(row) === undefined && !row.has(narrow!.name.field))
  )
    kinds = {
      where: `has(${spelled(narrow.name.field)})`,
      note: '"where" leaves out records of another kind, which name no value.',
    };
  if (!kinds.arePartial && kinds.note && given.where === undefined) {
    notes.push(kinds.note);
    if (kinds.where) {
      survey = await surveyOf(records, envelope, given, both(survey.where, kinds.where));
      narrow = findNarrow();
      kinds = narrow ? {} : judgeKinds();
    }
  }
  const isPartial = Boolean(format.joins ?? (kinds.arePartial && given.pivot !== false));
  return { ...survey, records, each, narrow, isPartial, notes };
}

/** Undefined if the default will do. */
export async function findTimeFormat(
  { records, where, time }: Shape,
  origin: string,
): Promise<string | undefined> {
  const judge = new TimeFormatJudge();
  for await (const batch of time.length > 0 ? records.read(where) : []) {
    for (const { row } of batch) if (timeText(row, time)) judge.see(timeText(row, time));
    if (judge.isPlain) break;
  }
  return judge.verdict(origin);
}
