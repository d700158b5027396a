import { ByteReader, ByteWriter } from '../../common/bytes.js';
import { entryIn } from '../../common/maps.js';
import { byKey, type ChangeLog, entriesOf, entryKey, type State } from './stage.js';

type Group = string | null;

export interface Part {
  readonly count: number;
  readonly snapshot: Uint8Array;
}

export function countOf(parts: readonly Part[]): number {
  return parts.reduce((sum, part) => sum + part.count, 0);
}

/** The input under which a closed pane's merged summary is kept. */
export const MERGED = '';

/**
 * The summaries that the solve stage holds, by pane, group and input. State entries:
 *   ["part", start, group, input]   count: float | summary: bytes
 */
export class WaitingPanes {
  private readonly panes = new Map<number, Map<Group, Map<string, Part>>>();

  constructor(
    private readonly log: ChangeLog,
    restored: State,
  ) {
    for (const [[startMs, group, input], bytes] of entriesOf<[number, Group, string]>(restored, 'part')) {
      const reader = new ByteReader(bytes, 'A waiting summary');
      this.partsFor(startMs, group).set(input, { count: reader.float(), snapshot: reader.bytes() });
    }
  }

  private partsFor(startMs: number, group: Group): Map<string, Part> {
    const groups = entryIn(this.panes, startMs, () => new Map<Group, Map<string, Part>>());
    return entryIn(groups, group, () => new Map<string, Part>());
  }

  starts(): number[] {
    return [...this.panes.keys()].sort((a, b) => a - b);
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
    this.log.set(entryKey('part', startMs, group, input), () =>
      new ByteWriter().float(part.count).bytes(part.snapshot).finish(),
    );
  }

  delete(startMs: number, group: Group): void {
    const groups = this.panes.get(startMs);
    for (const input of groups?.get(group)?.keys() ?? [])
      this.log.delete(entryKey('part', startMs, group, input));
    groups?.delete(group);
    if (groups?.size === 0) this.panes.delete(startMs);
  }
}
