import type { MessageFacts, Origin } from '../../../connectors/formats/rows.js';
import type { ChangeLog, State } from '../../change-log.js';
import type { Job } from '../../pipeline/compile.js';
import type { Expression } from '../../pipeline/expression.js';
import { derivedValues } from '../../pipeline/features.js';
import { isRolling, isRouted, readingFields, readsDevice } from '../../pipeline/fields.js';
import { isSameField, type Shaping } from '../../pipeline/shaping.js';
import type { Piece } from '../piece.js';
import type { ReadingDecoder } from '../reading-decoder.js';
import type { ReadingSink, RecordCounts } from '../reading-sink.js';
import type { Fault } from '../rejection.js';
import { Deriver } from './deriver.js';
import { DeviceStore, type Shelf } from './device-store.js';
import type { Getter, Row } from './evaluator.js';
import { describeFields, PieceMaker } from './piece-maker.js';
import { type DeviceState, Pivot, type Slot } from './pivot.js';
import { RecordShaper, type Test, testOf } from './record-shaper.js';

const OVERWRITTEN =
  'Two different values had the same device, name and time, and the later one was kept. If they come from different devices, name the field that tells them apart as "device".';
const SPREAD_HINT =
  '; see source.pivot.every and hold, or source.repartition if a device is spread over partitions';

/** The message in hand. */
export interface CurrentMessage extends MessageFacts {
  readonly origin: () => Origin;
  /** False if the source says itself how far it is complete. */
  readonly isStream: boolean;
}

/** For how long after the start of its last pane a silent device's state can still change a reading. */
function usefulMsOf({ pipeline, windows }: Job, { pivot }: Shaping): number {
  if (derivedValues(pipeline).some(isRolling)) return Infinity;
  return pivot?.holdMs ? pivot.holdMs + 2 * windows.everyMs + windows.graceMs : 0;
}

/** Turns a format's rows into readings: where, then the pivot, then derived features. */
export class Shaper {
  /** For a format that remembers. */
  readonly memory: Shelf<unknown>;
  /** The reader adds the rows that it has seen. A record that waits is taken off, and its reading is added later. */
  seen = 0;
  private readonly store: DeviceStore;
  private readonly records: RecordShaper;
  private readonly deriver: Deriver;
  private readonly pieces: PieceMaker | undefined;
  private readonly pivot: Pivot | undefined;
  /** `source.where`, if it tests joined readings. */
  private readonly testJoined: Test | undefined;
  /** What follows the features among a reading's values. */
  private readonly labels: readonly Getter[];
  private readonly values: unknown[];
  private readonly readsDevice: boolean;
  private sink!: ReadingSink;
  private hasUntimed = false;
  private hasAdvised = false;

  constructor(
    private readonly job: Job,
    private readonly shaping: Shaping,
    private readonly decoder: ReadingDecoder,
    private readonly counts: RecordCounts,
    log?: ChangeLog,
    restored?: State,
  ) {
    const { pipeline, windows } = job;
    const { keepsOrder, features, kept, where, joins } = shaping;
    const records = (this.records = new RecordShaper(pipeline, shaping));
    const placeAmongKept = (field: Expression): number => kept.findIndex((one) => isSameField(one, field));
    this.store = new DeviceStore(pipeline.limits.devices, windows.deviceExpiryMs, log);
    this.memory = this.store.shelf('format', restored);
    this.deriver = new Deriver(pipeline, features, keepsOrder ? placeAmongKept : records.placeOf);
    this.pieces = keepsOrder ? new PieceMaker(pipeline, shaping, records) : undefined;
    this.pivot = keepsOrder
      ? new Pivot(
          job,
          shaping.pivot,
          this.store.shelf('pivot', restored, { usefulMs: usefulMsOf(job, shaping) }),
        )
      : undefined;
    this.testJoined = where && joins && testOf(where, placeAmongKept, records.missing);
    this.readsDevice = readsDevice(pipeline);
    this.labels = [...records.time, records.device, records.attribute, records.group].filter(
      (get) => get !== undefined,
    );
    this.values = new Array<unknown>(readingFields(pipeline).length);
  }

  /** Called before the rows of each message. */
  begin(message: MessageFacts, sink: ReadingSink): void {
    this.sink = sink;
    this.records.begin(message);
  }

  /** Returns why the row is rejected, if it is. */
  row(given: Row, message: CurrentMessage): Fault | undefined | void {
    const { records, labels, values, decoder } = this;
    const row = records.rowOf(given);
    const verdict = records.test?.(row) ?? true;
    if (verdict === false) return void this.counts.filtered++;
    if (verdict !== true) return verdict;
    if (this.pieces) {
      const piece = this.pieces.pieceOf(row, message.timestampMs());
      return 'reason' in piece ? piece : this.piece(piece, message);
    }
    const fault = this.deriver.derive(row, values);
    if (fault) return fault;
    for (let at = 0, first = values.length - labels.length; at < labels.length; at++)
      values[first + at] = labels[at](row);
    return records.takeFault() ?? decoder.decode(values) ?? this.sink.take(decoder, values);
  }

