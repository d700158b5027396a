// Finds the list whose items are the records.
import { entryIn } from '../../../common/maps.js';
import { sumBy } from '../../../common/sum-by.js';
import { isContainer, PathFinder } from '../../../connectors/formats/paths.js';
import type { DecodeLimits } from '../../../connectors/formats/rows.js';
import { scopesIn } from '../../../connectors/formats/tree.js';
import { isNamedLikeTime, leafOf } from '../../readings/field-names.js';
import { isBranch, visitFields } from '../../readings/record-fields.js';
import { isNamedLikeValue } from './names.js';
import { numberIn } from './profile.js';

const NAMED_LIKE_BATCH =
  /data$|metric|reading|sample|value|measure|record|item|batch|point|observation|telemetry|series|row|sensor|device/;
const MAX_DEPTH = 9;
const ITEMS_LOOKED_AT = 20;

/** The names of the fields that hold a number or text, and the lists, in some records. */
interface Contents {
  readonly numbers: Set<string>;
  readonly texts: Set<string>;
  readonly lists: Map<string, (readonly unknown[])[]>;
  /** How many of the records hold a number outside their lists. */
  withNumbers: number;
}

function contentsOf(records: readonly unknown[], finder: PathFinder): Contents {
  const contents: Contents = { numbers: new Set(), texts: new Set(), lists: new Map(), withNumbers: 0 };
  for (const record of records) {
    let hasNumber = false;
    visitFields([record], undefined, finder, {
      maxDepth: MAX_DEPTH,
      keepsWhole: () => true,
      field(field, value) {
        const name = String(field);
        if (Array.isArray(value)) {
          if (value.length > 0 && typeof field === 'string')
            entryIn(contents.lists, name, () => []).push(value);
        } else if (Number.isFinite(numberIn(value)) && !isNamedLikeTime(name)) {
          contents.numbers.add(name);
          hasNumber = true;
        } else if (value !== null) contents.texts.add(name);
      },
    });
    contents.withNumbers += Number(hasNumber);
  }
  return contents;
}

/** How many numbers the items hold, and the rest of the path if they are batches themselves. */
function judge(
  path: string,
  outer: Contents,
  records: number,
  search: (records: unknown[]) => string | undefined,
  finder: PathFinder,
): { path: string; weight: number } | undefined {
  const lists = outer.lists.get(path)!;
  const items = lists.flatMap((list) => list.slice(0, ITEMS_LOOKED_AT).map((item) => finder.opened(item)));
  const isUneven = lists.some(({ length }) => length !== lists[0].length);
  const weight = sumBy(lists, ({ length }) => length);
  if (!items.some(isBranch)) {
    const areSamples = isUneven && outer.numbers.size === 0 && Number.isFinite(numberIn(items[0]));
    return areSamples && !isNamedLikeTime(path) ? { path, weight } : undefined;
  }
  const deeper = search(items);
  const inner = contentsOf(items, finder);
  const numbers = [...inner.numbers];
  // A list that few messages have is an extra, unless the others are single readings or hold none.
  const isUsual =
    lists.length > records / 2 ||
    weight > outer.withNumbers ||
    (numbers.length > 0 && numbers.every((name) => outer.numbers.has(name)));
  if (!isUsual) return undefined;
  if (deeper !== undefined) return { path: `${path}.${deeper}`, weight };
  const arePairs = inner.texts.size > 0 && numbers.some(isNamedLikeValue);
  const isMain = numbers.length >= outer.numbers.size || NAMED_LIKE_BATCH.test(leafOf(path));
  const isAside = /meta|error|alarm|alert|header/i.test(path) && outer.numbers.size > 0;
  const isTimed = (item: unknown): boolean => Array.isArray(item) && numberIn(item[0]) > 1e9;
  // Unnamed items that are always as many, such as three phases, mean something by their position.
  const areRecords = isUneven || inner.texts.size > 0 || lists[0].length >= 8 || items.every(isTimed);
  return numbers.length > 0 && areRecords && !isAside && (arePairs || isMain)
    ? { path, weight: weight * numbers.length }
    : undefined;
}

/** The path for `source.each`. Undefined if each message is a record, or a plain list of them. */
export function findList(
  trees: readonly unknown[],
  limits: DecodeLimits,
  isEnvelope: (path: string) => boolean,
): string | undefined {
  const finder = new PathFinder(limits);
  function search(records: unknown[], depth: number): string | undefined {
    if (depth > MAX_DEPTH) return undefined;
    const outer = contentsOf(records, finder);
    for (const name of depth === 0 ? outer.numbers : []) if (isEnvelope(name)) outer.numbers.delete(name);
    return [...outer.lists.keys()]
      .filter((path) => depth > 0 || !isEnvelope(path))
      .flatMap(
        (path) => judge(path, outer, records.length, (items) => search(items, depth + 1), finder) ?? [],
      )
      .sort((a, b) => b.weight - a.weight)
      .at(0)?.path;
  }
  const records = trees.filter(isContainer).flatMap((tree) => scopesIn(tree, undefined, finder));
  return search(records.flat(), 0);
}
