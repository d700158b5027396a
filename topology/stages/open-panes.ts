import { ByteReader, ByteWriter, NO_BYTES } from '../../common/bytes.js';
import { entryIn } from '../../common/maps.js';
import type { Readings, Summary } from '../../operators/contract.js';
import { type ChangeLog, entriesOf, entryKey, type State } from '../change-log.js';
import type { Job } from '../pipeline/compile.js';
import type { Pipeline } from '../pipeline/schema.js';
import type { Fault } from '../readings/rejection.js';
import { groupFault } from './group-fault.js';
import { byKey } from './stage.js';
import { decodePart, encodePart } from './waiting-panes.js';

type Group = string | null;

export interface OpenPane {
  readonly startMs: number;
  readonly group: Group;
  /** Gone once the pane has a fault. It then only counts its readings, until solve rejects them. */
  summary?: Summary;
  fault?: string;
  count: number;
  /** Already noted for the next checkpoint. */
  isChanged: boolean;
}

export function paneSeed({ seed }: Pipeline, group: Group, startMs: number, partition: string): string {
  return JSON.stringify([seed, group, startMs, partition]);
}

/** The pane that a group opened last, and what it left behind once it closed. */
interface Carry {
  readonly startMs: number;
  readonly bytes?: Uint8Array;
}

/**
 * The summaries of one input partition that still take readings. State entries:
 *   ["pane", start, group]   count: float | summary: bytes | fault: text, if it has one
 *   ["carry", group]         start: float | carried: bytes, empty while that pane is open
 */
export class OpenPanes {
  /** The start of the oldest, or Infinity. */
  oldestMs = Infinity;
  private readonly panes = new Map<number, Map<Group, OpenPane>>();
  private readonly carries = new Map<Group, Carry>();

  constructor(
    private readonly job: Job,
    private readonly input: string,
    private readonly log: ChangeLog,
    restored: State,
  ) {
    for (const [[startMs, group], bytes] of entriesOf<[number, Group]>(restored, 'pane')) {
      const { count, snapshot, fault } = decodePart(bytes, 'An open pane');
      const summary = fault === undefined ? job.operator.restore(snapshot) : undefined;
      this.keep({ startMs, group, count, summary, fault, isChanged: false });
    }
    for (const [[group], bytes] of entriesOf<[Group]>(restored, 'carry')) {
      const reader = new ByteReader(bytes, 'A carried summary');
      const [startMs, carried] = [reader.float(), reader.bytes()];
      this.carries.set(group, { startMs, bytes: carried.length > 0 ? carried : undefined });
    }
  }

  private keep(pane: OpenPane): OpenPane {
    entryIn(this.panes, pane.startMs, () => new Map()).set(pane.group, pane);
    this.oldestMs = Math.min(this.oldestMs, pane.startMs);
    return pane;
  }

  find(startMs: number, group: Group): OpenPane | undefined {
    return this.panes.get(startMs)?.get(group);
  }

  /** Panes that have closed, and only wait to be sent, do not count. */
  hasOpen(count: number, watermarkMs: number): boolean {
    const isOpen = (startMs: number): boolean => startMs + this.job.windows.everyMs > watermarkMs;
    if (this.panes.size < count) return false;
    return isOpen(this.oldestMs) || [...this.panes.keys()].filter(isOpen).length >= count;
  }

  /** The end of the newest pane that is over at `timeMs`. */
  lastEndMs(timeMs: number): number {
    const ends = [...this.panes.keys()].map((startMs) => startMs + this.job.windows.everyMs);
    return ends.reduce((lastMs, endMs) => (endMs <= timeMs ? Math.max(lastMs, endMs) : lastMs), -Infinity);
  }

