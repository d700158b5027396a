import { z } from 'zod';
import { ByteReader, ByteWriter } from '../../../../common/bytes.js';
import type { Messages } from '../../../../connectors/formats/rows.js';
import { entryKey, type State, type StateChanges } from '../../../change-log.js';
import type { Job } from '../../../pipeline/compile.js';
import { crowdRules, declaredGroups } from '../../../pipeline/privacy-settings.js';
import type { StageContext } from '../../../stages/stage.js';
import type { KeyRing } from '../wire/key-ring.js';
import type { ReportOpener } from '../wire/open-many.js';
import type { KnownPlan, Plan, PublicKey } from '../wire/plan.js';
import { encodeShuffled, extendDigest, type SealedBatch, sealedBatch } from '../wire/shuffled-records.js';
import { Admission, type DropReason, type Report } from './admission.js';
import { type Batch, chunksOf } from './crowd.js';
import type { Dealer } from './dealer.js';

const STATE_KEY = entryKey('shuffle');
const offsets = z.record(z.string(), z.int());
const stateShape = z.object({
  closedThroughMs: z.number(),
  /** By input, where to read from to rebuild every window that is not done. */
  resume: offsets,
  /** Of the window that starts at `closedThroughMs`. `ends` is how far each input had been read. */
  seal: z.object({ ends: offsets, batches: z.array(sealedBatch), emittedRecords: z.int() }).optional(),
  /** The deals of tokens that are complete. */
  dealt: z.array(z.string()).optional(),
});

const RECORDS_PER_COMMIT = 16;

export interface ShuffleOptions {
  readonly generation: number;
  readonly key: PublicKey;
  readonly open: ReportOpener;
  readonly restored: State;
  readonly nowMs: number;
  /** For joint response. */
  readonly dealer?: Dealer;
}

/**
 * Gathers a window's reports from all partitions, and passes on nothing but their set.
 *
 * An aborted transaction can still be read, and two batches that differ by a report would expose it. So a
 * window is first sealed: its offsets and digests are committed with no output. Only then is it emitted,
 * and after a crash only if it can be rebuilt from the input exactly. The driver must commit after every
 * `step` that returns true, before the next. The state, ["shuffle"], holds no report, token or device.
 */
export class ShuffleStage {
  readonly admission: Admission;
  private readonly state: z.output<typeof stateShape>;
  /** By input: the next offset, and the append time before which nothing more will come. */
  private readonly progress = new Map<string, { position: number; reachedMs: number }>();
  private unsent: Iterator<Uint8Array> | undefined;
  private dropped: Partial<Record<DropReason, number>> = {};
  private hasGreeted = false;

  constructor(
    private readonly job: Job,
    private readonly options: ShuffleOptions,
  ) {
    const saved = options.restored.get(STATE_KEY);
    // With no state, any earlier window may already have been released.
    const fresh = { closedThroughMs: job.windows.paneOf(options.nowMs), resume: {} };
    this.state = saved ? new ByteReader(saved, "The shuffler's state").json(stateShape) : fresh;
    this.admission = new Admission(
      job,
      options.open,
      (startMs, { input, offset }) => {
        const { closedThroughMs, seal } = this.state;
        return (
          startMs < closedThroughMs ||
          (startMs === closedThroughMs && seal !== undefined && offset >= (seal.ends[input] ?? 0))
        );
      },
      this.drop,
    );
  }

  readonly drop = (reason: DropReason, count: number): void => {
    if (count > 0) this.dropped[reason] = (this.dropped[reason] ?? 0) + count;
  };

  get closedThroughMs(): number {
    return this.state.closedThroughMs;
  }

  private get closingMs(): number {
    return this.state.closedThroughMs + this.job.windows.everyMs + this.job.windows.graceMs;
  }

  resumeOffset(input: string): number | undefined {
    return this.state.resume[input];
  }

  /** Goes by those of the published plans that are for a declared group, and that `ring` can open. */
  followPlans(published: readonly KnownPlan[], ring: KeyRing): void {
    const groups = declaredGroups(this.job.pipeline);
    const usable = published.filter(
      ({ group, keys }) =>
        groups.includes(group) && ring.keys.some(({ publicKey }) => publicKey === keys.shuffler.publicKey),
    );
    this.admission.plans = new Map(usable.map((plan) => [plan.id, plan]));
  }

  /** The reports among a batch of one input's messages, for `admission.admit`. */
  reportsIn(input: string, messages: Messages): Report[] {
    // A time that the sender chose could close a window early.
    if (!messages.hasAppendTime) this.drop('window', messages.count);
    return Array.from({ length: messages.hasAppendTime ? messages.count : 0 }, (_, at) => ({
      input,
      offset: (messages.origin(at) as { offset: number }).offset,
      appendMs: messages.timestampMs(at),
      device: messages.key(at)?.toString('latin1') ?? null,
      bytes: messages.value(at) ?? new Uint8Array(0),
    }));
  }

  /** Called once for every input before the first step, and whenever its reports have been admitted. */
  advance(input: string, position: number, reachedMs: number): void {
    this.progress.set(input, {
      position,
      reachedMs: Math.max(reachedMs, this.progress.get(input)?.reachedMs ?? -Infinity),
    });
  }

