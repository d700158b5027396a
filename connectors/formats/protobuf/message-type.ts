// A message's type as reading and writing need it.
import type { Enum, Field, MapField, Type } from 'protobufjs';
import type { SchemaNode } from '../schema-paths.js';
import { type WellKnown, WELL_KNOWN } from './well-known.js';

export const [VARINT, FIXED_64, SIZED, GROUP_START, GROUP_END, FIXED_32] = [0, 1, 2, 3, 4, 5];

const WIRE_TYPES = {
  ...{ int32: VARINT, uint32: VARINT, sint32: VARINT, int64: VARINT, uint64: VARINT, sint64: VARINT },
  ...{ bool: VARINT, enum: VARINT, string: SIZED, bytes: SIZED, message: SIZED, group: GROUP_START },
  ...{ double: FIXED_64, fixed64: FIXED_64, sfixed64: FIXED_64 },
  ...{ float: FIXED_32, fixed32: FIXED_32, sfixed32: FIXED_32 },
};

export type Kind = keyof typeof WIRE_TYPES;

export interface MessageField {
  readonly name: string;
  readonly number: number;
  readonly kind: Kind;
  readonly wireType: number;
  /** A map is a list of messages with a `key` and a `value`. */
  readonly shape: 'single' | 'list' | 'map';
  readonly type?: MessageType;
  /** Of an enum, by number. */
  readonly symbols?: ReadonlyMap<number, string>;
  /** The other members of its oneof. */
  readonly rivals: readonly string[];
}

export interface MessageType {
  readonly name: string;
  readonly fields: MessageField[];
  readonly byNumber: Map<number, MessageField>;
  /** What a message of no bytes holds. */
  empty: Readonly<Record<string, unknown>>;
  readonly wellKnown?: WellKnown;
}

const [NO_ITEMS, NO_ENTRIES] = [Object.freeze([]), Object.freeze({})];

function zeroOf({ kind, symbols }: MessageField): unknown {
  if (symbols) return symbols.get(0) ?? 0;
  if (kind === 'bytes') return { $bytes: '' };
  return kind === 'string' ? '' : kind === 'bool' ? false : 0;
}

/** Undefined where the bytes tell an absent field from one that is zero, unless the schema states a default. */
function absentValue(field: MessageField, { hasPresence, options }: Field): unknown {
  if (field.shape !== 'single') return field.shape === 'list' ? NO_ITEMS : NO_ENTRIES;
  if (field.type) return undefined;
  if (!hasPresence) return zeroOf(field);
  return field.kind === 'bytes' || field.rivals.length > 0 ? undefined : options?.default;
}

function fill(type: MessageType, fields: MessageField[], absent: (at: number) => unknown): MessageType {
  for (const field of fields) type.byNumber.set(field.number, field);
  type.fields.push(...fields);
  type.empty = Object.fromEntries(fields.map(({ name }, at) => [name, absent(at)]));
  return type;
}

const unfilled = (name: string): MessageType => ({
  name,
  fields: [],
  byNumber: new Map(),
  empty: {},
  wellKnown: WELL_KNOWN.get(name),
});

function singleField(name: string, number: number, kind: Kind): MessageField {
  return { name, number, kind, wireType: WIRE_TYPES[kind], shape: 'single', rivals: [] };
}

const isEnum = (type: Type | Enum): type is Enum => 'valuesById' in type;

/** Of two names for one number, the first. */
const symbolsOf = ({ values }: Enum): Map<number, string> =>
  new Map(
    Object.entries(values)
      .reverse()
      .map(([symbol, number]) => [number, symbol]),
  );

/** One value of a field, whatever its shape. */
function itemOf(field: Field, name: string, number: number): MessageField {
  const { resolvedType: type, delimited, map } = field;
  if (!type) return singleField(name, number, field.type as Kind);
  if (isEnum(type)) return { ...singleField(name, number, 'enum'), symbols: symbolsOf(type) };
  return { ...singleField(name, number, delimited && !map ? 'group' : 'message'), type: messageTypeOf(type) };
}

function fieldOf(field: Field): MessageField {
  const { name, id, repeated, resolvedType, partOf } = field;
  if (field.map) {
    const parts = [
      singleField('key', 1, (field as unknown as MapField).keyType as Kind),
      itemOf(field, 'value', 2),
    ];
    const type = fill(unfilled(name), parts, (at) => (parts[at].type ? undefined : zeroOf(parts[at])));
    return { ...singleField(name, id, 'message'), shape: 'map', type };
  }
  // A registry spells out the entries of a map that came to it compiled.
  const listShape = resolvedType?.options?.map_entry ? 'map' : 'list';
  return {
    ...itemOf(field, name, id),
    shape: repeated ? listShape : 'single',
    rivals: partOf?.oneof.filter((other) => other !== name) ?? [],
  };
}

const compiled = new WeakMap<Type, MessageType>();

/** `source` must have been resolved. */
export function messageTypeOf(source: Type): MessageType {
  let type = compiled.get(source);
  if (type) return type;
  // Remembered before its fields are compiled, since a message may contain itself.
  compiled.set(source, (type = unfilled(source.fullName.slice(1))));
  const fields = source.fieldsArray.map(fieldOf);
  return fill(type, fields, (at) => absentValue(fields[at], source.fieldsArray[at]));
}

/** The shape of the plain data that a message becomes. */
export function outlineOf(type: MessageType, known = new Map<MessageType, SchemaNode>()): SchemaNode {
  if (type.wellKnown) return { kind: type.wellKnown.kind, children: [] };
  if (known.has(type)) return known.get(type)!;
  const children: { name: string; node: SchemaNode }[] = [];
  known.set(type, { kind: 'record', children });
  for (const field of type.fields) {
    const { kind, type: inner } = (field.shape === 'map' && field.type!.byNumber.get(2)) || field;
    const item = inner ? outlineOf(inner, known) : { kind, children: [] };
    const many = { kind: field.shape === 'map' ? 'map' : 'array', children: [{ name: '', node: item }] };
    children.push({ name: field.name, node: field.shape === 'single' ? item : many });
  }
  return known.get(type)!;
}