  /** Why a pane that is not open cannot be opened, if so. */
  refusal(startMs: number, watermarkMs: number): Fault | undefined {
    const { limits } = this.job.pipeline;
    const groups = this.panes.get(startMs);
    if (groups && groups.size >= limits.groups) {
      return {
        reason: 'too-many-groups',
        detail: `its pane already has limits.groups (${limits.groups}) groups`,
      };
    }
    if (!groups && this.job.windows.usesWatermarks && this.hasOpen(limits.openPanes, watermarkMs)) {
      return {
        reason: 'too-many-panes',
        detail: `limits.openPanes (${limits.openPanes}) panes are already open`,
      };
    }
    return undefined;
  }

  open(startMs: number, group: Group): OpenPane {
    const { operator, pipeline, windows } = this.job;
    const last = this.carries.get(group);
    const isFresh = last !== undefined && startMs - last.startMs <= windows.expireAfterMs;
    const carried = isFresh ? (last.bytes ?? this.find(last.startMs, group)?.summary?.carry?.()) : undefined;
    const partition = this.input.slice(this.input.lastIndexOf(':') + 1);
    const pane = this.keep({
      startMs,
      group,
      summary: undefined,
      fault: undefined,
      count: 0,
      isChanged: false,
    });
    try {
      pane.summary = operator.open({ seed: paneSeed(pipeline, group, startMs, partition), carried });
    } catch (error) {
      this.spoil(pane, error);
    }
    if (pane.summary?.carry) this.setCarry(group, { startMs });
    return pane;
  }

  private spoil(pane: OpenPane, error: unknown): void {
    pane.fault = groupFault(this.job, error);
    pane.summary?.dispose();
    pane.summary = undefined;
  }

  private setCarry(group: Group, carry: Carry): void {
    this.carries.set(group, carry);
    this.log.set(entryKey('carry', group), () =>
      new ByteWriter()
        .float(carry.startMs)
        .bytes(carry.bytes ?? NO_BYTES)
        .finish(),
    );
  }

  /** Adds the first `count` of `readings`. */
  add(pane: OpenPane, readings: Readings, count: number): void {
    try {
      pane.summary?.add(readings, 0, count);
    } catch (error) {
      this.spoil(pane, error);
    }
    pane.count += count;
    if (pane.isChanged) return;
    pane.isChanged = true;
    this.log.set(entryKey('pane', pane.startMs, pane.group), () => {
      pane.isChanged = false;
      return encodePart({ ...pane, snapshot: pane.summary?.snapshot() ?? NO_BYTES });
    });
  }

  /** Hands over, oldest first, up to `most` of the panes that end by `timeMs`, and forgets them. */
  closeThrough(timeMs: number, send: (pane: OpenPane) => void, most = Infinity): void {
    const { everyMs, expireAfterMs } = this.job.windows;
    const firstMs = this.oldestMs;
    if (!this.holdsDue(timeMs)) return;
    const due = [...this.panes].filter(([startMs]) => startMs + everyMs <= timeMs).sort(byKey);
    for (const [startMs, groups] of due) {
      for (const [group, pane] of groups) {
        if (most-- <= 0) break;
        send(pane);
        if (this.carries.get(group)?.startMs === startMs)
          this.setCarry(group, { startMs, bytes: pane.summary?.carry?.() });
        pane.summary?.dispose();
        groups.delete(group);
        this.log.delete(entryKey('pane', startMs, group));
      }
      if (groups.size === 0) this.panes.delete(startMs);
    }
    this.oldestMs = Infinity;
    for (const startMs of this.panes.keys()) this.oldestMs = Math.min(this.oldestMs, startMs);

    if (this.oldestMs === firstMs) return;
    for (const [group, carry] of this.carries) {
      if (firstMs - carry.startMs <= expireAfterMs) continue;
      this.carries.delete(group);
      this.log.delete(entryKey('carry', group));
    }
  }

  holdsDue(timeMs: number): boolean {
    return this.panes.size > 0 && this.oldestMs + this.job.windows.everyMs <= timeMs;
  }

  dispose(): void {
    for (const groups of this.panes.values()) for (const pane of groups.values()) pane.summary?.dispose();
    this.panes.clear();
  }
}
