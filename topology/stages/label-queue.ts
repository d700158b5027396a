import { z } from 'zod';
import { ByteReader, ByteWriter } from '../../common/bytes.js';
import { entryIn } from '../../common/maps.js';
import { sumBy } from '../../common/sum-by.js';
import { type ChangeLog, entriesOf, entryKey, type State } from '../change-log.js';
import type { Windows } from '../pipeline/windows.js';
import type { Model } from '../updates/model.js';
import { labelled, type ModelFinder, NOT_YET, type Unlabelled } from './labelling.js';
import type { StageContext } from './stage.js';

type Group = string | null;

/** An entry is written once, and labelled in one step. */
const ROWS_PER_ENTRY = 2000;
const SHED =
  'More than limits.heldRecords readings are ahead of their partition and wait for a model. Those furthest ahead get null labels.';
const savedRows = z.array(z.string());

type Row = [shown: Unlabelled['shown'], coordinates: number[], attribute: string, key: string | null];

/** Readings of one group and pane, in the order in which they came. */
interface Entry {
  readonly paneMs: number;
  readonly number: number;
  /** Each a Row as JSON text, which takes a fraction of the objects' memory. */
  readonly rows: string[];
  isStored: boolean;
}

function encodeRow({ shown, coordinates, attribute, key }: Unlabelled): string {
  return JSON.stringify([shown, [...coordinates], attribute, key && key.toString('base64')] satisfies Row);
}

function decodeRow(text: string): Unlabelled {
  const [shown, coordinates, attribute, key] = JSON.parse(text) as Row;
  return {
    shown,
    coordinates: Float64Array.from(coordinates),
    attribute,
    key: key === null ? null : Buffer.from(key, 'base64'),
  };
}

/**
 * Labels readings, and keeps those whose model is not known yet, so that a clock that is far ahead holds up no reading
 * behind it. Its entries are  ["unlabelled", group, pane, number]  a JSON list of rows.
 */
export class LabelQueue {
  /** Of the readings that wait. */
  count = 0;
  /** Each group's entries, by pane and then by number. No list is empty. */
  private readonly groups = new Map<Group, Entry[]>();
  private nextNumber = 0;
  private hasShed = false;

  constructor(
    private readonly windows: Windows,
    private readonly modelOf: ModelFinder,
    private readonly log: ChangeLog,
    restored: State,
  ) {
    for (const [[group, paneMs, number], bytes] of entriesOf<[Group, number, number]>(
      restored,
      'unlabelled',
    )) {
      const rows = new ByteReader(bytes, 'Readings that wait for a label').json(savedRows);
      entryIn(this.groups, group, () => []).push({ paneMs, number, rows, isStored: true });
      this.count += rows.length;
      this.nextNumber = Math.max(this.nextNumber, number + 1);
    }
    for (const entries of this.groups.values())
      entries.sort((a, b) => a.paneMs - b.paneMs || a.number - b.number);
  }

  offer(reading: Unlabelled, group: Group, timeMs: number, context: StageContext): void {
    const paneMs = this.windows.paneOf(timeMs);
    const model = this.modelOf(group, timeMs);
    const firstMs = this.groups.get(group)?.[0].paneMs ?? Infinity;
    // It must not overtake earlier readings. One with no model may lie in the far future, so only its own pane counts.
    const isBehindOthers = model ? firstMs <= paneMs : firstMs === paneMs;
    if (model === NOT_YET || isBehindOthers) this.keep(reading, group, paneMs);
    else emit(reading, model, context);
  }

  private keep(reading: Unlabelled, group: Group, paneMs: number): void {
    const entries = entryIn(this.groups, group, () => []);
    const at = entries.findLastIndex((entry) => entry.paneMs <= paneMs);
    let entry = entries[at] as Entry | undefined;
    if (entry?.paneMs !== paneMs || entry.isStored || entry.rows.length >= ROWS_PER_ENTRY) {
      const fresh: Entry = (entry = { paneMs, number: this.nextNumber++, rows: [], isStored: false });
      entries.splice(at + 1, 0, fresh);
      this.log.set(keyOf(group, fresh), () => {
        fresh.isStored = true;
        return new ByteWriter().json(fresh.rows).finish();
      });
    }
    entry.rows.push(encodeRow(reading));
    this.count++;
  }

  /** Labels the readings whose model is known by now. True if it was asked to stop before the last. */
  release(context: StageContext): boolean {
    for (const [group, entries] of this.groups) {
      while (entries.length > 0) {
        const model = this.modelOf(group, entries[0].paneMs);
        if (model === NOT_YET) break;
        this.letGo(group, entries.shift()!, model, context);
        if (context.shouldYield?.()) return true;
      }
    }
    return false;
  }

  /** Until no more than `most` wait in panes after `afterMs`, gives null labels to those that are furthest ahead. */
  shed(afterMs: number, most: number, context: StageContext): void {
    if (this.count <= most) return;
    let excess = this.count - this.countThrough(afterMs) - most;
    if (excess <= 0) return;
    const all = [...this.groups].flatMap(([group, entries]) => entries.map((entry) => ({ group, entry })));
    all.sort((a, b) => b.entry.paneMs - a.entry.paneMs || b.entry.number - a.entry.number);
    for (const { group, entry } of all) {
      if (excess <= 0 || context.shouldYield?.()) break;
      excess -= entry.rows.length;
      this.letGo(group, this.groups.get(group)!.pop()!, undefined, context);
    }
    if (!this.hasShed) context.emit({ type: 'advice', text: SHED });
    this.hasShed = true;
  }

  /** For an entry that has been taken out of its list. */
  private letGo(group: Group, entry: Entry, model: Model | undefined, context: StageContext): void {
    for (const row of entry.rows) emit(decodeRow(row), model, context);
    this.count -= entry.rows.length;
    this.log.delete(keyOf(group, entry));
    if (this.groups.get(group)!.length === 0) this.groups.delete(group);
  }

  /** How many wait in panes that start by `timeMs`. */
  countThrough(timeMs: number): number {
    return sumBy([...this.groups.values()], (entries) =>
      sumBy(entries, ({ paneMs, rows }) => (paneMs <= timeMs ? rows.length : 0)),
    );
  }

  /** Whether `test` holds for the earliest pane that waits in some group. */
  hasFirst(test: (group: Group, paneMs: number) => boolean): boolean {
    return [...this.groups].some(([group, [{ paneMs }]]) => test(group, paneMs));
  }
}

const keyOf = (group: Group, { paneMs, number }: Entry): string =>
  entryKey('unlabelled', group, paneMs, number);

function emit(reading: Unlabelled, model: Model | undefined, context: StageContext): void {
  context.emit({ type: 'scored', scored: labelled(reading, model), key: reading.key });
}
