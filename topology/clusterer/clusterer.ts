import { BarycastError, refuse } from '../../common/errors.js';
import { disposeWhenForgotten } from '../../common/forgotten.js';
import { memoryMessages, type ValuePicker } from '../../connectors/formats/records.js';
import type { Messages } from '../../connectors/formats/rows.js';
import type { Method } from '../../operators/contract.js';
import { rowOf } from '../../operators/core/geometry/points.js';
import type { Summary } from '../../operators/core/summary.js';
import { withheld } from '../../operators/privacy/local/release.js';
import { compile, type Job } from '../pipeline/compile.js';
import type { Possibly } from '../pipeline/definition.js';
import { firstDifference, summarySettings } from '../pipeline/settings.js';
import { MessageReader } from '../readings/message-reader.js';
import { NumberRows, type Rows } from '../readings/number-rows.js';
import { ReadingBuffer } from '../readings/reading-buffer.js';
import type { Rejection } from '../readings/rejection.js';
import { paneSeed } from '../stages/open-panes.js';
import { publish, type Published } from '../stages/publish.js';
import { mergeIntoSnapshot, solveWindow } from '../stages/solve-window.js';
import { countOf, type Part } from '../stages/waiting-panes.js';
import { Model } from '../updates/model.js';
import { type ClustererDefinition, pipelineOfClusterer } from './definition.js';
import { flatPickerOf, flatWidthOf } from './flat-rows.js';
import { decodeClusterer, encodeClusterer, type SavedClusterer } from './saved.js';

export interface ClustererOptions {
  /** A method of your own, which the definition names in `operator.method`. */
  readonly method?: Method;
}

/** An object with the fields that the definition names, or their values in order: features, device, attribute. */
export type ClustererReading = object;

/** After a row that is not plain numbers, so many are read one by one before the short way is tried again. */
const SLOW_RUN = 256;

const amongMany = ({ origin, detail }: Rejection): string =>
  `readings[${(origin as { line: number }).line}] is wrong: ${detail}. Those before it have been learned.`;

/** The summary that takes readings. Apart from the clusterer, so that it can be freed after that is garbage. */
class OpenSummary {
  constructor(
    public summary: Summary,
    public count: number,
  ) {}

  dispose(): void {
    this.summary.dispose();
  }
}

/** A method at work on readings in memory: what one partition and one group are to a pipeline. */
export class Clusterer {
  private readonly job: Job;
  private readonly definition: unknown;
  private readonly pick: ValuePicker;
  private readonly reader: MessageReader;
  private readonly numberRows: NumberRows | undefined;
  private readonly buffer: ReadingBuffer<OpenSummary>;
  private readonly open: OpenSummary;
  private free: (() => void) | undefined;
  private merged: Part | undefined;
  /** Windows that have been closed and not yet solved. */
  private unsolved = 0;
  private windowsClosed: number;
  private state: Uint8Array | undefined;
  /** Solves take turns, since each may depend on the one before. */
  private lastSolve: Promise<unknown> = Promise.resolve();

  /** @internal */
  constructor(definition: unknown, { method }: ClustererOptions, saved?: SavedClusterer) {
    const job = (this.job = compile(pipelineOfClusterer(definition, method)));
    this.definition = JSON.parse(JSON.stringify(definition));
    this.pick = flatPickerOf(job.pipeline);
    this.reader = new MessageReader(job);
    this.numberRows = NumberRows.of(job);
    this.windowsClosed = saved?.windows ?? 0;
    this.state = saved?.state;
    this.merged = saved?.merged;
    this.open = saved
      ? new OpenSummary(job.operator.restore(saved.open.snapshot), saved.open.count)
      : new OpenSummary(this.openSummary(), 0);
    this.buffer = new ReadingBuffer(job, (open, readings, count) => {
      open.summary.add(readings, 0, count);
      open.count += count;
    });
    this.buffer.aimAt(this.open);
    this.free = disposeWhenForgotten(this, this.open);
  }

