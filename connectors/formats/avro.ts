// A reader compiled for one schema and the wanted fields. It builds no object for a reading, and unlike
// avsc's it keeps longs beyond 2^53 exact, honours logical types, and checks counts before it trusts them.
import { BarycastError } from '../../common/errors.js';
import { suggestion } from '../../common/suggest.js';
import { bytesReader } from './avro-bytes.js';
import { AvroCursor, AvroFault } from './avro-cursor.js';
import type { AvroNode, AvroSchema } from './avro-schema.js';
import { columnOf, type DecodeLimits, type Decoder, type FieldRef, unboxedValues } from './rows.js';

/** A field that is still to be reached: the rest of its path, and its place among the values. */
interface Want {
  readonly path: string[];
  readonly slot: number;
}

type Step = () => void;

const MS_PER_UNIT: Record<string, number> = {
  date: 86_400_000,
  'timestamp-millis': 1,
  'timestamp-micros': 1e-3,
  'timestamp-nanos': 1e-6,
};

class Compiler {
  readonly reached = new Set<number>();
  /** Some message may lack a wanted field. */
  mayLeaveGaps = false;
  private readonly skips = new Map<AvroNode, Step>();

  constructor(
    private readonly cursor: AvroCursor,
    private readonly values: unknown[],
    private readonly maxDepth: number,
  ) {}

  step(node: AvroNode, wants: Want[]): Step {
    const { cursor, values } = this;
    const inside = (name: string): Want[] => {
      // A field's own name may hold dots, as "PM2.5" does.
      const parts = name.split('.');
      return wants
        .filter(({ path }) => parts.every((part, at) => path[at] === part))
        .map(({ path, slot }) => ({ path: path.slice(parts.length), slot }));
    };

    if (wants.length > 0 && ['union', 'array', 'map'].includes(node.kind)) this.mayLeaveGaps = true;
    if (node.kind === 'union') {
      const branches = node.children.map((child) => this.step(child.node, wants));
      return () => (branches[cursor.count()] ?? cursor.mismatch())();
    }
    if (node.kind === 'record') {
      if (wants.length === 0) return this.skipRecord(node);
      const steps = this.fieldSteps(node.children.map((child) => [child.node, inside(child.name)]));
      return () => {
        for (let at = 0; at < steps.length; at++) steps[at]();
      };
    }
    if (node.kind === 'array' || node.kind === 'map') {
      const item = node.children[0].node;
      const skip = this.step(item, []);
      const keys = wants.flatMap(({ path }) => path.slice(0, 1));
      const steps = new Map(keys.map((key) => [key, this.step(item, inside(key))]));
      const keyOf = node.kind === 'map' ? (): string => cursor.text() : String;
      const readItem = (index: number): void => (steps.get(keyOf(index)) ?? skip)();
      return () => cursor.eachItem(readItem);
    }

    const slots = wants.filter(({ path }) => path.length === 0).map(({ slot }) => slot);
    slots.forEach((slot) => this.reached.add(slot));
    if (slots.length === 0 && ['string', 'bytes', 'fixed'].includes(node.kind))
      return () => void cursor.take(node.size ?? cursor.count());
    const read = scalarReader(cursor, slots.length > 0 ? node : { ...node, logicalType: undefined });
    const [first] = slots;
    if (slots.length === 1) return () => void (values[first] = read());
    return () => {
      const value = read();
      for (const slot of slots) values[slot] = value;
    };
  }

  /** Doubles in a row are most of a sensor's record, so they share one step. */
  private fieldSteps(fields: [AvroNode, Want[]][]): Step[] {
    const { cursor, values } = this;
    const isPlainDouble = ([node, wants]: [AvroNode, Want[]]): boolean =>
      node.kind === 'double' && wants.length <= 1 && wants.every(({ path }) => path.length === 0);
    const steps: Step[] = [];
    for (let at = 0; at < fields.length;) {
      const run: number[] = [];
      for (; at < fields.length && isPlainDouble(fields[at]); at++) run.push(fields[at][1][0]?.slot ?? -1);
      for (const slot of run) this.reached.add(slot);
      const slots = Int32Array.from(run);
      steps.push(run.length > 0 ? () => cursor.doubles(slots, values) : this.step(...fields[at++]));
    }
    return steps;
  }

