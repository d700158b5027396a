import { mayBeConnectDecimal } from '../../connectors/formats/connect.js';
import { isMissingWord, isNotFiniteWord, numberOf, parseNumber } from '../../connectors/formats/numbers.js';
import type { FieldRef } from '../../connectors/formats/rows.js';
import type { Fault, Reason } from './rejection.js';

export const NO_SINGLE_VALUE = 'is missing, or is not a single value';

const DECIMAL_HINT =
  ". If it is a decimal of Kafka Connect's, set decimal.format=NUMERIC or schemas.enable=true on the converter, or decimal.handling.mode=double in Debezium";

export function fieldFault(reason: Reason, field: FieldRef, problem: string): Fault {
  return {
    reason,
    detail: `${typeof field === 'number' ? `column ${field}` : JSON.stringify(field)} ${problem}`,
  };
}

/** Knows which values mean "no reading". */
export class MissingValues {
  /** Those of `source.missing`, as they were written and as numbers. */
  readonly listed: Set<unknown>;

  constructor(listed: readonly (string | number)[]) {
    this.listed = new Set(listed.flatMap((value) => [value, parseNumber(String(value))]));
    this.listed.delete(NaN);
  }

  has(value: unknown): boolean {
    if (value === undefined || value === null || this.listed.has(value)) return true;
    return (
      (typeof value === 'string' && isMissingWord(value)) || (this.listed.size > 0 && this.hasNumber(value))
    );
  }

  /** A switch is no code for "no reading", though it counts as 0 or 1. */
  private hasNumber(value: unknown): boolean {
    return this.listed.has(
      typeof value === 'string' ? parseNumber(value) : typeof value === 'bigint' ? Number(value) : NaN,
    );
  }

  /** Why a field's value is no usable number. */
  faultOf(field: FieldRef, value: unknown): Fault {
    if (this.has(value)) return fieldFault('missing-feature', field, 'is missing');
    const isNotFinite =
      typeof value === 'number' ||
      !Number.isNaN(numberOf(value)) ||
      (typeof value === 'string' && isNotFiniteWord(value));
    return isNotFinite
      ? fieldFault('not-finite', field, 'is NaN or infinite')
      : fieldFault('not-a-number', field, `is not a number${mayBeConnectDecimal(value) ? DECIMAL_HINT : ''}`);
  }
}
