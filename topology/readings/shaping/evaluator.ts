// Turns an expression into closures over a row of values. Nothing here builds code or looks a name up in an object.
import { numberOf } from '../../../connectors/formats/numbers.js';
import { textOf } from '../../../connectors/formats/rows.js';
import type { Expression } from '../../pipeline/expression.js';
import { fieldFault, type MissingValues } from '../missing-values.js';
import type { Fault } from '../rejection.js';

export type Row = readonly unknown[];
export type Getter<Value = unknown> = (row: Row) => Value;
type Of<Type extends Expression['type']> = Extract<Expression, { type: Type }>;

/** Where the leaves of an expression get their values. A getter that fails sets the evaluator's fault. */
export interface Leaves {
  field(field: Of<'field'>): Getter;
  rolling?(call: Of<'rolling'>): Getter<number>;
}

type Comparison = (a: number | string, b: number | string) => boolean;
const COMPARISONS = new Map<string, Comparison>([
  ['==', (a, b) => a === b],
  ['!=', (a, b) => a !== b],
  ['<', (a, b) => a < b],
  ['<=', (a, b) => a <= b],
  ['>', (a, b) => a > b],
  ['>=', (a, b) => a >= b],
]);
const CONDITIONS = new Set([...COMPARISONS.keys(), '&&', '||', '!', 'has']);
const MATHS = new Map<string, (x: number) => number>([
  ['abs', Math.abs],
  ['sqrt', Math.sqrt],
  ['log', Math.log],
  ['exp', Math.exp],
  ['negative', (x) => -x],
]);

const measureOf = (value: unknown): number => (value instanceof Date ? value.getTime() : numberOf(value));

/** A failure is NaN where a number is wanted, and undefined elsewhere. `fault` then says why. */
export class Evaluator {
  fault: Fault | undefined;

  /** `subject` names, in a fault, the setting or feature that the expressions belong to. */
  constructor(
    private readonly subject: string,
    private readonly leaves: Leaves,
    private readonly missing: MissingValues,
  ) {}

  takeFault(): Fault | undefined {
    const { fault } = this;
    this.fault = undefined;
    return fault;
  }

  private fail(reason: Fault['reason'], problem: string): number {
    this.fault ??= { reason, detail: `${this.subject} ${problem}` };
    return NaN;
  }

  private failOn({ field }: Of<'field'>, value: unknown): number {
    const { reason, detail } = this.missing.faultOf(field, value);
    this.fault ??= { reason, detail: `${detail}, and ${this.subject} needs it` };
    return NaN;
  }

  /** The result of an operation. Operands that have failed have left their own fault. */
  private checked(result: number): number {
    return Number.isFinite(result) ? result : this.fail('not-finite', 'is NaN or infinite');
  }

  number(expression: Expression): Getter<number> {
    if (expression.type === 'field') return this.fieldNumber(expression);
    if (expression.type === 'rolling') return this.leaves.rolling!(expression);
    if (expression.type === 'constant' && typeof expression.value === 'number') {
      const { value } = expression;
      return Number.isFinite(value) ? () => value : () => this.checked(value);
    }
    const computed = expression.type !== 'constant' && this.arithmetic(expression);
    if (computed) return computed;
    const get = this.value(expression);
    return (row) => {
      const number = measureOf(get(row));
      return Number.isFinite(number)
        ? number
        : this.fail('not-a-number', 'gives text where a number is needed');
    };
  }

  private fieldNumber(field: Of<'field'>): Getter<number> {
    const { missing } = this;
    const [get, hasCodes] = [this.leaves.field(field), missing.listed.size > 0 && field.origin !== 'derived'];
    return (row) => {
      const value = get(row);
      const number = typeof value === 'number' ? value : measureOf(value);
      return Number.isFinite(number) && !(hasCodes && missing.has(value))
        ? number
        : this.failOn(field, value);
    };
  }

  /** Undefined for what may give something other than a number. */
  private arithmetic({ name, operands }: Of<'operation' | 'call'>): Getter<number> | undefined {
    if (CONDITIONS.has(name) || name === 'split' || name === 'if') return undefined;
    const all = operands.map((operand) => this.number(operand));
    const [a, b] = all;
    switch (name) {
      case '+':
        return (row) => this.checked(a(row) + b(row));
      case '-':
        return (row) => this.checked(a(row) - b(row));
      case '*':
        return (row) => this.checked(a(row) * b(row));
      case '**':
        return (row) => {
          const [base, power] = [a(row), b(row)];
          // NaN ** 0 is 1.
          return Number.isNaN(base) ? NaN : this.checked(base ** power);
        };
      case '/':
      case '%':
        return (row) => {
          const dividend = a(row);
          const divisor = b(row);
          if (divisor === 0) return this.fail('not-finite', 'divides by zero');
          return this.checked(name === '/' ? dividend / divisor : dividend % divisor);
        };
      case 'min':
      case 'max': {
        const choose = name === 'min' ? Math.min : Math.max;
        return (row) => all.slice(1).reduce((best, get) => choose(best, get(row)), a(row));
      }
      default: {
        const apply = MATHS.get(name)!;
        return (row) => this.checked(apply(a(row)));
      }
    }
  }

