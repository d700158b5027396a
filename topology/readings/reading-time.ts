import { type FieldRef, textOf } from '../../connectors/formats/rows.js';
import { timeParser } from '../../connectors/formats/time.js';
import type { Pipeline } from '../pipeline/schema.js';
import { fieldFault } from './missing-values.js';
import type { Fault } from './rejection.js';

/** Gives the time whose `count` parts stand from `first` on, or NaN. */
export type TimeReader = (values: readonly unknown[], first: number, count: number) => number;

export function timeReader({ time }: Pipeline): TimeReader {
  const parse = timeParser(time ?? {});
  return (values, first, count) => {
    if (count === 1) return parse(values[first]);
    const parts = values.slice(first, first + count).map(textOf);
    return parts.includes(undefined) ? NaN : parse(parts.join(' '));
  };
}

export function timeFault({ time }: Pipeline, field: FieldRef): Fault {
  const problem = time?.format
    ? `does not match time.format (${time.format})`
    : 'is not an ISO 8601 or epoch time; set time.format';
  return fieldFault('bad-time', field, problem);
}
