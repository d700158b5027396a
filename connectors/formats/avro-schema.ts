// Checks only what decides the layout of the bytes. Writers differ in the names, defaults, aliases and sort
// orders that they allow, and none of those is needed to read what they wrote.
import { readFileSync } from 'node:fs';
import { BarycastError, messageOf, refuse } from '../../common/errors.js';
import { parseExactly } from './json-text.js';

const PRIMITIVES = ['null', 'boolean', 'int', 'long', 'float', 'double', 'bytes', 'string'];
const COMPLEX = ['record', 'error', 'enum', 'fixed', 'array', 'map'];

/** A schema with its names resolved. avsc's own types drop logical types, and refuse much that Java writes. */
export interface AvroNode {
  readonly kind: string;
  /** The full name of a record, an enum or a fixed. */
  readonly name?: string;
  readonly logicalType?: string;
  /** Of a decimal. NaN if the schema gives something other than a number. */
  readonly scale?: number;
  readonly size?: number;
  readonly symbols?: string[];
  /** A record's fields, a union's branches, or the one item type of an array or map. */
  readonly children: { name: string; node: AvroNode; default?: unknown }[];
}

export interface AvroSchema {
  readonly root: AvroNode;
  readonly text: string;
}

/** Python writes a default of NaN or Infinity as a bare word, which is not JSON. */
export function schemaJsonOf(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const json = parseExactly(text);
    if (json === undefined) throw error;
    return json;
  }
}

/** `references` define names that the schema uses. */
export function parseAvroSchema(json: unknown, references: unknown[] = []): AvroSchema {
  const named = new Map<string, AvroNode>();
  for (const reference of references) resolve(reference, '', named);
  return { root: resolve(json, '', named), text: JSON.stringify(json) };
}

export function loadAvroSchema(path: string): AvroSchema {
  try {
    const text = readFileSync(path, 'utf8').replace(/^\uFEFF/, '');
    const { root } = parseAvroSchema(schemaJsonOf(text));
    // The file's own digits, since parsing rounds a default of 2^63 - 1 to one that a registry refuses.
    return { root, text: text.replace(/("(?:[^"\\]|\\.)*")|\s+/g, '$1') };
  } catch (cause) {
    throw new BarycastError('CONFIG', `Cannot use ${path} as an Avro schema: ${messageOf(cause)}`, { cause });
  }
}

const isText = (value: unknown): value is string => typeof value === 'string';
const attribute = (value: unknown): number | undefined =>
  value === undefined || typeof value === 'number' ? value : NaN;

function resolve(raw: unknown, outerNamespace: string, named: Map<string, AvroNode>): AvroNode {
  if (isText(raw)) {
    if (PRIMITIVES.includes(raw)) return { kind: raw, children: [] };
    return (
      named.get(`${outerNamespace}.${raw}`) ??
      named.get(raw) ??
      named.get(`.${raw}`) ??
      refuse(`the type ${JSON.stringify(raw.slice(0, 200))} is not defined`)
    );
  }
  if (Array.isArray(raw)) {
    return {
      kind: 'union',
      children: raw.map((type) => ({ name: '', node: resolve(type, outerNamespace, named) })),
    };
  }
  if (typeof raw !== 'object' || raw === null) refuse('a type is missing');
  const given = raw as Record<string, unknown>;
  const { type } = given;
  if (!isText(type) || ![...PRIMITIVES, ...COMPLEX].includes(type))
    return resolve(type, outerNamespace, named);

  const kind = type === 'error' ? 'record' : type;
  let namespace = outerNamespace;
  let fullName: string | undefined;
  if (isText(given.name) && ['record', 'enum', 'fixed'].includes(kind)) {
    if (isText(given.namespace)) namespace = given.namespace;
    fullName = given.name.includes('.') ? given.name : `${namespace}.${given.name}`;
    namespace = fullName.slice(0, fullName.lastIndexOf('.'));
  }
  const node: AvroNode = {
    kind,
    name: fullName?.replace(/^\./, ''),
    logicalType: isText(given.logicalType) ? given.logicalType : undefined,

    scale: attribute(given.scale),
    size: kind === 'fixed' ? sizeOf(given) : undefined,
    symbols: kind === 'enum' ? symbolsOf(given) : undefined,
    children: [],
  };
  if (fullName) named.set(fullName, node);
  if (kind === 'array' || kind === 'map') {
    const item = kind === 'array' ? given.items : given.values;
    node.children.push({ name: '', node: resolve(item, namespace, named) });
  }
  for (const field of kind === 'record' ? fieldsOf(given) : [])
    node.children.push({
      name: field.name,
      node: resolve(field.type, namespace, named),
      default: field.default,
    });
  return node;
}

function sizeOf({ size }: Record<string, unknown>): number {
  return typeof size === 'number' && Number.isInteger(size) && size >= 0
    ? size
    : refuse('a fixed needs a size');
}

function symbolsOf({ symbols }: Record<string, unknown>): string[] {
  return Array.isArray(symbols) && symbols.every(isText)
    ? symbols
    : refuse('an enum needs a list of symbols');
}

interface RawField {
  readonly name: string;
  readonly type?: unknown;
  readonly default?: unknown;
}

function fieldsOf({ fields }: Record<string, unknown>): RawField[] {
  const isField = (field: unknown): field is RawField => isText((field as Partial<RawField> | null)?.name);
  if (!Array.isArray(fields) || !fields.every(isField)) refuse('a record needs a list of fields with names');
  if (new Set(fields.map(({ name }) => name)).size < fields.length)
    refuse('a record has two fields of one name');
  return fields;
}
