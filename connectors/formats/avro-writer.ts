import type { AvroNode, AvroSchema } from './avro-schema.js';
import { avscName, avscType, originalName } from './avro-type.js';
import { isMissingWord, parseNumber } from './numbers.js';
import { withBytesAsText } from './opaque.js';
import { pickField } from './paths.js';
import { timeParser } from './time.js';

const UNITS_PER_MS: Record<string, number> = {
  date: 1 / 86_400_000,
  'timestamp-millis': 1,
  'timestamp-micros': 1000,
};
const parseTime = timeParser({});

/** Bends a value read from a file towards the type that the schema wants. */
function coerce(node: AvroNode, value: unknown, path: string, row: Record<string, unknown>): unknown {
  if (node.kind === 'record') {
    return Object.fromEntries(
      node.children.map((child) => [
        avscName(child.name),
        coerce(child.node, pickField(row, path + child.name), `${path}${child.name}.`, row),
      ]),
    );
  }
  if (node.kind === 'union') {
    const others = node.children.filter((child) => child.node.kind !== 'null');
    const isRecord = others[0]?.node.kind === 'record';
    const isAbsent =
      value === null ||
      (value === undefined && !isRecord) ||
      (typeof value === 'string' && isMissingWord(value));
    if (isAbsent && others.length < node.children.length) return null;
    return others.length === 1 ? coerce(others[0].node, value, path, row) : value;
  }
  if (node.kind === 'array' && Array.isArray(value))
    return value.map((item, at) => coerce(node.children[0].node, item, `${path}${at}.`, row));
  if (node.kind === 'string' || node.kind === 'enum') {
    const text = typeof value === 'number' ? String(value) : withBytesAsText(value);
    return node.kind === 'enum' && typeof text === 'string' ? avscName(text) : text;
  }
  if (typeof value !== 'string') return value;
  if (node.kind === 'boolean') return /^(true|false)$/i.test(value) ? value.toLowerCase() === 'true' : value;
  const perMs = UNITS_PER_MS[node.logicalType?.replace('local-', '') ?? ''];
  if (perMs) return Math.round(parseTime(value) * perMs);
  return ['int', 'long', 'float', 'double'].includes(node.kind) ? parseNumber(value) : value;
}

/** Encodes a file's row, or returns the path of the field that does not fit. */
export type AvroRowEncoder = (row: Record<string, unknown>) => Buffer | { misfit: string };

export function avroRowEncoder({ root }: AvroSchema): AvroRowEncoder {
  const type = avscType(root);
  return (row) => {
    const value =
      root.kind === 'array' ? [coerce(root.children[0].node, row, '', row)] : coerce(root, row, '', row);
    let misfit = '';
    return type.isValid(value, { errorHook: (path: string[]) => (misfit ||= originalName(path.join('.'))) })
      ? type.toBuffer(value)
      : { misfit };
  };
}
