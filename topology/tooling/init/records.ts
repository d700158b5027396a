import type { Format } from '../../../connectors/formats/format.js';
import { FORMATS } from '../../../connectors/formats/formats.js';
import { isContainer, PathFinder } from '../../../connectors/formats/paths.js';
import type { DecodeLimits, FieldRef } from '../../../connectors/formats/rows.js';
import { scopesIn } from '../../../connectors/formats/tree.js';
import { fieldsFilter, isBranch, visitFields } from '../../readings/record-fields.js';
import { MAX_COLUMNS, Profile, type Row } from './profile.js';
import type { ParsedMessage, Source } from './source.js';

const MAX_DEPTH = 9;
/** A shorter list of numbers is more likely a few quantities, such as x, y and z. */
const LEAST_VECTOR_LENGTH = 8;

export interface SourceRecord {
  readonly row: Row;
  readonly message: ParsedMessage;
}

/** Items that carry a name may come in any order, so they are never read by position. */
function keepsWhole(list: readonly unknown[]): boolean {
  const hasText = (value: unknown, depth: number): boolean =>
    typeof value === 'string' ||
    (depth > 0 && isBranch(value) && Object.values(value).some((inner) => hasText(inner, depth - 1)));
  const isNamed = (item: unknown): boolean => isBranch(item) && hasText(item, 2);
  return list.length >= LEAST_VECTOR_LENGTH || list.some(isNamed);
}

/** A source's records after `each`, with their fields laid flat. */
export class Records {
  /** Fields that lie around the list, and not in its items. */
  readonly enclosing = new Set<string>();
  /** Messages that were not in the source's format, in the last pass. */
  unreadable = 0;
  private readonly positions: Set<string>;
  private readonly lists = new Set<string>();
  private readonly finder: PathFinder;

  constructor(
    private readonly source: Source,
    private readonly each: string | undefined,
    limits: DecodeLimits,
    readonly format: Format,
  ) {
    this.positions = new Set(source.numbered);
    this.finder = new PathFinder(limits);
  }

  /** Whether the records are the items of a list within the message. */
  get areItems(): boolean {
    return this.each !== undefined;
  }

  /** Whether the field lies in a list that is read by position. */
  isListed(name: string): boolean {
    return [...this.lists].some((list) => name.startsWith(`${list}.`));
  }

  /** How a pipeline names the field. */
  readonly refOf = (name: string): FieldRef => (this.positions.has(name) ? Number(name) : name);

  async *read(where?: string): AsyncGenerator<SourceRecord[]> {
    const passes = fieldsFilter(where);
    this.unreadable = 0;
    for await (const messages of this.source.parsed()) {
      yield messages.flatMap((message) =>
        this.rowsOf(message)
          .filter(passes)
          .map((row) => ({ row, message })),
      );
    }
  }

  async profile(where?: string): Promise<Profile> {
    const profile = new Profile();
    for await (const records of this.read(where)) for (const { row } of records) profile.add(row);
    for (const column of profile.columns)
      column.isTag = column.isWhole && this.isTag(column.name, profile.sample);
    return profile;
  }

  private isTag(name: string, rows: readonly Row[]): boolean {
    // Line protocol gives what was measured as a number, and OTLP spells its attributes out in "series".
    if (this.format === FORMATS.influx)
      return name !== 'measurement' && rows.some((row) => typeof row.get(name) === 'string');
    if (this.format === FORMATS.otlp)
      return rows.some((row) =>
        ['{', ','].some((mark) => String(row.get('series')).includes(`${mark}${name}=`)),
      );
    return /(^|\.)(tags|labels)\./.test(name);
  }

  rowsOf({ tree, parts }: ParsedMessage): Row[] {
    if (!isContainer(tree)) {
      this.unreadable++;
      return [];
    }
    return scopesIn(tree, this.each, this.finder)
      .filter(([record]) => isContainer(record))
      .map((scopes) => {
        const row: Row = new Map();
        visitFields(scopes, this.each, this.finder, {
          maxDepth: MAX_DEPTH,
          keepsWhole: (list, path) => {
            if (this.lists.size < MAX_COLUMNS) this.lists.add(path);
            return keepsWhole(list);
          },
          field: (field, value, { isEnclosing }) => {
            const name = String(field);
            if (row.has(name) || row.size >= MAX_COLUMNS) return;
            row.set(name, value);
            if (typeof field === 'number') this.positions.add(name);
            if (isEnclosing && this.enclosing.size < MAX_COLUMNS) this.enclosing.add(name);
          },
        });
        if (!parts) return row;
        visitFields([parts], undefined, this.finder, {
          maxDepth: MAX_DEPTH,
          keepsWhole,
          field: (field, value) => void row.set(String(field), value),
        });
        return row;
      });
  }
}
