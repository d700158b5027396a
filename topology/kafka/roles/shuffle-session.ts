import type { Decoder } from '../../../connectors/formats/rows.js';
import { hasType, KafkaTrouble } from '../../../connectors/kafka/errors.js';
import type { PartitionReader } from '../../../connectors/kafka/partition-reader.js';
import type { Report } from '../../protocols/local-privacy/shuffler/admission.js';
import type { ShuffleStage } from '../../protocols/local-privacy/shuffler/shuffle.js';
import type { KeyRing } from '../../protocols/local-privacy/wire/key-ring.js';
import { recordsAsMessages } from '../../readings/record-messages.js';
import { inputName } from '../../stages/handoff.js';
import { PlanReader } from '../clients/plan-reader.js';
import type { Claim } from '../engine/claim.js';
import type { Ending, Runtime, Session } from '../engine/role.js';

const PARTITION_CHECK_MS = 5000;
/** Reports are sealed, and have no fields. */
const neverDecoded: Decoder = () => undefined;

/** The shuffler's one task, which reads every partition of the source so that there is one crowd. */
export class ShuffleSession implements Session {
  private readonly readers = new Map<string, PartitionReader>();
  private readonly plans: PlanReader;
  private countedAtMs = 0;

  constructor(
    private readonly runtime: Runtime,
    private readonly claim: Claim,
    private readonly stage: ShuffleStage,
    private readonly ring: KeyRing,
  ) {
    this.plans = new PlanReader(runtime.kafka, runtime.job);
  }

  async run(signal: AbortSignal, ending?: Ending): Promise<void> {
    const { stage, claim } = this;
    const { everyMs } = this.runtime.job.windows;
    while (!signal.aborted) {
      if (stage.dealsTokens) await this.deal();
      const nowMs = this.runtime.clock.nowMs();
      // A partition that was added meanwhile may hold reports for the window that is about to close.
      if (nowMs - this.countedAtMs > PARTITION_CHECK_MS || stage.isReadyToClose(nowMs))
        await this.findPartitions();
      if (stage.step({ nowMs, isCaughtUp: false, emit: claim.emit }))
        await claim.commit(stage.takeChanges(), 0);
      else if (ending && stage.closedThroughMs + everyMs > ending.atMs) return;
      else await this.read(signal);
      const lag = [...this.readers.values()].reduce((sum, reader) => sum + reader.lag, 0);
      Object.assign(claim.owned.status, {
        turnedAtMs: this.runtime.clock.nowMs(),
        lag,
        watermarkMs: stage.closedThroughMs + everyMs,
      });
    }
  }

  private async deal(): Promise<void> {
    const { stage, claim } = this;
    await this.learnPlans();
    if (stage.deal({ nowMs: this.runtime.clock.nowMs(), isCaughtUp: false, emit: claim.emit }))
      await claim.commit(stage.takeChanges(), 0);
  }

  private async findPartitions(): Promise<void> {
    const { kafka, job } = this.runtime;
    this.countedAtMs = this.runtime.clock.nowMs();
    for (const topic of job.pipeline.source.topic!) {
      let earliestUseful: number[] | undefined;
      for (
        let partition = 0, count = await kafka.admin.partitionCount(topic);
        partition < count;
        partition++
      ) {
        const input = inputName(topic, partition);
        if (this.readers.has(input)) continue;
        const offset =
          this.stage.resumeOffset(input) ??
          (earliestUseful ??= await kafka.admin.offsetsAt(
            topic,
            this.stage.closedThroughMs - job.windows.graceMs,
          ))[partition] ??
          0;
        this.readers.set(input, kafka.reader(topic, partition, offset));
        this.stage.advance(input, offset, -Infinity);
      }
    }
  }

  private async read(signal: AbortSignal): Promise<void> {
    const { stage } = this;
    const needed = [...this.readers].filter(([input]) => stage.needs(input));
    if (needed.length === 0) return this.runtime.clock.sleep(50, signal);
    const fetched = await Promise.all(needed.map(([input, reader]) => this.fetch(input, reader, signal)));
    const reports = fetched.flatMap((result) => result.reports);
    if (reports.length > 0) {
      // After the reports, so that every plan that they could have been made under is known.
      await this.learnPlans();
      await stage.admission.admit(reports);
    }
    needed.forEach(([input, reader], at) => stage.advance(input, reader.position, fetched[at].reachedMs));
  }

  private async learnPlans(): Promise<void> {
    this.stage.followPlans(await this.plans.current(), this.ring);
  }

  private async fetch(
    input: string,
    reader: PartitionReader,
    signal: AbortSignal,
  ): Promise<{ reports: Report[]; reachedMs: number }> {
    const lookedAtMs = this.runtime.clock.nowMs();
    const reports: Report[] = [];
    try {
      for (const records of await reader.read((batch) => this.stage.drop('too-large', batch.recordCount))) {
        for (const report of this.stage.reportsIn(input, recordsAsMessages(records, reader, neverDecoded)))
          reports.push(report);
      }
    } catch (error) {
      if (!(error instanceof KafkaTrouble)) throw error;
      if (hasType(error, 'OFFSET_OUT_OF_RANGE')) await this.skipGap(reader);
      await this.runtime.clock.sleep(200, signal);
      return { reports, reachedMs: -Infinity };
    }
    return {
      reports,
      reachedMs: Math.max(reports.at(-1)?.appendMs ?? -Infinity, reader.isAtEnd ? lookedAtMs : -Infinity),
    };
  }

  /** Lost reports only make a crowd smaller, and a sealed window that needed them is abandoned. */
  private async skipGap(reader: PartitionReader): Promise<void> {
    const { topic, partition, position } = reader;
    const { start, end } = (await this.runtime.kafka.admin.offsets(topic))[partition];
    if (position >= start && position <= end) return;
    this.runtime.log.warn(
      { topic, partition, from: position, to: start },
      'Reports were deleted before they were read. Going on without them.',
    );
    reader.position = start;
  }

  dispose(): void {
    // The crowds go with this object.
  }
}
