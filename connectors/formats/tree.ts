// From a message that has become plain data to its rows. Any format can end here.
import { tooManyItems } from './json-text.js';
import { type Container, isContainer, PathFinder } from './paths.js';
import type { DecodeLimits, FieldRef, RowSink } from './rows.js';

export interface TreeOptions {
  /** The path of a list whose items are the records. */
  readonly each?: string;
  /** Names for values that come by position. */
  readonly columns?: readonly string[];
}

/** `exactly` gives the same tree with its huge integers as text, if it has any. */
export type TreeReader = (tree: object, sink: RowSink, exactly?: () => unknown) => void;

/** A record and then what encloses it, from the inside out. */
type Scopes = readonly unknown[];

/**
 * The items under `path`, through any lists on the way. What lacks the path is one record itself, so that
 * `source.where` can leave it out, and a stream may mix batches with single readings.
 */
function unpack(scopes: Scopes, path: string, finder: PathFinder, found: Scopes[]): void {
  let [value, rest] = [finder.find(scopes[0], path), ''];
  // The shortest step that leads somewhere, so that every object on the way encloses the items.
  for (let dot = path.indexOf('.'); dot > 0; dot = path.indexOf('.', dot + 1)) {
    const step = finder.opened(finder.find(scopes[0], path.slice(0, dot)));
    if (!isContainer(step) || (Array.isArray(step) && value !== undefined)) continue;
    [value, rest] = [step, path.slice(dot + 1)];
    break;
  }
  value = finder.opened(value);
  if (!isContainer(value)) return void found.push(scopes);
  for (const given of Array.isArray(value) ? (value as unknown[]) : [value]) {
    const item = finder.opened(given);
    // A plain value goes by the name of its list.
    if (rest === '') found.push([isContainer(item) ? item : { [path]: item }, ...scopes]);
    else unpack([item, ...scopes], rest, finder, found);
  }
}

function recordsIn(tree: object): unknown[] {
  const isList = Array.isArray(tree) && (tree.length === 0 || tree.some(isContainer));
  return (isList ? tree : [tree]) as unknown[];
}

/** Each record of a message, with what encloses it. */
export function scopesIn(tree: object, each: string | undefined, finder: PathFinder): Scopes[] {
  const found: Scopes[] = [];
  for (const record of recordsIn(tree)) {
    if (each === undefined) found.push([record]);
    else unpack([record], each, finder, found);
  }
  return found;
}

/** Reads an object, a list of values (by column), or a list of either. */
export function treeReader(
  fields: readonly FieldRef[],
  limits: DecodeLimits,
  { each, columns }: TreeOptions = {},
): TreeReader {
  const values = new Array<unknown>(fields.length);
  const finder = new PathFinder(limits);
  const shortcuts = fields.map((field) => finder.shortcut(field));

  function pick(record: Container, at: number): unknown {
    return (
      (Array.isArray(record) ? undefined : shortcuts[at](record)) ?? finder.pick(record, fields[at], columns)
    );
  }
  function pickWithin(scopes: Scopes, at: number): unknown {
    for (const scope of scopes) {
      const value = isContainer(scope) ? pick(scope, at) : undefined;
      if (value !== undefined) return value;
    }
    return undefined;
  }
  const itemsOf = (tree: object): unknown[] =>
    each === undefined ? recordsIn(tree) : scopesIn(tree, each, finder);

  return (tree, sink, exactly) => {
    finder.brokenLimit = undefined;
    let items = itemsOf(tree);
    if (items.length > limits.arrayLength) return sink.unreadable('too-large', tooManyItems(limits));
    for (let index = 0; index < items.length; index++) {
      const item = items[index];
      const record = each === undefined ? item : (item as Scopes)[0];
      if (!isContainer(record)) {
        sink.unreadable(
          record === null ? 'null-value' : 'unparsable',
          'an item of the array is not an object',
        );
        continue;
      }
      let mayBeRounded = false;
      for (let at = 0; at < fields.length; at++) {
        const value = (values[at] = each === undefined ? pick(record, at) : pickWithin(item as Scopes, at));
        mayBeRounded ||= typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER;
      }
      const exact = mayBeRounded ? exactly?.() : undefined;
      if (mayBeRounded) exactly = undefined;
      if (exact) {
        items = itemsOf(exact);
        index--;
        finder.brokenLimit = undefined;
      } else finder.handOver(values, sink);
    }
  };
}
