import { entryIn } from '../../../../common/maps.js';
import type { Job } from '../../../pipeline/compile.js';
import { wireBytes } from '../wire/envelope.js';
import type { ReportOpener } from '../wire/open-many.js';
import { readHeader, type ReportFault } from '../wire/open-report.js';
import type { KnownPlan } from '../wire/plan.js';
import { type Arrival, Crowd } from './crowd.js';

export type DropReason =
  | ReportFault
  | 'no-device'
  | 'late'
  | 'duplicate'
  | 'replay'
  | 'short-batch'
  | 'too-many'
  | 'malformed'
  | 'too-large';

export interface Report extends Arrival {
  /** The message key. Null if there is none. */
  readonly device: string | null;
  readonly bytes: Uint8Array;
}

const MAX_DEVICE_LENGTH = 1000;

/** Decides which reports join which window's crowd, by nothing but what the log holds. */
export class Admission {
  readonly crowds = new Map<number, Crowd>();
  /** By id. Those that this shuffler can open. */
  plans: ReadonlyMap<string, KnownPlan> = new Map();

  constructor(
    private readonly job: Job,
    private readonly open: ReportOpener,
    private readonly isClosed: (startMs: number, arrival: Arrival) => boolean,
    private readonly drop: (reason: DropReason, count: number) => void,
  ) {}

  async admit(reports: readonly Report[]): Promise<void> {
    const waiting = new Map<string, { plan: KnownPlan; startMs: number; reports: Report[] }>();
    for (const report of reports) {
      const place = this.place(report);
      if (typeof place === 'string') this.drop(place, 1);
      else
        entryIn(waiting, `${place.plan.id} ${place.startMs}`, () => ({ ...place, reports: [] })).reports.push(
          report,
        );
    }

    const limit = this.job.pipeline.limits.reports;
    for (const { plan, startMs, reports } of waiting.values()) {
      const crowd = entryIn(this.crowds, startMs, () => new Crowd());
      const inners = await this.open(
        plan.text,
        startMs,
        reports.map(({ bytes }) => bytes),
      );
      reports.forEach((report, at) => {
        const inner = inners[at];
        if (!inner) this.drop('seal', 1);
        else if (crowd.size >= limit) this.drop('too-many', 1);
        else if (!crowd.admit(report.device!, report, plan, inner)) this.drop('duplicate', 1);
      });
    }
  }

  /** All that can be checked without opening the report. */
  private place(report: Report): { plan: KnownPlan; startMs: number } | DropReason {
    const { everyMs, graceMs } = this.job.windows;
    const { device, bytes, appendMs } = report;
    const header = readHeader(bytes);
    if (typeof header === 'string') return header;
    const { keyId, planId, windowStartMs: startMs } = header;
    const plan = this.plans.get(planId);
    if (!plan) return 'plan';
    if (bytes.length !== wireBytes(plan)) return 'length';
    if (keyId !== plan.keys.shuffler.id) return 'key';
    if (startMs % everyMs !== 0 || startMs < plan.fromMs || appendMs < startMs - graceMs) return 'window';
    if (appendMs >= startMs + everyMs + graceMs || this.isClosed(startMs, report)) return 'late';
    if (!device || device.length > MAX_DEVICE_LENGTH) return 'no-device';
    return this.crowds.get(startMs)?.hasEarlier(device, report) ? 'duplicate' : { plan, startMs };
  }
}
