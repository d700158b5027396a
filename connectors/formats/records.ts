// Records that a program holds in memory: objects, or lists of values.
import { pickField } from './paths.js';
import { columnOf, type FieldRef, type Messages, unboxedValues } from './rows.js';

/** A record's wanted values, or why it has none. */
export type Picked = readonly unknown[] | string;

/** The array that it gives may be reused by the next call. */
export type ValuePicker = (record: unknown) => Picked;

/** `columns` names the values of a list. */
export function valuePicker(fields: readonly FieldRef[], columns: readonly string[]): ValuePicker {
  const values = unboxedValues(fields.length);
  const places = fields.map((field) => columnOf(field, columns));
  // With a value too many, nothing says which are meant, unless the fields are column numbers.
  const longest = fields.every((field) => typeof field === 'string') ? columns.length : Infinity;
  return (record) => {
    if (typeof record !== 'object' || record === null) return 'it is not an object or a list of values';
    if (Array.isArray(record) || ArrayBuffer.isView(record)) {
      const list = record as readonly unknown[];
      if (list.length > longest)
        return `it has ${list.length} values, for the ${longest} fields ${columns.join(', ')}`;
      places.forEach((place, at) => (values[at] = list[place]));
    } else fields.forEach((field, at) => (values[at] = pickField(record as Record<string, unknown>, field)));
    return values;
  };
}

/** `count` records as messages with no bytes. The first is line `firstLine`. */
export function memoryMessages(
  count: number,
  firstLine: number,
  valuesOf: (index: number) => Picked,
): Messages {
  return {
    count,
    timestampMs: () => NaN,
    decode(index, sink) {
      const values = valuesOf(index);
      if (typeof values === 'string') sink.unreadable('unparsable', values);
      else sink.row(values);
    },
    origin: (index) => ({ line: firstLine + index }),
    key: () => null,
    value: () => null,
  };
}

/**
 * Copies the fields of `count` records from `from` on into `target`, row after row. It stops before the first
 * record that does not plainly hold a number for each, and returns how many it has copied.
 */
export type NumberCopier = (
  records: readonly unknown[],
  from: number,
  count: number,
  target: Float64Array,
) => number;

/**
 * For plain objects if `keys` are names, and for arrays of as many values if they are indexes. Undefined where Node may not compile code.
 * A loop over the keys is five times as slow as a line for each. The keys are passed as values, and are never in the code.
 */
export function numberCopier(keys: readonly string[] | readonly number[]): NumberCopier | undefined {
  const isList = typeof keys[0] === 'number';
  const lines = keys.map(
    (_, at) => `if (typeof (value = record[key${at}]) !== 'number') break; target[at + ${at}] = value;`,
  );
  const code = `
    const [${keys.map((_, at) => `key${at}`).join()}] = keys;
    return (records, from, count, target) => {
      let row = 0;
      for (let at = 0, value; row < count; row++, at += ${keys.length}) {
        const record = records[from + row];
        if (record == null || record.constructor !== kind${isList ? ` || record.length !== ${keys.length}` : ''}) break;
        ${lines.join('\n')}
      }
      return row;
    };`;
  try {
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- The code holds only our own text and numbers.
    const build = new Function('keys', 'kind', code) as (given: typeof keys, kind: unknown) => NumberCopier;
    return build(keys, isList ? Array : Object);
  } catch (error) {
    if (error instanceof EvalError) return undefined;
    throw error;
  }
}
