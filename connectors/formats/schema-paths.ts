// Whether a schema can supply a field, so that a wrong name is refused before any message is read.
import { refuse } from '../../common/errors.js';
import { suggestion } from '../../common/suggest.js';
import type { FormatOptions } from './format.js';
import { columnOf, type FieldRef } from './rows.js';

export interface SchemaNode {
  /** A record, union, array or map has children. A path may go on into a `string` or an `any`, and into no other. */
  readonly kind: string;
  readonly children: readonly { readonly name: string; readonly node: SchemaNode }[];
}

const ANY: SchemaNode = { kind: 'any', children: [] };

export const isOpen = ({ kind }: SchemaNode): boolean => kind === 'string' || kind === 'any';

/** What a node may be, through unions, and through lists too if `opensLists`. */
function choicesOf(node: SchemaNode, opensLists = false): SchemaNode[] {
  const isOpened = node.kind === 'union' || (opensLists && node.kind === 'array');
  return isOpened ? node.children.flatMap((child) => choicesOf(child.node, opensLists)) : [node];
}

const namesOf = (node: SchemaNode): string[] =>
  node.kind === 'record' ? node.children.map(({ name }) => name) : [];

function childOf(node: SchemaNode, name: string): SchemaNode | undefined {
  if (isOpen(node)) return ANY;
  if (node.kind === 'map' || (node.kind === 'array' && /^\d+$/.test(name))) return node.children[0].node;
  return node.children[columnOf(name, namesOf(node))]?.node;
}

/** For each length of the path's beginning, from 0, the nodes that it may lead to. A name may hold dots. */
function stopsOn(start: SchemaNode, path: string, opensLists = false): Set<SchemaNode>[] {
  const parts = path.split('.');
  const stops = [new Set(choicesOf(start, opensLists)), ...parts.map(() => new Set<SchemaNode>())];
  for (let from = 0; from < parts.length; from++) {
    for (const node of stops[from]) {
      for (let to = from + 1; to <= parts.length; to++) {
        const child = childOf(node, parts.slice(from, to).join('.'));
        for (const choice of child ? choicesOf(child) : []) stops[to].add(choice);
        for (const choice of child && opensLists ? choicesOf(child, true) : []) stops[to].add(choice);
      }
    }
  }
  return stops;
}

/** All that a field may be. Empty if the schema has no such field. */
export function nodesAt(record: SchemaNode, field: FieldRef): SchemaNode[] {
  if (typeof field === 'string') return [...stopsOn(record, field).at(-1)!];
  return record.children.slice(field - 1, field).flatMap(({ node }) => choicesOf(node));
}

/** Throws a CONFIG error for the first of `fields` that no message could have. `title` names the schema. */
export function checkFields(
  record: SchemaNode,
  fields: readonly FieldRef[],
  { each, pivot }: FormatOptions,
  title: string,
  wayOut = '',
): void {
  const lacks = (what: string, path: string, starts: SchemaNode[]): never => {
    const near = starts.flatMap((start) => {
      const stops = stopsOn(start, path, path === each);
      const known = stops.findLastIndex(({ size }) => size > 0);
      const head = path.split('.').slice(0, known);
      return [...stops[known]].flatMap(namesOf).map((name) => [...head, name].join('.'));
    });
    return refuse(`${title} has no ${what}.${suggestion(path, near) || wayOut}`);
  };
  const stops = each === undefined ? [new Set([record])] : stopsOn(record, each, true);
  if (stops.at(-1)!.size === 0) lacks(`list "${each}", which source.each names`, each!, [record]);
  // Under a pivot by name, a feature may be one of the names and no field at all.
  if (each !== undefined && pivot?.name !== undefined) return;
  const scopes = stops.flatMap((stop) => [...stop]);
  const absent = fields.find((field) => scopes.every((scope) => nodesAt(scope, field).length === 0));
  if (absent !== undefined) lacks(`field "${absent}"`, String(absent), scopes);
}
