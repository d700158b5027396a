// From a file's row to Protobuf's bytes, bending each value towards the type that the schema wants.
import type { Writer } from 'protobufjs';
import { isMissingWord, isNotFiniteWord, numberOf } from '../numbers.js';
import { isOpaque } from '../opaque.js';
import { type Container, isContainer } from '../paths.js';
import { columnOf, textOf } from '../rows.js';
import { protobufjs } from './library.js';
import { GROUP_END, type MessageField, type MessageType } from './message-type.js';

/** Its message is the path of the field. */
class Misfit extends Error {}

const MAX_DEPTH = 1000;

function misfit(path: readonly string[]): never {
  throw new Misfit(path.join('.'));
}

/** As text, which keeps every digit. */
function integerOf(value: unknown, kind: string): string | undefined {
  const number = numberOf(value);
  if (!Number.isInteger(number)) return undefined;
  const exact = BigInt(/^-?\d+$/.test(String(value)) ? String(value) : number);
  const bits = kind.endsWith('64') ? 64 : 32;
  const held = /^(u|fixed)/.test(kind) ? BigInt.asUintN(bits, exact) : BigInt.asIntN(bits, exact);
  return held === exact ? String(exact) : undefined;
}

/** A table spells a nested field as one dotted name. */
function memberOf(record: Container, keys: string[], { name, type }: MessageField): unknown {
  const column = columnOf(name, keys);
  if (column >= 0) return record[keys[column]];
  const inner = type ? keys.filter((key) => key.startsWith(`${name}.`)) : [];
  if (inner.length === 0) return undefined;
  return Object.fromEntries(inner.map((key) => [key.slice(name.length + 1), record[key]]));
}

function writeValue(writer: Writer, field: MessageField, value: unknown, path: string[]): unknown {
  const { kind, number, symbols, type } = field;
  writer.uint32(8 * number + field.wireType);
  switch (kind) {
    case 'message':
    case 'group':
      if (kind === 'message') writer.fork();
      writeMessage(writer, type!, type!.wellKnown ? type!.wellKnown.write(value) : value, path);
      return kind === 'message' ? writer.ldelim() : writer.uint32(8 * number + GROUP_END);
    case 'string':
      return writer.string(textOf(value) ?? (isContainer(value) ? JSON.stringify(value) : ''));
    case 'bytes':
      if (value instanceof Uint8Array) return writer.bytes(value);
      return writer.bytes(
        isOpaque(value) ? Buffer.from(value.$bytes, 'hex') : Buffer.from(textOf(value) ?? ''),
      );
    case 'bool':
      return writer.bool([0, 1].includes(numberOf(value)) ? numberOf(value) === 1 : misfit(path));
    case 'enum': {
      const named = [...symbols!].find(([, symbol]) => symbol === value)?.[0];
      return writer.int32(named ?? Number(integerOf(value, 'int32') ?? misfit(path)));
    }
    case 'float':
    case 'double': {
      const isNumber = !Number.isNaN(numberOf(value)) || isNotFiniteWord(textOf(value) ?? '');
      return writer[kind](isNumber ? numberOf(value) : misfit(path));
    }
    case 'int32':
    case 'uint32':
    case 'sint32':
    case 'fixed32':
    case 'sfixed32':
      return writer[kind](Number(integerOf(value, kind) ?? misfit(path)));
    default:
      return writer[kind](integerOf(value instanceof Date ? value.getTime() : value, kind) ?? misfit(path));
  }
}

function writeMessage(writer: Writer, type: MessageType, record: unknown, outer: string[]): void {
  if (!isContainer(record) || Array.isArray(record) || outer.length > MAX_DEPTH) return misfit(outer);
  const keys = Object.keys(record);
  for (const field of type.fields) {
    const value = memberOf(record, keys, field);
    const path = type.wellKnown ? outer : [...outer, field.name];
    const takesText = field.kind === 'string' || (field.type?.wellKnown?.kind ?? 'value') !== 'value';
    const isBlank = value === null || (!takesText && typeof value === 'string' && isMissingWord(value));
    const isSymbol = isBlank && [...(field.symbols?.values() ?? [])].includes(value as string);
    if (value === undefined) continue;
    if (isBlank && !isSymbol) {
      // Left out, it would be read as a zero.
      if (['number', 'boolean'].includes(typeof type.empty[field.name])) misfit(path);
    } else if (field.shape === 'single') writeValue(writer, field, value, path);
    else for (const item of itemsOf(field, value) ?? misfit(path)) writeValue(writer, field, item, path);
  }
}

function itemsOf({ shape }: MessageField, value: unknown): unknown[] | undefined {
  if (Array.isArray(value) || ArrayBuffer.isView(value))
    return shape === 'list' ? Array.from(value as ArrayLike<unknown>) : undefined;
  if (shape === 'list' || !isContainer(value)) return undefined;
  return Object.entries(value).map(([key, item]) => ({ key, value: item }));
}

/** The bytes, or the path of the field that does not fit. */
export function writeProtobuf(type: MessageType, record: unknown): Buffer | { misfit: string } {
  const writer = protobufjs().Writer.create();
  try {
    writeMessage(writer, type, record, []);
    return Buffer.from(writer.finish());
  } catch (error) {
    if (error instanceof Misfit) return { misfit: error.message };
    throw error;
  }
}