  /** Windows are numbered, and stand for equal stretches of a time that begins at 0. */
  private get startMs(): number {
    return this.windowsClosed * this.job.windows.everyMs;
  }

  private openSummary(carried?: Uint8Array): Summary {
    return this.job.operator.open({ seed: paneSeed(this.job.pipeline, null, this.startMs, '0'), carried });
  }

  private checkAlive(): void {
    if (!this.free)
      throw new BarycastError('STATE', 'This clusterer has been disposed of. Create or restore another.');
  }

  /** How many readings the present window holds. */
  get count(): number {
    this.checkAlive();
    return this.open.count + (this.merged?.count ?? 0);
  }

  /** Throws an INPUT error that names the field if the reading is wrong, and then learns nothing of it. */
  learn(reading: ClustererReading): void {
    this.checkAlive();
    this.read(
      memoryMessages(1, 0, () => this.pick(reading)),
      ({ detail }) => `The reading is wrong: ${detail}.`,
    );
  }

  /** As `learn` for each, but faster. A typed array is taken as the values of one reading after another. */
  learnMany(readings: Iterable<ClustererReading> | Float64Array | Float32Array): void {
    this.checkAlive();
    if (Array.isArray(readings)) return this.learnRows(readings, readings.length, (row) => readings[row]);
    if (readings instanceof Float64Array) {
      const width = flatWidthOf(this.job.pipeline);
      if (readings.length % width !== 0)
        throw new BarycastError('INPUT', `${readings.length} values are not ${width} for each reading.`);
      return this.learnRows(readings, readings.length / width, (row) => rowOf(readings, width, row));
    }
    if (ArrayBuffer.isView(readings)) return this.learnMany(Float64Array.from(readings));
    if (typeof readings !== 'object' || !readings || !(Symbol.iterator in readings))
      throw new BarycastError('INPUT', 'learnMany takes a list of readings. For a single one, use learn.');
    let row = 0;
    for (const reading of readings)
      this.read(
        memoryMessages(1, row++, () => this.pick(reading)),
        amongMany,
      );
  }

  private learnRows(rows: Rows, count: number, recordAt: (row: number) => unknown): void {
    const { buffer, numberRows } = this;
    for (let from = 0; from < count;) {
      const taken = buffer.addMany(
        this.startMs,
        (target, room) => numberRows?.embed(rows, from, Math.min(room, count - from), target) ?? 0,
      );
      const slowly = taken > 0 ? 0 : Math.min(SLOW_RUN, count - from);
      this.read(
        memoryMessages(slowly, from, (at) => this.pick(recordAt(from + at))),
        amongMany,
      );
      from += taken + slowly;
    }
  }

  private read(messages: Messages, complaint: (rejection: Rejection) => string): void {
    const { buffer, startMs } = this;
    try {
      this.reader.read(messages, {
        take: (reading) => buffer.add(reading, startMs, reading.device),
        reject(rejection) {
          throw new BarycastError('INPUT', complaint(rejection));
        },
      });
    } finally {
      buffer.flush();
    }
  }

  private parts(): Part[] {
    const { summary, count } = this.open;
    return [
      ...(count > 0 ? [{ count, snapshot: summary.snapshot() }] : []),
      ...(this.merged ? [this.merged] : []),
    ];
  }

  private joined(parts: Part[]): Part | undefined {
    const snapshots = parts.map(({ snapshot }) => snapshot);
    return parts.length === 0
      ? undefined
      : { count: countOf(parts), snapshot: mergeIntoSnapshot(this.job.operator, snapshots) };
  }