  /** An input's log is another one from `position` on, so what was read beyond that cannot be read again. */
  rewind(input: string, position: number): void {
    const { seal } = this.state;
    if (seal) seal.ends[input] = Math.min(seal.ends[input] ?? 0, position);
    for (const { firstOffsets } of this.admission.crowds.values())
      if (firstOffsets.has(input)) firstOffsets.set(input, Math.min(firstOffsets.get(input)!, position));
  }

  /** Whether the oldest window still needs this input. Reading no further keeps few windows in memory. */
  needs(input: string): boolean {
    const { position, reachedMs } = this.progress.get(input)!;
    return this.state.seal ? position < (this.state.seal.ends[input] ?? 0) : reachedMs < this.closingMs;
  }

  isReadyToClose(nowMs: number): boolean {
    return nowMs >= this.closingMs && ![...this.progress.keys()].some((input) => this.needs(input));
  }

  get dealsTokens(): boolean {
    return this.options.dealer !== undefined;
  }

  /** Emits some of the tokens that are due under `admission.plans`. False if none is. */
  deal(context: StageContext): boolean {
    const dealt = this.options.dealer?.step(
      [...this.admission.plans.values()],
      this.state.dealt ?? [],
      context,
    );
    if (dealt) this.state.dealt = dealt;
    return dealt !== undefined;
  }

  /** Greets, seals, or emits some of a sealed window. False if there is nothing to do. */
  step(context: StageContext): boolean {
    const { generation, key } = this.options;
    const { closedThroughMs, seal } = this.state;
    if (!this.hasGreeted) {
      context.emit({
        type: 'handoff',
        record: encodeShuffled({ type: 'hello', generation, key, closedThroughMs }),
      });
      return (this.hasGreeted = true);
    }
    if (!this.isReadyToClose(context.nowMs)) return false;
    if (!seal) {
      const batches = this.gather();
      const ends = Object.fromEntries([...this.progress].map(([input, { position }]) => [input, position]));
      this.state.seal = { ends, batches: batches.map(describe), emittedRecords: 0 };
      this.unsent = this.recordsOf(batches, 0);
      return true;
    }

    let isAbandoned = false;
    if (!this.unsent) {
      const batches = this.gather(Math.min(...seal.batches.map(({ count }) => count))).filter(({ plan }) =>
        seal.batches.some(({ group }) => group === plan.group),
      );
      isAbandoned = JSON.stringify(batches.map(describe)) !== JSON.stringify(seal.batches);
      this.unsent = this.recordsOf(isAbandoned ? [] : batches, seal.emittedRecords);
    }
    for (let sent = 0; sent < RECORDS_PER_COMMIT; sent++, seal.emittedRecords++) {
      const next = this.unsent.next();
      if (next.done) {
        this.finishWindow(seal.batches, isAbandoned, context);
        break;
      }
      context.emit({ type: 'handoff', record: next.value });
    }
    return true;
  }

  private gather(minBatch = crowdRules(this.job.pipeline).minBatch): Batch[] {
    const startMs = this.state.closedThroughMs;
    const started = [...this.admission.plans.values()].filter(({ fromMs }) => fromMs <= startMs);
    const isOutdated = ({ group, fromMs }: Plan): boolean =>
      this.job.local!.training !== undefined &&
      started.some((plan) => plan.group === group && plan.fromMs > fromMs);
    return this.admission.crowds.get(startMs)?.batches(minBatch, this.drop, isOutdated) ?? [];
  }

  private *recordsOf(batches: Batch[], skipped: number): Generator<Uint8Array> {
    const { generation } = this.options;
    for (const batch of batches) {
      const { group, text } = batch.plan as KnownPlan;
      if (skipped-- <= 0)
        yield encodeShuffled({
          type: 'batch',
          generation,
          startMs: this.state.closedThroughMs,
          group,
          plan: text,
        });
      for (const chunk of chunksOf(batch))
        if (skipped-- <= 0) yield encodeShuffled({ type: 'chunk', generation, group }, chunk);
    }
  }

  private finishWindow(batches: SealedBatch[], isAbandoned: boolean, context: StageContext): void {
    const startMs = this.state.closedThroughMs;
    const manifest = { generation: this.options.generation, startMs, batches, isAbandoned };
    context.emit({ type: 'handoff', record: encodeShuffled({ type: 'manifest', ...manifest }) });
    const admitted = isAbandoned ? 0 : batches.reduce((sum, { count }) => sum + count, 0);
    context.emit({ type: 'tally', admitted, dropped: this.dropped });
    this.admission.crowds.delete(startMs);
    Object.assign(this.state, { closedThroughMs: startMs + this.job.windows.everyMs, seal: undefined });
    this.unsent = undefined;
    this.dropped = {};
  }

  takeChanges(): StateChanges {
    const crowds = [...this.admission.crowds.values()];
    for (const [input, { position }] of this.progress) {
      this.state.resume[input] = Math.min(
        position,
        ...crowds.map(({ firstOffsets }) => firstOffsets.get(input) ?? Infinity),
      );
    }
    return new Map([[STATE_KEY, new ByteWriter().json(this.state).finish()]]);
  }
}

function describe(batch: Batch): SealedBatch {
  let digest = '';
  for (const chunk of chunksOf(batch)) digest = extendDigest(digest, chunk);
  return { group: batch.plan.group, count: batch.inners.length, digest };
}
