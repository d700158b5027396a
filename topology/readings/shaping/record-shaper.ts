// The steps of shaping that look at one record alone.
import { isUtf8 } from 'node:buffer';
import { FRAME_BYTES, schemaIdOf } from '../../../connectors/formats/framing.js';
import { PathFinder } from '../../../connectors/formats/paths.js';
import { type FieldRef, foldName, type MessageFacts, textOf } from '../../../connectors/formats/rows.js';
import type { Expression } from '../../pipeline/expression.js';
import { groupParts, nameOf } from '../../pipeline/fields.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { fieldsIn, type Shaping } from '../../pipeline/shaping.js';
import { fieldFault, MissingValues, NO_SINGLE_VALUE } from '../missing-values.js';
import type { Fault, Reason } from '../rejection.js';
import { Evaluator, type Getter, type Row } from './evaluator.js';

/** Bytes that are no text go by their hexadecimal digits, so that two never get one name. */
export function textOfBytes(bytes: Buffer | null | undefined): string | undefined {
  if (!bytes) return undefined;
  const isFramedJson =
    schemaIdOf(bytes, 0, bytes.length) >= 0 &&
    /^[{"]/.test(bytes.toString('latin1', FRAME_BYTES, FRAME_BYTES + 1));
  const text = isFramedJson ? bytes.subarray(FRAME_BYTES) : bytes;
  return text.toString(isUtf8(text) ? 'utf8' : 'hex');
}

function factReader(fact: string, finder: PathFinder): (message: MessageFacts) => unknown {
  if (fact === '$topic') return (message) => message.topic();
  if (fact === '$key') return (message) => textOfBytes(message.key());
  const path = fact.slice(fact.indexOf('.') + 1);
  if (fact.startsWith('$key')) return (message) => finder.find(textOfBytes(message.key()), path);
  return (message) => {
    const headers = message.headers();
    if (headers.has(path)) return textOfBytes(headers.get(path));
    const near = [...headers].filter(([name]) => foldName(path).startsWith(foldName(name)));
    return finder.find(Object.fromEntries(near.map(([name, bytes]) => [name, textOfBytes(bytes)])), path);
  };
}

/** A condition's verdict on a row, or why it has none. */
export type Test = (row: Row) => boolean | Fault;

export function testOf(
  where: Expression,
  placeOf: (field: Expression) => number,
  missing: MissingValues,
): Test {
  const evaluator = evaluatorOf('source.where', placeOf, missing);
  const holds = evaluator.truth(where);
  return (row) => holds(row) ?? evaluator.takeFault()!;
}

function evaluatorOf(
  subject: string,
  placeOf: (field: Expression) => number,
  missing: MissingValues,
): Evaluator {
  const field = (expression: Expression): Getter => {
    const place = placeOf(expression);
    return (row) => row[place];
  };
  return new Evaluator(subject, { field }, missing);
}

/** Gives each record its row, filters it, and reads what labels it: its time, device, attribute and group. */
export class RecordShaper {
  /** Why the last label could not be computed. Whoever reports it clears it. */
  fault: Fault | undefined;
  readonly time: readonly Getter[];
  readonly device: Getter | undefined;
  readonly attribute: Getter | undefined;
  readonly group: Getter | undefined;
  /** Undefined if every record passes. */
  readonly test: Test | undefined;
  readonly missing: MissingValues;
  private readonly facts: ((message: MessageFacts) => unknown)[];
  private readonly row: unknown[];

  constructor(
    private readonly pipeline: Pipeline,
    private readonly shaping: Shaping,
  ) {
    const { where, joins, time, device, attribute, group, inputs, facts } = shaping;
    const finder = new PathFinder(pipeline.limits);
    this.missing = new MissingValues(pipeline.source.missing);
    this.facts = facts.map((fact) => factReader(fact, finder));
    this.row = new Array<unknown>(inputs.length + facts.length);
    this.time = time.map((part) => this.getter(part, 'time', 'bad-time'));
    this.device = device && this.getter(device, 'device', 'missing-device');
    this.attribute = attribute && this.getter(attribute, 'the attribute', 'missing-attribute');
    this.group =
      group.length > 1
        ? this.joinedGroup()
        : group.map((part) => this.getter(part, 'groupBy', 'missing-group')).at(0);

    const test = where && joins !== 'plain' ? testOf(where, this.placeOf, this.missing) : undefined;
    const places = fieldsIn(where).map(this.placeOf);
    this.test = test && joins ? (row) => places.some((at) => row[at] === undefined) || test(row) : test;
  }

  /** Where a field is in a row, or -1. */
  readonly placeOf = (expression: Expression): number => {
    const { inputs, facts } = this.shaping;
    const { field, origin } = expression as Extract<Expression, { type: 'field' }>;
    return origin === 'message' ? inputs.length + facts.indexOf(String(field)) : inputs.indexOf(field);
  };

  /** Called before the records of each message. */
  begin(message: MessageFacts): void {
    const first = this.shaping.inputs.length;
    for (let at = 0; at < this.facts.length; at++) this.row[first + at] = this.facts[at](message);
  }

  /** A format's values, followed by the message's facts. */
  rowOf(values: Row): Row {
    if (this.facts.length === 0) return values;
    for (let at = 0; at < this.shaping.inputs.length; at++) this.row[at] = values[at];
    return this.row;
  }

  /** A field as it is, or what an expression gives. If that fails, `fault` says why under `reason`. */
  getter(expression: Expression, subject: string, reason: Reason): Getter {
    if (expression.type === 'field') {
      const place = this.placeOf(expression);
      return (row) => row[place];
    }
    const evaluator = evaluatorOf(subject, this.placeOf, this.missing);
    const get = evaluator.value(expression);
    return (row) => {
      const value = get(row);
      if (value === undefined) this.fault ??= { ...evaluator.takeFault()!, reason };
      return value;
    };
  }

  takeFault(): Fault | undefined {
    const { fault } = this;
    this.fault = undefined;
    return fault;
  }

  private joinedGroup(): Getter {
    const names: FieldRef[] = groupParts(this.pipeline).map(nameOf);
    const parts = this.shaping.group.map((part) => this.getter(part, 'groupBy', 'missing-group'));
    return (row) => {
      const texts = parts.map((get) => textOf(get(row)));
      const absent = texts.indexOf(undefined);
      if (absent < 0) return texts.join('/');
      this.fault ??= fieldFault('missing-group', names[absent], NO_SINGLE_VALUE);
      return undefined;
    };
  }
}