  /** Adds the readings of the other's present window to this one's. The other stays as it is. */
  merge(other: Clusterer): void {
    this.checkAlive();
    if (!(other instanceof Clusterer))
      throw new BarycastError(
        'INPUT',
        'merge takes another clusterer. For a snapshot, use restoreClusterer first.',
      );
    other.checkAlive();
    const [key, ours, theirs] =
      firstDifference(summarySettings(this.job.pipeline), summarySettings(other.job.pipeline)) ?? [];
    if (key)
      refuse(`These clusterers cannot be merged: ${key} is ${ours} in this one, and ${theirs} in the other.`);
    this.merged = this.joined([...(this.merged ? [this.merged] : []), ...other.parts()]);
  }

  /** The model of the present window, as it stands. It changes nothing. */
  async solve(): Promise<Model> {
    this.checkAlive();
    const [parts, { startMs }] = [this.parts(), this];
    return this.inTurn(async () => modelOf(await this.publish(parts, startMs)));
  }

  /** The same model as `solve`. The next window starts at once, and its clusters keep their ids from this one. */
  async closeWindow(): Promise<Model> {
    this.checkAlive();
    const [parts, { open, startMs }] = [this.parts(), this];
    this.windowsClosed++;
    if (open.count > 0) {
      const next = this.openSummary(open.summary.carry?.());
      open.dispose();
      Object.assign(open, { summary: next, count: 0 });
    }
    this.merged = undefined;
    this.unsolved++;
    return this.inTurn(async () => {
      try {
        const published = await this.publish(parts, startMs);
        if (parts.length > 0) this.state = published.state;
        return modelOf(published);
      } catch (error) {
        // Its readings go to the present window, so that none is lost.
        this.merged = this.joined([...parts, ...(this.merged ? [this.merged] : [])]);
        throw error;
      } finally {
        this.unsolved--;
      }
    });
  }

  private inTurn(solve: () => Promise<Model>): Promise<Model> {
    const solved = this.lastSolve.then(solve);
    this.lastSolve = solved.catch(() => undefined);
    return solved;
  }

  private async publish(parts: Part[], startMs: number): Promise<Published> {
    const { job } = this;
    const window = {
      group: null,
      endMs: startMs + job.windows.everyMs,
      count: countOf(parts),
      state: this.state ?? 0,
    };
    if (parts.length === 0)
      return publish(job, window, () => Promise.resolve(withheld('This window has no readings.')));
    await job.operator.prepare?.(Infinity);
    return solveWindow(job, { ...window, earlier: [], newest: parts.map(({ snapshot }) => snapshot) });
  }

  /** Bytes from which `restoreClusterer` goes on exactly as this one would. They hold the definition too. */
  snapshot(): Uint8Array {
    this.checkAlive();
    if (this.unsolved > 0)
      throw new BarycastError(
        'STATE',
        'A window is still being closed. Await closeWindow() before snapshot().',
      );
    const { definition, windowsClosed: windows, state, merged, open } = this;
    return encodeClusterer({
      definition,
      windows,
      state,
      merged,
      open: { count: open.count, snapshot: open.summary.snapshot() },
    });
  }

  /** Frees its memory, which is outside JavaScript's heap. A second call does nothing. */
  dispose(): void {
    this.free?.();
    this.free = undefined;
  }
}

/** The windows have no real times, so the update names none. */
const modelOf = ({ update }: Published): Model => new Model({ ...update, window: null });

export function createClusterer(definition: ClustererDefinition, options?: ClustererOptions): Clusterer;
/** For parsed JSON, a user's own method, or a definition whose types are wider than its values. */
export function createClusterer<const Given>(
  definition: Given & Possibly<ClustererDefinition, Given>,
  options?: ClustererOptions,
): Clusterer;
export function createClusterer(definition: unknown, options: ClustererOptions = {}): Clusterer {
  return new Clusterer(definition, options);
}

export function restoreClusterer(snapshot: Uint8Array, options: ClustererOptions = {}): Clusterer {
  const saved = decodeClusterer(snapshot);
  return new Clusterer(saved.definition, options, saved);
}
