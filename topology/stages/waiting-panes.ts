import { ByteReader, ByteWriter } from '../../common/bytes.js';
import { entryIn } from '../../common/maps.js';
import { type ChangeLog, entriesOf, entryKey, type State } from '../change-log.js';
import { byKey } from './stage.js';

type Group = string | null;

export interface Part {
  readonly count: number;
  readonly snapshot: Uint8Array;
  /** In place of a snapshot: why the readings could not be summarized. */
  readonly fault?: string;
}

export function encodePart({ count, snapshot, fault }: Part): Uint8Array {
  const writer = new ByteWriter().float(count).bytes(snapshot);
  return (fault === undefined ? writer : writer.text(fault)).finish();
}

export function decodePart(bytes: Uint8Array, what: string): Part {
  const reader = new ByteReader(bytes, what);
  return {
    count: reader.float(),
    snapshot: reader.bytes(),
    fault: reader.isAtEnd ? undefined : reader.text(),
  };
}

export function countOf(parts: readonly Part[]): number {
  return parts.reduce((sum, part) => sum + part.count, 0);
}

/** The input under which a closed pane's merged summary is kept. */
export const MERGED = '';

/**
 * The summaries that the solve stage holds, by pane, group and input. State entries:
 *   ["part", start, group, input]   count: float | summary: bytes | fault: text, if it has one
 */
export class WaitingPanes {
  private readonly panes = new Map<number, Map<Group, Map<string, Part>>>();

  constructor(
    private readonly log: ChangeLog,
    restored: State,
  ) {
    for (const [[startMs, group, input], bytes] of entriesOf<[number, Group, string]>(restored, 'part')) {
      this.partsFor(startMs, group).set(input, decodePart(bytes, 'A waiting summary'));
    }
  }

  private partsFor(startMs: number, group: Group): Map<string, Part> {
    const groups = entryIn(this.panes, startMs, () => new Map<Group, Map<string, Part>>());
    return entryIn(groups, group, () => new Map<string, Part>());
  }

  starts(): number[] {
    return [...this.panes.keys()].sort((a, b) => a - b);
  }

  /** Whether the pane has a summary of this group or, without one, of any. */
  has(startMs: number, group?: Group): boolean {
    const groups = this.panes.get(startMs);
    return groups !== undefined && (group === undefined || groups.has(group));
  }

  groups(startMs: number): Iterable<Group> {
    return this.panes.get(startMs)?.keys() ?? [];
  }

  get(startMs: number, group: Group, input: string): Part | undefined {
    return this.panes.get(startMs)?.get(group)?.get(input);
  }

  /** In the order of their inputs. */
  parts(startMs: number, group: Group): Part[] {
    return [...(this.panes.get(startMs)?.get(group) ?? [])].sort(byKey).map(([, part]) => part);
  }

  set(startMs: number, group: Group, input: string, part: Part): void {
    this.partsFor(startMs, group).set(input, part);
    this.log.set(entryKey('part', startMs, group, input), () => encodePart(part));
  }

  delete(startMs: number, group: Group): void {
    const groups = this.panes.get(startMs);
    for (const input of groups?.get(group)?.keys() ?? [])
      this.log.delete(entryKey('part', startMs, group, input));
    groups?.delete(group);
    if (groups?.size === 0) this.panes.delete(startMs);
  }
}
