import { z } from 'zod';
import { asBuffer, ByteReader, ByteWriter } from '../../common/bytes.js';
import { messageDecoder } from '../../connectors/formats/decoder.js';
import { formatOf } from '../../connectors/formats/formats.js';
import { ChangeLog, entriesOf, entryKey, type State, type StateChanges } from '../change-log.js';
import type { Job } from '../pipeline/compile.js';
import { shapingOf } from '../pipeline/shaping.js';
import { describePiece } from '../readings/shaping/piece-maker.js';
import { decodeHandoff, encodeHandoff, type Header, isCurrent, type Sender } from './handoff.js';
import { InputClock, savedInputs } from './input-clock.js';
import { type Arrival, arrivalsAsMessages, lagOf, type RoutedRow, type RowReading } from './routed-rows.js';
import type { SourceStage } from './source-stage.js';
import { inOrder, type StageContext } from './stage.js';

const CLOCK_KEY = entryKey('routed-clock');
const savedClock = z.object({
  inputs: savedInputs,
  isResting: z.boolean(),
  endedAtMs: z.number().nullable(),
});

/** A record of the topic, less the rows that have been handed on. */
interface Waiting {
  readonly header: Header;
  /** In the order of their turns. */
  readonly rows: RoutedRow[];
}

/** The stage that gets the rows. */
export type Follower = Pick<SourceStage, 'process' | 'advanceTo' | 'finish'>;

const byTurn = (a: Arrival, b: Arrival): number => a.row[0] - b.row[0] || inOrder(a.input, b.input);

function waitingOf({ header, payload }: ReturnType<typeof decodeHandoff>): Waiting {
  const rows = JSON.parse(asBuffer(payload).toString()) as RoutedRow[];
  return { header, rows: rows.sort((a, b) => a[0] - b[0]) };
}

/**
 * One partition of the repartition topic. The inputs' records lie there in whatever order they were committed, so
 * their rows wait until every input has passed them, and go on in order of time. Its entries are
 * ["routed", number], what is left of a record, and  ["routed-clock"]  JSON text.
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

    for (const [[number], record] of [...entriesOf<[number]>(restored, 'routed')].sort(
      ([[a]], [[b]]) => a - b,
    ))
      this.keep(number, waitingOf(decodeHandoff(record)));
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
    const decoded = decodeHandoff(record);
    const { header } = decoded;
    if (!isCurrent(header, this.identity)) return;
    if (header.type === 'rows') {
      const waiting = waitingOf(decoded);
      this.save(this.nextNumber, waiting);
      this.keep(this.nextNumber, waiting);
      this.hasRested = false;
      this.shed(context);
    } else if (header.type === 'progress') {
      this.inputs.report(header);
      this.advance(this.inputs.watermarkMs(), this.inputs.endedAtMs(), context);
    } else if (header.type === 'clock') {
      this.hasRested = header.isResting;
      this.advance(header.watermarkMs ?? -Infinity, header.endedAtMs, context);
    }
    this.log.set(CLOCK_KEY, () =>
      new ByteWriter()
        .json({ inputs: this.inputs, isResting: this.hasRested, endedAtMs: this.endedAtMs })
        .finish(),
    );
  }

  private save(number: number, { header, rows }: Waiting): void {
    this.log.set(entryKey('routed', number), () => encodeHandoff(header, Buffer.from(JSON.stringify(rows))));
  }

  private take(number: number, beforeMs: number, arrivals: Arrival[]): void {
    const waiting = this.waiting.get(number)!;
    const { header, rows } = waiting;
    if (rows[0][0] >= beforeMs) return;
    const due = rows.splice(0, rows.findLastIndex(([turnMs]) => turnMs < beforeMs) + 1);
    for (const row of due) arrivals.push({ input: header.input, row });
    this.heldRows -= due.length;
    if (rows.length > 0) return this.save(number, waiting);
    this.waiting.delete(number);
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
