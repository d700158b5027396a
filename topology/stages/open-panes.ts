import { ByteReader, ByteWriter } from '../../common/bytes.js';
import { entryIn } from '../../common/maps.js';
import type { Readings, Summary } from '../../operators/contract.js';
import type { Job } from '../pipeline/compile.js';
import type { Pipeline } from '../pipeline/schema.js';
import type { Fault } from '../readings/rejection.js';
import { byKey, type ChangeLog, entriesOf, entryKey, type State } from './stage.js';

type Group = string | null;

export interface OpenPane {
  readonly startMs: number;
  readonly group: Group;
  readonly summary: Summary;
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
 *   ["pane", start, group]   count: float | summary: bytes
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
      const reader = new ByteReader(bytes, 'An open pane');
      this.keep({
        startMs,
        group,
        count: reader.float(),
        summary: job.operator.restore(reader.bytes()),
        isChanged: false,
      });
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

  /** Why a pane that is not open cannot be opened, if so. */
  refusal(startMs: number): Fault | undefined {
    const { limits } = this.job.pipeline;
    const groups = this.panes.get(startMs);
    if (groups && groups.size >= limits.groups) {
      return {
        reason: 'too-many-groups',
        detail: `its pane already has limits.groups (${limits.groups}) groups`,
      };
    }
    if (!groups && this.job.windows.usesWatermarks && this.panes.size >= limits.openPanes) {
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
    const carried = isFresh ? (last.bytes ?? this.find(last.startMs, group)?.summary.carry?.()) : undefined;
    const partition = this.input.slice(this.input.lastIndexOf(':') + 1);
    const summary = operator.open({
      seed: paneSeed(pipeline, group, startMs, partition),
      carried,
    });
    if (summary.carry) this.setCarry(group, { startMs });
    return this.keep({ startMs, group, summary, count: 0, isChanged: false });
  }

  private setCarry(group: Group, carry: Carry): void {
    this.carries.set(group, carry);
    this.log.set(entryKey('carry', group), () =>
      new ByteWriter()
        .float(carry.startMs)
        .bytes(carry.bytes ?? new Uint8Array(0))
        .finish(),
    );
  }

  /** Adds the first `count` of `readings`. */
  add(pane: OpenPane, readings: Readings, count: number): void {
    pane.summary.add(readings, 0, count);
    pane.count += count;
    if (pane.isChanged) return;
    pane.isChanged = true;
    this.log.set(entryKey('pane', pane.startMs, pane.group), () => {
      pane.isChanged = false;
      return new ByteWriter().float(pane.count).bytes(pane.summary.snapshot()).finish();
    });
  }

  /** Hands over, oldest first, every pane that ends by `timeMs`, and forgets it. */
  closeThrough(timeMs: number, send: (pane: OpenPane) => void): void {
    const { everyMs, expireAfterMs } = this.job.windows;
    if (!(this.oldestMs + everyMs <= timeMs)) return;
    const due = [...this.panes].filter(([startMs]) => startMs + everyMs <= timeMs).sort(byKey);
    for (const [startMs, groups] of due) {
      for (const [group, pane] of [...groups].sort(byKey)) {
        send(pane);
        if (this.carries.get(group)?.startMs === startMs)
          this.setCarry(group, { startMs, bytes: pane.summary.carry?.() });
        pane.summary.dispose();
        groups.delete(group);
        this.log.delete(entryKey('pane', startMs, group));
      }
      this.panes.delete(startMs);
    }
    this.oldestMs = Infinity;
    for (const startMs of this.panes.keys()) this.oldestMs = Math.min(this.oldestMs, startMs);

    for (const [group, carry] of this.carries) {
      if (due.length === 0 || due[0][0] - carry.startMs <= expireAfterMs) continue;
      this.carries.delete(group);
      this.log.delete(entryKey('carry', group));
    }
  }

  dispose(): void {
    for (const groups of this.panes.values()) for (const pane of groups.values()) pane.summary.dispose();
    this.panes.clear();
  }
}