  /** Remembered before its fields are compiled, since a record may contain itself. */
  private skipRecord(node: AvroNode): Step {
    const known = this.skips.get(node);
    if (known) return known;
    const steps: Step[] = [];
    const skip = (): void => {
      if (++this.cursor.depth > this.maxDepth)
        throw new AvroFault('too-large', 'nested deeper than limits.depth');
      for (const step of steps) step();
      this.cursor.depth--;
    };
    this.skips.set(node, skip);
    steps.push(...node.children.map((child) => this.step(child.node, [])));
    return skip;
  }
}

function scalarReader(cursor: AvroCursor, node: AvroNode): () => unknown {
  switch (node.kind) {
    case 'null':
      return () => null;
    case 'boolean':
      return () => cursor.bytes[cursor.take(1)] !== 0;
    case 'float':
      return () => cursor.float();
    case 'double':
      return () => cursor.double();
    case 'string':
      return () => cursor.text();
    case 'enum':
      return () => node.symbols![cursor.count()] ?? cursor.mismatch();
    case 'int':
    case 'long': {
      const unit = MS_PER_UNIT[node.logicalType?.replace('local-', '') ?? ''];
      return unit
        ? () => new Date(unit < 1 ? cursor.count() / Math.round(1 / unit) : cursor.count() * unit)
        : () => cursor.long();
    }
    default:
      return bytesReader(cursor, node);
  }
}

/** A whole value as plain data. */
export function readAvroValue(cursor: AvroCursor, node: AvroNode, depthLeft: number): unknown {
  if (depthLeft < 0) throw new AvroFault('too-large', 'nested deeper than limits.depth');
  const read = (child: AvroNode['children'][number] = cursor.mismatch()): unknown =>
    readAvroValue(cursor, child.node, depthLeft - 1);
  if (node.kind === 'union') return read(node.children[cursor.count()]);
  if (node.kind === 'record')
    return Object.fromEntries(node.children.map((child) => [child.name, read(child)]));
  if (node.kind !== 'array' && node.kind !== 'map') return scalarReader(cursor, node)();
  const entries: [string, unknown][] = [];
  cursor.eachItem(() => entries.push([node.kind === 'map' ? cursor.text() : '', read(node.children[0])]));
  return node.kind === 'map' ? Object.fromEntries(entries) : entries.map(([, value]) => value);
}

/** For messages that are one record, or an array of records. Unless lenient, it refuses a schema that lacks a field. */
export function avroDecoder(
  { root }: AvroSchema,
  fields: readonly FieldRef[],
  limits: DecodeLimits,
  { isLenient = false } = {},
): Decoder {
  const record = root.kind === 'array' ? root.children[0].node : root;
  const names = record.children.map((child) => child.name);
  const wants = fields.map((field, slot) => {
    const [head, ...rest] =
      typeof field === 'number' || columnOf(field, names) >= 0 ? [field] : field.split('.');
    const first = names[columnOf(head, names)] ?? String(head);
    return { path: [...first.split('.'), ...(rest as string[])], slot };
  });
  const cursor = new AvroCursor();
  const values = unboxedValues(fields.length);
  const compiler = new Compiler(cursor, values, limits.depth);
  const step = compiler.step(record, wants);
  const absent = fields.find((_, slot) => !compiler.reached.has(slot));
  if (absent !== undefined && !isLenient) {
    const hint = suggestion(String(absent), names);
    throw new BarycastError(
      'CONFIG',
      `The Avro schema has no field "${absent}" that holds a single value.${hint}`,
    );
  }
  const clearAndStep = (): void => {
    for (let slot = 0; slot < values.length; slot++) values[slot] = undefined;
    step();
  };
  const readRecord = compiler.mayLeaveGaps || absent !== undefined ? clearAndStep : step;

  return (bytes, start, end, sink) => {
    // An array is read twice, so that a damaged one gives no rows at all.
    try {
      cursor.reset(bytes, start, end, limits.arrayLength);
      if (root === record) readRecord();
      else cursor.eachItem(readRecord);
      if (cursor.at !== end) cursor.mismatch();
    } catch (error) {
      if (error instanceof AvroFault) return sink.unreadable(error.reason, error.message);
      throw error;
    }
    if (root === record) return sink.row(values);
    cursor.reset(bytes, start, end, limits.arrayLength);
    cursor.eachItem(() => {
      readRecord();
      sink.row(values);
    });
  };
}