  /** A number, a text or a truth. */
  value(expression: Expression): Getter {
    if (expression.type === 'constant') return () => expression.value;
    if (expression.type === 'field') {
      const get = this.leaves.field(expression);
      return (row) => {
        const value = get(row);
        if (typeof value === 'string') return value;
        if (value === undefined || value === null) return void this.failOn(expression, value);
        if (typeof value !== 'object' || value instanceof Date) return value;
        const text = textOf(value);
        if (text === undefined)
          this.fault ??= fieldFault(
            'not-a-number',
            expression.field,
            `is not a single value, and ${this.subject} needs one`,
          );
        return text;
      };
    }
    const { name, operands } = expression;
    if (CONDITIONS.has(name)) return this.truth(expression);
    if (name === 'split') return this.split(operands);
    if (name === 'if') {
      const [test, yes, no] = [this.truth(operands[0]), this.value(operands[1]), this.value(operands[2])];
      const isCoded = (operand: Expression): boolean =>
        operand.type === 'field' && this.missing.listed.size > 0;
      return (row) => {
        const holds = test(row);
        if (holds === undefined) return undefined;
        const [value, operand] = holds ? [yes(row), operands[1]] : [no(row), operands[2]];
        return isCoded(operand) && this.missing.has(value)
          ? void this.failOn(operand as Of<'field'>, value)
          : value;
      };
    }
    const get = this.number(expression);
    return (row) => {
      const number = get(row);
      return Number.isNaN(number) ? undefined : number;
    };
  }

  /** Parts are counted from 0, or back from -1. */
  private split([whole, separator, place]: readonly Expression[]): Getter {
    const [getWhole, getSeparator, getPlace] = [this.value(whole), this.value(separator), this.number(place)];
    return (row) => {
      const [text, mark, at] = [textOf(getWhole(row)), textOf(getSeparator(row)), getPlace(row)];
      const part = mark === undefined || !Number.isInteger(at) ? undefined : text?.split(mark).at(at);
      if (part === undefined) this.fail('missing-feature', 'splits a text that has no such part');
      return part;
    };
  }

  truth(expression: Expression): Getter<boolean | undefined> {
    if (!('operands' in expression) || !CONDITIONS.has(expression.name)) {
      const get = this.number(expression);
      return (row) => {
        const number = get(row);
        return Number.isNaN(number) ? undefined : number !== 0;
      };
    }
    const { name, operands } = expression;
    if (name === 'has') {
      const get = this.leaves.field(operands[0] as Of<'field'>);
      return (row) => {
        const { fault } = this;
        const isThere = !this.missing.has(get(row));
        this.fault = fault;
        return isThere;
      };
    }
    if (COMPARISONS.has(name)) return this.comparison(name, operands);
    const [a, b] = operands.map((operand) => this.truth(operand));
    if (name === '!')
      return (row) => {
        const holds = a(row);
        return holds === undefined ? undefined : !holds;
      };
    // One side may settle it though the other has failed, so the order of conditions does not matter.
    const decisive = name === '||';
    return (row) => {
      const { fault } = this;
      const first = a(row);
      if (first === decisive) return decisive;
      const second = b(row);
      if (second !== decisive) return first === undefined ? undefined : second;
      this.fault = fault;
      return decisive;
    };
  }

  /** Values are compared as numbers wherever both can be, since a table's cells are all text. */
  private comparison(name: string, operands: readonly Expression[]): Getter<boolean | undefined> {
    const compare = COMPARISONS.get(name)!;
    const isEquality = name.endsWith('=') && !/^[<>]/.test(name);
    const isNumeric = (one: Expression): boolean =>
      one.type === 'constant'
        ? typeof one.value === 'number'
        : one.type === 'operation' || one.type === 'rolling';
    if (!isEquality && operands.some(isNumeric)) {
      const [a, b] = operands.map((operand) => this.number(operand));
      return (row) => {
        const left = a(row);
        const right = b(row);
        return Number.isNaN(left + right) ? undefined : compare(left, right);
      };
    }
    const [a, b] = operands.map((operand) => this.value(operand));
    const hasText = operands.some((one) => one.type === 'constant' && typeof one.value === 'string');
    // Beside quoted text, a field is what it says, even "none". Otherwise a code for "no reading" is no value.
    const isAbsent = (operand: Expression, value: unknown): boolean => {
      if (value === undefined) return true;
      if (hasText || operand.type !== 'field' || operand.origin === 'derived' || !this.missing.has(value))
        return false;
      this.failOn(operand, value);
      return true;
    };
    return (row) => {
      const left = a(row);
      const right = b(row);
      if (isAbsent(operands[0], left) || isAbsent(operands[1], right)) return undefined;
      if (isEquality && hasText && typeof left === 'string' && typeof right === 'string')
        return compare(left, right);
      const [x, y] = [measureOf(left), measureOf(right)];
      if (!Number.isNaN(x + y)) return compare(x, y);
      if (!isEquality && (typeof left === 'number' || typeof right === 'number'))
        return void this.fail('not-a-number', 'compares a number with text');
      return compare(textOf(left) ?? '', textOf(right) ?? '');
    };
  }
}