  /** Lets a record wait for the others of its device. */
  piece(piece: Piece, message: CurrentMessage): Fault | undefined {
    const { sink, counts } = this;
    const { pivot: plan } = this.shaping;
    // With `every`, even a value that no feature uses shows that its device is alive in that slot.
    const isUnused = plan !== undefined && piece.cells.length === 0;
    if (Number.isNaN(piece.timeMs)) {
      piece.timeMs = sink.nowMs ?? 0;
      this.hasUntimed = !plan?.everyMs && !plan?.holdMs;
    }
    const waits = !isUnused || (plan.everyMs !== undefined && plan.holdMs > 0);
    const fault =
      sink.admit?.(piece) ??
      (!waits
        ? undefined
        : sink.divert
          ? sink.divert(piece)
          : this.pivot!.add(piece, message.origin, message.isStream, this.finish));
    if (!fault) sink.admitted?.(piece);
    if (fault && !isUnused) return fault;
    // One that was diverted is counted where it arrives.
    const isDiverted = waits && !fault && sink.divert !== undefined;
    if (isUnused && !isDiverted) counts.filtered++;
    else this.seen--;
    return undefined;
  }

  /** Called after the rows of each message. */
  end(): void {
    if (!this.hasUntimed) return;
    this.hasUntimed = false;
    this.pivot!.closeUntimed(this.finish);
  }

  /** Called after each batch. No later one holds a time before `completeThroughMs`. */
  endBatch(completeThroughMs: number | undefined, sink: ReadingSink): void {
    this.sink = sink;
    if (completeThroughMs !== undefined) this.pivot?.sweep(completeThroughMs, this.finish);
    if (this.hasAdvised || !this.pivot?.hasOverwritten) return;
    this.hasAdvised = true;
    sink.advise?.(OVERWRITTEN);
  }

  closeThrough(timeMs: number, sink: ReadingSink): void {
    this.sink = sink;
    this.pivot?.closeThrough(timeMs, this.finish);
  }

  expire(fromMs: number, toMs: number): void {
    this.store.expire(fromMs, toMs, (name) => this.pivot?.isBusy(name) ?? false);
  }

  private readonly finish = (slot: Slot, state: DeviceState): void => {
    const { shaping, counts } = this;
    const isJoined = shaping.pivot !== undefined;
    // A slot that holds nothing of its own is a reading only if the held values complete it.
    if (slot.records === 0 && shaping.kept.some((_, place) => (slot.values[place] ?? '') === '')) return;
    this.seen++;
    if (isJoined) counts.pivoted += slot.records;
    const verdict = this.testJoined?.(slot.values) ?? true;
    if (verdict === false) return void counts.filtered++;
    const fault = verdict === true ? this.complete(slot, state) : verdict;
    if (fault) this.reject(fault, slot, state);
  };

  private complete(
    { timeMs, attribute, values: row, origin }: Slot,
    { device, group, histories }: DeviceState,
  ): Fault | undefined | void {
    const { values, decoder, shaping } = this;
    const fault = this.deriver.derive(row, values, timeMs, histories);
    if (fault) return fault;
    let at = values.length;
    if (group !== null) values[--at] = group;
    if (shaping.attribute) values[--at] = attribute;
    if (this.readsDevice) values[at - 1] = device;
    if (this.job.pipeline.time) values[decoder.features.length] = new Date(timeMs);
    decoder.waited = { device, origin };
    return decoder.decode(values, timeMs) ?? this.sink.take(decoder, values);
  }

  private reject({ reason, detail }: Fault, slot: Slot, { device, group }: DeviceState): void {
    const { pipeline } = this.job;
    const { pivot, kept } = this.shaping;
    const isIncomplete =
      pivot &&
      reason === 'missing-feature' &&
      kept.some((_, place) => (slot.values[place] ?? undefined) === undefined);
    const hint = pipeline.source.topic && !isRouted(pipeline) ? SPREAD_HINT : SPREAD_HINT.split(', or')[0];
    this.sink.reject?.({
      reason,
      detail: isIncomplete ? detail + hint : detail,
      count: 1,
      origin: slot.origin,
      ...(pivot && { records: slot.records }),
      key: device === '' ? null : Buffer.from(device),
      value: describeFields(this.shaping, { timeMs: slot.timeMs, device, group }, slot.values),
    });
  }
}
