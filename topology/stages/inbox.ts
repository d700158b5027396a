import { z } from 'zod';
import { ByteReader, ByteWriter, NO_BYTES } from '../../common/bytes.js';
import { type ChangeLog, entryKey, type State } from '../change-log.js';
import type { Job } from '../pipeline/compile.js';
import { type Fault, paneRejection } from '../readings/rejection.js';
import { ChunkJoiner } from './chunk-joiner.js';
import { groupFault } from './group-fault.js';
import { decodeHandoff, isCurrent, type Sender, type SummaryChunk } from './handoff.js';
import { InputClock, savedInputs, savedTime } from './input-clock.js';
import { mergeIntoSnapshot } from './solve-window.js';
import type { StageContext } from './stage.js';
import { type Part, WaitingPanes } from './waiting-panes.js';
import { savedCursor, WindowCursor } from './window-cursor.js';

const CLOCK_KEY = entryKey('clock');
const savedClock = savedCursor.extend({ generation: z.int(), inputs: savedInputs, readThroughMs: savedTime });

const LATE: Fault = {
  reason: 'late-summary',
  detail: 'their window was published while their partition was idle or far behind; see window.idleAfter',
};

/**
 * What a stage that reads the summaries topic has heard: the panes that wait, and how far the inputs have
 * come. Beside the entries of WaitingPanes and ChunkJoiner, its state is  ["clock"]  JSON text.
 */
export class Inbox {
  /** For groups that are new. Rises whenever one expires, so that it returns under a higher one. */
  generation: number;
  /** As last heard, for metrics. -Infinity while every input rests. */
  watermarkMs = -Infinity;
  /** Set when one run has read every input to its end. */
  endedAtMs: number | null;
  /** How far the readings themselves have taken time. A watermark that silence has moved further can go back to this. */
  readThroughMs: number;
  readonly cursor: WindowCursor;
  readonly panes: WaitingPanes;
  private inputs: InputClock;
  private readonly joiner: ChunkJoiner;

  constructor(
    private readonly job: Job,
    private readonly identity: Omit<Sender, 'input'>,
    private readonly log: ChangeLog,
    restored: State,
  ) {
    this.panes = new WaitingPanes(log, restored);
    this.joiner = new ChunkJoiner(log, restored);
    const clock = restored.get(CLOCK_KEY);
    const saved = clock && new ByteReader(clock, "A task's clock").json(savedClock);
    this.cursor = new WindowCursor(job, () => this.saveClock(), saved);
    this.generation = saved?.generation ?? identity.generation;
    this.inputs = new InputClock(job.windows, saved?.inputs);
    this.endedAtMs = this.inputs.endedAtMs();
    this.readThroughMs = saved?.readThroughMs ?? -Infinity;
    // Format 1 kept only the inputs' reports.
    if (saved && saved.dataThroughMs === undefined) this.advance(this.inputs.watermarkMs(), this.endedAtMs);
  }

  process(record: Uint8Array, context: StageContext): void {
    const { header, payload } = decodeHandoff(record);
    if (!isCurrent(header, this.identity)) return;
    if (header.type === 'summary') {
      const snapshot = this.joiner.add(header, payload);
      if (snapshot) this.receive(header, snapshot, context);
    } else if (header.type === 'progress') {
      this.inputs.report(header);
      this.advance(this.inputs.watermarkMs(), this.inputs.endedAtMs());
      this.readThroughMs = Math.max(this.readThroughMs, Math.min(this.watermarkMs, this.inputs.frontierMs()));
    } else if (header.type === 'clock') {
      this.inputs = new InputClock(this.job.windows);
      this.advance(header.watermarkMs ?? -Infinity, header.endedAtMs);
      this.readThroughMs = Math.max(this.readThroughMs, header.readThroughMs ?? -Infinity);
      if (header.isResting) this.watermarkMs = -Infinity;
    }
  }

  private advance(watermarkMs: number, endedAtMs: number | null): void {
    Object.assign(this, { watermarkMs, endedAtMs });
    this.cursor.release(watermarkMs, this.panes.starts());
  }

  private receive(header: SummaryChunk, snapshot: Uint8Array, context: StageContext): void {
    const { input, group, paneStartMs, count, fault } = header;
    if (!this.cursor.admit(paneStartMs))
      return context.emit({ type: 'rejection', rejection: paneRejection(LATE, count, header) });
    const part = { count, snapshot, fault };
    // An input that falls idle and wakes again sends a pane in several pieces.
    const earlier = this.panes.get(paneStartMs, group, input);
    this.panes.set(paneStartMs, group, input, earlier ? this.join(earlier, part) : part);
  }

  private join(earlier: Part, later: Part): Part {
    const count = earlier.count + later.count;
    const fault = earlier.fault ?? later.fault;
    if (fault !== undefined) return { count, snapshot: NO_BYTES, fault };
    try {
      return { count, snapshot: mergeIntoSnapshot(this.job.operator, [earlier.snapshot, later.snapshot]) };
    } catch (error) {
      return { count, snapshot: NO_BYTES, fault: groupFault(this.job, error) };
    }
  }

  private saveClock(): void {
    this.log.set(CLOCK_KEY, () => {
      const { cursor, generation, inputs, readThroughMs } = this;
      return new ByteWriter().json({ ...cursor.toJSON(), generation, inputs, readThroughMs }).finish();
    });
  }
}
