import { z } from 'zod';
import { asBuffer, ByteReader, ByteWriter } from '../../common/bytes.js';
import { messageDecoder } from '../../connectors/formats/decoder.js';
import { formatOf } from '../../connectors/formats/formats.js';
import { ChangeLog, entriesOf, entryKey, type State, type StateChanges } from '../change-log.js';
import type { Job } from '../pipeline/compile.js';
import { shapingOf } from '../pipeline/shaping.js';
import { describePiece } from '../readings/shaping/piece-maker.js';
import { decodeHandoff, isCurrent, type Sender } from './handoff.js';
import { InputClock, savedInputs } from './input-clock.js';
import { type Arrival, arrivalsAsMessages, lagOf, type RoutedRow, type RowReading } from './routed-rows.js';
import type { SourceStage } from './source-stage.js';
import { inOrder, type StageContext } from './stage.js';

const CLOCK_KEY = entryKey('routed-clock');
const savedClock = z.object({
  /** For each record of which some rows have been handed on: its number, and how many. */
  taken: z.array(z.tuple([z.int(), z.int()])),
  inputs: savedInputs,
  isResting: z.boolean(),
  endedAtMs: z.number().nullable(),
});

interface Waiting {
  readonly input: string;
  /** In the order of their turns. */
  readonly rows: RoutedRow[];
  taken: number;
}

/** The stage that gets the rows. */
export type Follower = Pick<SourceStage, 'process' | 'advanceTo' | 'finish'>;

const byTurn = (a: Arrival, b: Arrival): number => a.row[0] - b.row[0] || inOrder(a.input, b.input);

function waitingOf(record: Uint8Array, taken = 0): Waiting {
  const { header, payload } = decodeHandoff(record);
  const rows = JSON.parse(asBuffer(payload).toString()) as RoutedRow[];
  return { input: header.input, rows: rows.sort((a, b) => a[0] - b[0]), taken };
}

/**
 * One partition of the repartition topic. The inputs' records lie there in whatever order they were committed, so
 * their rows wait until every input has passed them, and go on in order of time. Its entries are
 * ["routed", number], a record as it came, and  ["routed-clock"]  JSON text.
 */
export class RoutedInput {
  /** Set when one run has read every input to its end. */
  endedAtMs: number | null;
  private hasRested: boolean;
  private inputs: InputClock;
  /** In the order in which they came. */
  private readonly waiting = new Map<number, Waiting>();
  private nextNumber = 0;
  private heldRows = 0;
  private readonly log: ChangeLog;
  private readonly reading: RowReading;

  constructor(
    private readonly job: Job,
    private readonly identity: Omit<Sender, 'input'>,
    private readonly follower: Follower,
    restored: State = new Map(),
  ) {
    const { source, limits } = job.pipeline;
    const shaping = shapingOf(job.pipeline)!;
    const decoder = formatOf(source).remembers && messageDecoder(source, shaping.inputs, limits);
    this.reading = { decoder, lagMs: lagOf(job), describe: (piece) => describePiece(shaping, piece) };
    this.log = new ChangeLog(restored);
    const clock = restored.get(CLOCK_KEY);
    const saved = clock && new ByteReader(clock, "A task's clock").json(savedClock);
    this.inputs = new InputClock(job.windows, saved?.inputs);
    this.hasRested = saved?.isResting ?? false;
    this.endedAtMs = saved?.endedAtMs ?? null;
    const taken = new Map(saved?.taken);
    for (const [[number], record] of [...entriesOf<[number]>(restored, 'routed')].sort(
      ([[a]], [[b]]) => a - b,
    ))
      this.keep(number, waitingOf(record, taken.get(number)));
  }

  /** Every input is idle, and no window is left to close. */
  get isResting(): boolean {
    return this.hasRested && this.waiting.size === 0;
  }

  private keep(number: number, waiting: Waiting): void {
    this.waiting.set(number, waiting);
    this.heldRows += waiting.rows.length;
    this.nextNumber = number + 1;
  }

  process(record: Uint8Array, context: StageContext): void {
    const { header } = decodeHandoff(record);
    if (!isCurrent(header, this.identity)) return;
    if (header.type === 'rows') {
      // The memory of a fetch is used again.
      const copy = Uint8Array.from(record);
      this.log.set(entryKey('routed', this.nextNumber), () => copy);
      this.keep(this.nextNumber, waitingOf(copy));
      this.hasRested = false;
      this.shed(context);
    } else if (header.type === 'progress') {
      this.inputs.report(header);
      this.advance(this.inputs.watermarkMs(), this.inputs.endedAtMs(), context);
    } else if (header.type === 'clock') {
      this.hasRested = header.isResting;
      this.advance(header.watermarkMs ?? -Infinity, header.endedAtMs, context);
    }
    this.log.set(CLOCK_KEY, () => {
      const taken = [...this.waiting].flatMap(([number, { taken }]) => (taken > 0 ? [[number, taken]] : []));
      return new ByteWriter()
        .json({ taken, inputs: this.inputs, isResting: this.hasRested, endedAtMs: this.endedAtMs })
        .finish();
    });
  }

  private take(number: number, beforeMs: number, arrivals: Arrival[]): void {
    const waiting = this.waiting.get(number)!;
    const { input, rows } = waiting;
    for (; waiting.taken < rows.length && rows[waiting.taken][0] < beforeMs; waiting.taken++)
      arrivals.push({ input, row: rows[waiting.taken] });
    if (waiting.taken < rows.length) return;
    this.waiting.delete(number);
    this.heldRows -= rows.length;
    this.log.delete(entryKey('routed', number));
  }

  /** What has waited longest is from a clock that is ahead, unless time has stalled. It goes on before its turn. */
  private shed(context: StageContext): void {
    for (const number of this.waiting.keys()) {
      if (this.heldRows <= this.job.pipeline.limits.heldRecords) return;
      const arrivals: Arrival[] = [];
      this.take(number, Infinity, arrivals);
      this.follower.process(arrivalsAsMessages(arrivals, this.reading, false), context);
    }
  }

  private advance(watermarkMs: number, endedAtMs: number | null, context: StageContext): void {
    const arrivals: Arrival[] = [];
    for (const number of this.waiting.keys()) this.take(number, watermarkMs, arrivals);
    if (arrivals.length > 0)
      this.follower.process(arrivalsAsMessages(arrivals.sort(byTurn), this.reading, true), context);
    this.endedAtMs = endedAtMs;
    // An end does not move time on, so that a later run can still take newer readings from the past.
    if (endedAtMs === null) this.follower.advanceTo(watermarkMs - this.reading.lagMs, context);
    else this.follower.finish(endedAtMs, context);
  }

  takeChanges(): StateChanges {
    return this.log.take();
  }
}
