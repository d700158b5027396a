import { numberOf } from '../../../connectors/formats/numbers.js';
import { PathFinder } from '../../../connectors/formats/paths.js';
import { MAX_COORDINATE } from '../../../operators/core/geometry/points.js';
import { toUnitLength } from '../../../operators/core/geometry/unit-length.js';
import type { Expression } from '../../pipeline/expression.js';
import type { Pipeline } from '../../pipeline/schema.js';
import type { ShapedFeature } from '../../pipeline/shaping.js';
import { fieldFault, MissingValues } from '../missing-values.js';
import type { Fault } from '../rejection.js';
import { Evaluator, type Getter, type Row } from './evaluator.js';
import { roll } from './rolling.js';

type Rolling = Extract<Expression, { type: 'rolling' }>;

/** What a rolling function or a derived feature gave for the reading in hand. */
interface Result {
  value: unknown;
  fault?: Fault;
}

/** Writes one feature's values. */
type Step = (row: Row, values: unknown[]) => Fault | undefined;

/** Computes a reading's features from the fields that they are made of. */
export class Deriver {
  /** The features that are fields as they stand: where each is in a row, and where it goes. */
  private readonly copies: number[] = [];
  private readonly steps: Step[] = [];
  private readonly derived = new Map<unknown, Result>();
  private readonly missing: MissingValues;
  private rollingCount = 0;
  private histories: number[][] = [];
  private timeMs = NaN;

  /** `placeOf` says where in a row a field is. */
  constructor(
    private readonly pipeline: Pipeline,
    features: readonly ShapedFeature[],
    private readonly placeOf: (field: Expression) => number,
  ) {
    this.missing = new MissingValues(pipeline.source.missing);
    let at = 0;
    for (const feature of features) {
      if (feature.isDerived) this.steps.push(this.derivedStep(feature, at));
      else if (feature.vector) this.steps.push(this.vectorStep(feature, at));
      else this.copies.push(placeOf(feature.expression), at);
      at += feature.vector?.length ?? 1;
    }
  }

  /** Writes the features to the start of `values`. `histories` are those of the reading's device, and are moved on. */
  derive(row: Row, values: unknown[], timeMs = NaN, histories = this.histories): Fault | undefined {
    const { copies, steps } = this;
    this.timeMs = timeMs;
    this.histories = histories;
    for (let at = 0; at < copies.length; at += 2) values[copies[at + 1]] = row[copies[at]];
    // Every step runs, since a rolling function must see its value though another feature fails.
    let first: Fault | undefined;
    for (let at = 0; at < steps.length; at++) {
      const fault = steps[at](row, values);
      first ??= fault;
    }
    return first;
  }

  private derivedStep({ name, expression, isCategory }: ShapedFeature, at: number): Step {
    const subject = `the feature ${JSON.stringify(name)}`;
    const rolled: ((row: Row) => void)[] = [];
    const reading =
      <Value>(result: Result): Getter<Value> =>
      () => {
        evaluator.fault ??= result.fault;
        return result.value as Value;
      };
    const evaluator: Evaluator = new Evaluator(
      subject,
      {
        field: (field) => {
          if (field.origin === 'derived') return reading(this.derived.get(field.field)!);
          const place = this.placeOf(field);
          return (row) => row[place];
        },
        rolling: (call) => {
          const [result, operand] = [{ value: NaN }, evaluator.number(call.operands[0])];
          const slot = this.rollingCount++;
          rolled.push((row) => this.roll(call, slot, operand(row), evaluator.takeFault(), subject, result));
          return reading<number>(result);
        },
      },
      this.missing,
    );
    const get = isCategory ? evaluator.value(expression) : evaluator.number(expression);
    const result: Result = { value: NaN, fault: undefined };
    this.derived.set(name, result);
    return (row, values) => {
      for (let next = 0; next < rolled.length; next++) rolled[next](row);
      values[at] = result.value = get(row);
      return (result.fault = evaluator.takeFault());
    };
  }

  private roll(
    call: Rolling,
    slot: number,
    value: number,
    fault: Fault | undefined,
    subject: string,
    result: Result,
  ): void {
    result.value = NaN;
    // Squares of anything larger would leave a history that cannot be stored.
    if (Math.abs(value) > MAX_COORDINATE)
      fault = { reason: 'out-of-range', detail: `${subject} has a value beyond ${MAX_COORDINATE}` };
    if ((result.fault = fault)) return;
    const rolled = roll(call, (this.histories[slot] ??= []), value + 0, this.timeMs);
    if (rolled === undefined)
      result.fault = {
        reason: 'no-history',
        detail: `${subject} needs an earlier reading of its device, for ${call.name}`,
      };
    else if (!Number.isFinite(rolled))
      result.fault = {
        reason: 'not-finite',
        detail: `${subject} divides by zero: its device has two readings at one time`,
      };
    else result.value = rolled;
  }

  private vectorStep({ name, expression, vector }: ShapedFeature, first: number): Step {
    const { missing } = this;
    const { length, normalize } = vector!;
    const [place, finder] = [this.placeOf(expression), new PathFinder(this.pipeline.limits)];
    const numbers = new Float64Array(length);
    return (row, values) => {
      const list = finder.opened(row[place]) as ArrayLike<unknown>;
      if (missing.has(list)) return fieldFault('missing-feature', name, 'is missing');
      if (!Array.isArray(list) && !ArrayBuffer.isView(list))
        return fieldFault('not-a-number', name, 'is not a list of numbers');
      if (list.length !== length)
        return fieldFault('not-a-number', name, `has ${list.length} values, and its length is ${length}`);
      for (let at = 0; at < length; at++) {
        const value: unknown = list[at];
        numbers[at] = numberOf(value);
        if (!Number.isFinite(numbers[at]) || (missing.listed.size > 0 && missing.has(value)))
          return missing.faultOf(`${name}.${at}`, value);
      }
      if (normalize && !toUnitLength(numbers))
        return fieldFault('not-finite', name, 'is all zeros, which cannot be normalized');
      for (let at = 0; at < length; at++) values[first + at] = numbers[at];
      return undefined;
    };
  }
}
