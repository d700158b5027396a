// Finds out whether the records are all of one kind, by which measurements each has.
import { leafOf, listed } from '../../readings/field-names.js';
import { groupRows, type Label, type Namer, valuesOf } from './labels.js';
import { spelled } from './names.js';
import { hasValue, type Row } from './profile.js';

const NAMED_LIKE_KIND =
  /^_*(name|measurement|event|table|action|cmd|command|method|msg|schema)$|(^|_)(type|kind)$|^event_name$/;
/** Kinds of message that only look like readings. */
export const HOLDS_NO_READING =
  /(^|[\W_])(heart_?beat|hb|ping|keep_?alive|status|config\w*|ack|command|cmd|birth|boot|calibration|log|debug|lwt)$/i;
const MOST_KINDS = 50;
const MOST_SPELLED_OUT = 6;

export type Kinds =
  /** Each record holds one of the measurements. */
  | { readonly arePartial: true }
  | { readonly arePartial?: false; readonly where?: string; readonly note?: string };

interface Kind {
  readonly value: string | undefined;
  readonly count: number;
  /** The measurements that most of its records have. */
  readonly fields: string[];
}

/** With the one that holds the most numbers first. */
function kindsOf(groups: Label['groups'], measurements: readonly string[]): Kind[] {
  const weightOf = ({ value = '', count, fields }: Kind): number =>
    HOLDS_NO_READING.test(value) ? 0 : count * fields.length;
  return [...groups]
    .map(([value, rows]) => ({
      value,
      count: rows.length,
      fields: measurements.filter(
        (name) => rows.filter((row) => hasValue(row, name)).length > rows.length / 2,
      ),
    }))
    .sort((a, b) => weightOf(b) - weightOf(a));
}

const isLike = (main: Kind, { fields }: Kind): boolean =>
  main.fields.filter((name) => fields.includes(name)).length > main.fields.length / 2;

function arePartial([main, ...others]: Kind[]): boolean {
  const isPeer = (kind: Kind): boolean =>
    kind.fields.length === 1 && !isLike(main, kind) && kind.count >= main.count / 100;
  return main.fields.length === 1 && others.some(isPeer);
}

function conditionOn({ expression }: Label, kept: Kind[], others: Kind[]): string | undefined {
  const compare = (kinds: Kind[], operator: string): string[] =>
    kinds.map(({ value }) => `${expression} ${operator} ${JSON.stringify(value)}`);
  const isLacking = ({ value }: Kind): boolean => value === undefined;
  if (kept.some(isLacking)) {
    const named = kept.filter((kind) => !isLacking(kind));
    return [`!has(${expression})`, ...compare(named, '==')].join(' || ');
  }
  const has = others.some(isLacking) ? `has(${expression}) && ` : '';
  if (kept.length > MOST_SPELLED_OUT)
    return others.length > MOST_SPELLED_OUT || has ? undefined : compare(others, '!=').join(' && ');
  const any = compare(kept, '==').join(' || ');
  return has && kept.length > 1 ? `${has}(${any})` : has + any;
}

export function findKinds(
  labels: readonly Label[],
  rows: readonly Row[],
  measurements: readonly string[],
): Kinds {
  const signatureOf: Namer = (row) => measurements.map((name) => Number(hasValue(row, name))).join('');
  const named = labels.filter(
    ({ field, groups, stepsAfter, isPath }) =>
      groups.size > 1 &&
      groups.size <= MOST_KINDS &&
      (stepsAfter === undefined
        ? !isPath && (NAMED_LIKE_KIND.test(leafOf(field)) || field === '$topic')
        : stepsAfter === 0),
  );
  for (const label of named) {
    const kinds = kindsOf(label.groups, measurements);
    const readings = kinds.filter(({ value = '' }) => !HOLDS_NO_READING.test(value));
    if (readings.length === 0 || readings[0].fields.length === 0) continue;
    if (arePartial(readings)) return { arePartial: true };
    const kept = readings.filter((kind) => isLike(kinds[0], kind));
    const others = kinds.filter((kind) => !kept.includes(kind));
    const where = others.length > 0 ? conditionOn(label, kept, others) : undefined;
    if (where === undefined) continue;
    const names = listed(others.map(({ value }) => value ?? '(none)'));
    return {
      where,
      note: `"where" leaves out the other kinds of record: ${names}. Draft one of those with --where.`,
    };
  }

  const kinds = kindsOf(groupRows(rows, signatureOf), measurements);
  const [main] = kinds;
  if (arePartial(kinds)) return { arePartial: true };
  // An empty cell or a null is a reading that failed, and should be rejected as one.
  const strangers = rows.filter(
    (row) => main.fields.filter((name) => row.has(name)).length <= main.fields.length / 2,
  );
  const telling = main.fields.find((name) => strangers.every((row) => !row.has(name)));
  if (strangers.length > 0 && telling !== undefined) {
    const theirs = measurements.filter(
      (name) => !main.fields.includes(name) && strangers.some((row) => row.has(name)),
    );
    return {
      where: `has(${spelled(telling)})`,
      note: `"where" leaves out records of another kind, which hold ${theirs.length > 0 ? listed(theirs) : 'none of the features'}.`,
    };
  }
  const mixed = named.find(
    ({ field, stepsAfter }) => stepsAfter === undefined && /type|kind|measurement/.test(leafOf(field)),
  );
  return {
    note:
      mixed &&
      `${listed([mixed.field])} is one of ${listed(valuesOf(mixed))}, all with the same fields. To keep them apart, add "where" or "groupBy".`,
  };
}
