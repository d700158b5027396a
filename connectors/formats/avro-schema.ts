import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type avro from 'avsc';
import { BarycastError, messageOf } from '../../common/errors.js';

interface RawSchema {
  readonly type: RawType;
  readonly name?: string;
  readonly namespace?: string;
  readonly logicalType?: string;
  readonly scale?: number;
  readonly size?: number;
  readonly symbols?: string[];
  readonly items?: RawType;
  readonly values?: RawType;
  readonly fields?: { name: string; type: RawType }[];
}
type RawType = string | RawType[] | RawSchema;

/** A schema with its names resolved. avsc's own types would do, but they drop logical types. */
export interface AvroNode extends Pick<RawSchema, 'logicalType' | 'scale' | 'size' | 'symbols'> {
  readonly kind: string;
  /** A record's fields, a union's branches, or the one item type of an array or map. */
  readonly children: { name: string; node: AvroNode }[];
}

export interface AvroSchema {
  readonly root: AvroNode;
  /** For writing. */
  readonly type: avro.Type;
  readonly text: string;
}

/** `references` define names that the schema uses. */
export function parseAvroSchema(json: unknown, references: unknown[] = []): AvroSchema {
  // Loaded only now, since most pipelines have no Avro.
  const { Type } = createRequire(import.meta.url)('avsc') as typeof avro;
  const [registry, named] = [{}, new Map<string, AvroNode>()];
  const parse = (schema: unknown): AvroSchema => ({
    type: Type.forSchema(schema as avro.Schema, { wrapUnions: 'auto', registry }),
    root: resolve(schema as RawType, '', named),
    text: JSON.stringify(schema),
  });
  references.forEach(parse);
  return parse(json);
}

export function loadAvroSchema(path: string): AvroSchema {
  try {
    return parseAvroSchema(JSON.parse(readFileSync(path, 'utf8').replace(/^\uFEFF/, '')));
  } catch (cause) {
    throw new BarycastError('CONFIG', `Cannot use ${path} as an Avro schema: ${messageOf(cause)}`, { cause });
  }
}

function resolve(raw: RawType, outerNamespace: string, named: Map<string, AvroNode>): AvroNode {
  if (typeof raw === 'string') {
    return (
      named.get(`${outerNamespace}.${raw}`) ??
      named.get(raw) ??
      named.get(`.${raw}`) ?? { kind: raw, children: [] }
    );
  }
  if (Array.isArray(raw)) {
    return {
      kind: 'union',
      children: raw.map((type) => ({ name: '', node: resolve(type, outerNamespace, named) })),
    };
  }
  const defines = ['record', 'error', 'enum', 'fixed', 'array', 'map'];
  if (typeof raw.type !== 'string' || (!defines.includes(raw.type) && !raw.logicalType)) {
    return resolve(raw.type, outerNamespace, named);
  }

  const node: AvroNode = { ...raw, kind: raw.type === 'error' ? 'record' : raw.type, children: [] };
  let namespace = raw.namespace ?? outerNamespace;
  if (raw.name) {
    const fullName = raw.name.includes('.') ? raw.name : `${namespace}.${raw.name}`;
    namespace = fullName.slice(0, fullName.lastIndexOf('.'));
    named.set(fullName, node);
  }
  const item = raw.items ?? raw.values;
  for (const { name, type } of raw.fields ?? (item ? [{ name: '', type: item }] : [])) {
    node.children.push({ name, node: resolve(type, namespace, named) });
  }
  return node;
}
