import { entryIn } from '../../../common/maps.js';
import {
  isMissingWord,
  isNotFiniteWord,
  numberOf,
  parseNumber,
} from '../../../connectors/formats/numbers.js';
import { textOf } from '../../../connectors/formats/rows.js';
import { seededRandom } from '../../../operators/core/random.js';
import { FeatureStatistics } from '../../readings/advisor.js';

const SAMPLE_SIZE = 5000;
const MAX_DISTINCT = 10_000;
export const MAX_COLUMNS = 3000;
/** Words for "no reading" that a pipeline must list. */
const ABSENT = /^(unavailable|unknown|offline|error|invalid|undefined)$/i;

/** A record's fields by their paths. */
export type Row = Map<string, unknown>;

export function numberIn(value: unknown): number {
  return typeof value === 'number'
    ? value
    : typeof value === 'string'
      ? parseNumber(value)
      : typeof value === 'bigint'
        ? Number(value)
        : NaN;
}

export function hasValue(row: Row, name: string): boolean {
  const value = row.get(name) ?? '';
  return typeof value !== 'string' || !isMissingWord(value);
}

/** An even sample of what it is offered. */
export class Reservoir<Item> {
  offered = 0;
  readonly items: Item[] = [];
  private readonly random = seededRandom('profile');

  offer(make: () => Item): void {
    const slot = this.offered++ < SAMPLE_SIZE ? this.items.length : Math.floor(this.random() * this.offered);
    if (slot < SAMPLE_SIZE) this.items[slot] = make();
  }
}

export class Column {
  present = 0;
  numbers = 0;
  isWhole = true;
  /** It labels the record, even if it looks like a number. */
  isTag = false;
  /** How often a value was one more than the one before. */
  steps = 0;
  readonly distinct = new Set<string>();
  readonly statistics = new FeatureStatistics();
  readonly absentWords = new Set<string>();
  private absent = 0;
  private switches = 0;
  private lists = 0;
  /** How many lists of numbers had each length. */
  private readonly lengths = new Map<number, number>();
  private last = NaN;

  constructor(readonly name: string) {}

  add(value: unknown): void {
    if (Array.isArray(value)) return this.addList(value);
    const text = textOf(value);
    if (text === undefined || isMissingWord(text) || isNotFiniteWord(text)) return;
    this.present++;
    if (this.distinct.size < MAX_DISTINCT) this.distinct.add(text);
    const number = numberIn(value);
    if (!Number.isFinite(number)) {
      if (Number.isFinite(numberOf(value))) this.switches++;
      else if (ABSENT.test(text) && this.absentWords.add(text)) this.absent++;
      return;
    }
    this.numbers++;
    this.isWhole &&= Number.isInteger(number);
    if (number === this.last + 1) this.steps++;
    this.last = number;
    this.statistics.add(number);
  }

  private addList(list: readonly unknown[]): void {
    this.present++;
    this.lists++;
    if (list.every((item) => Number.isFinite(numberIn(item))))
      this.lengths.set(list.length, (this.lengths.get(list.length) ?? 0) + 1);
  }

  get isNumeric(): boolean {
    return !this.isTag && this.numbers > 0.9 * (this.present - this.absent);
  }

  /** True and false, or on and off. */
  get isSwitch(): boolean {
    return this.switches > 0.9 * (this.present - this.absent);
  }

  get isList(): boolean {
    return this.lists > this.present / 2;
  }

  /** Set if it is nearly always a list of that many numbers. */
  get vectorLength(): number | undefined {
    return [...this.lengths].find(([, count]) => count > 0.9 * this.present)?.[0];
  }
}

/** What a pass over the data shows: counts for every column, and an even sample of whole rows. */
export class Profile {
  private readonly byName = new Map<string, Column>();
  private readonly reservoir = new Reservoir<Row>();

  get rows(): number {
    return this.reservoir.offered;
  }

  get sample(): Row[] {
    return this.reservoir.items;
  }

  get columns(): Column[] {
    return [...this.byName.values()];
  }

  add(row: Row): void {
    for (const [name, value] of row) {
      if (this.byName.size < MAX_COLUMNS || this.byName.has(name))
        entryIn(this.byName, name, () => new Column(name)).add(value);
    }
    this.reservoir.offer(() => row);
  }
}
