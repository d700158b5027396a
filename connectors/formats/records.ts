// Records that a program holds in memory: objects, or lists of values.
import { pickField } from './json.js';
import { columnOf, type FieldRef, type Messages, unboxedValues } from './rows.js';

/** Gives the wanted values of a record, in an array that the next call may reuse. Undefined if it is no record. */
export type ValuePicker = (record: unknown) => readonly unknown[] | undefined;

/** `columns` names the values of a list. */
export function valuePicker(fields: readonly FieldRef[], columns: readonly string[]): ValuePicker {
  const values = unboxedValues(fields.length);
  const places = fields.map((field) => columnOf(field, columns));
  const isInOrder = places.every((place, at) => place === at);
  /** Of the last object that had every field as a key of its own: its keys, and which field each is, or -1. */
  let keys: string[] = [];
  let slots: number[] = [];

  /** Records nearly always share one layout, and walking it is several times as fast as looking names up. */
  function pickAsBefore(record: Record<string, unknown>): boolean {
    let at = 0;
    for (const key in record) {
      if (key !== keys[at]) return false;
      const slot = slots[at++];
      if (slot >= 0) values[slot] = record[key];
    }
    return at > 0 && at === keys.length;
  }

  function pickByName(record: Record<string, unknown>): void {
    fields.forEach((field, at) => (values[at] = pickField(record, field)));
    keys = Object.keys(record);
    slots = keys.map((key) => fields.indexOf(key));
    if (slots.filter((slot) => slot >= 0).length < fields.length) keys = [];
  }

  return (record) => {
    if (typeof record !== 'object' || record === null) return undefined;
    if (Array.isArray(record) || ArrayBuffer.isView(record)) {
      const list = record as readonly unknown[];
      if (isInOrder) return list;
      places.forEach((place, at) => (values[at] = list[place]));
    } else if (!pickAsBefore(record as Record<string, unknown>))
      pickByName(record as Record<string, unknown>);
    return values;
  };
}

/** `count` records as messages with no bytes. The first is line `firstLine`. */
export function memoryMessages(
  count: number,
  firstLine: number,
  valuesOf: (index: number) => readonly unknown[] | undefined,
): Messages {
  return {
    count,
    timestampMs: () => NaN,
    decode(index, sink) {
      const values = valuesOf(index);
      if (values) sink.row(values);
      else sink.unreadable('unparsable', 'it is not an object or a list of values');
    },
    origin: (index) => ({ line: firstLine + index }),
    key: () => null,
    value: () => null,
  };
}
