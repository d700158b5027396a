import { z } from 'zod';
import { ByteReader, ByteWriter } from '../../common/bytes.js';
import type { Privacy } from '../../operators/core/solution.js';
import { addGuarantees, type Guarantee } from '../../operators/privacy/accountant/composition.js';
import { NOTHING_SPENT } from '../../operators/privacy/local/release.js';
import { type ChangeLog, entryKey, type State } from '../change-log.js';
import type { Job } from '../pipeline/compile.js';
import { centralOptionsOf, overlapOf } from '../pipeline/privacy-settings.js';
import type { Pipeline } from '../pipeline/schema.js';

const LEDGER_KEY = entryKey('ledger');
const savedLedger = z.object({ releases: z.int().min(0) });
/** Lets three windows of 0.1 fit a total of 0.3. */
const ROUNDING = 1 + 1e-12;

/** A reading is only in the windows that hold its pane. Null for a device, which may be in all. */
export function mostReleasesOfUnit(pipeline: Pipeline): number | null {
  return centralOptionsOf(pipeline).unit === 'event' ? overlapOf(pipeline) : null;
}

export function hasCentralLedger(state: State): boolean {
  return state.has(LEDGER_KEY);
}

/**
 * Counts a generation's releases, which all have one price. Its state is  ["ledger"]  JSON text, which has
 * the fields of the aggregator's ledger too, so that a reset carries either across.
 */
export class CentralLedger {
  releases: number;

  constructor(
    private readonly job: Job,
    private readonly log: ChangeLog,
    restored: State,
    /** By earlier generations. */
    private readonly spentBefore: Guarantee = NOTHING_SPENT,
  ) {
    const bytes = restored.get(LEDGER_KEY);
    this.releases = bytes ? new ByteReader(bytes, 'The privacy ledger').json(savedLedger).releases : 0;
  }

  spentAfter(releases = this.releases): Guarantee {
    const { pipeline, central } = this.job;
    const most = mostReleasesOfUnit(pipeline) ?? Infinity;
    return addGuarantees(this.spentBefore, central!.costOf(Math.min(most, releases)));
  }

  get canAffordMore(): boolean {
    const { totalEpsilon = Infinity } = centralOptionsOf(this.job.pipeline);
    return this.spentAfter(this.releases + 1).epsilon <= totalEpsilon * ROUNDING;
  }

  /** Enters one release, and gives its guarantee. `record` must follow. */
  charge(): Privacy {
    const spent = this.spentAfter(++this.releases);
    return {
      model: 'central',
      unit: centralOptionsOf(this.job.pipeline).unit,
      ...this.job.central!.costOf(1),
      localEpsilon: null,
      spent: spent.epsilon,
      spentDelta: spent.delta,
      simulated: false,
    };
  }

  /** No window that ends by then may be released again, even after a reset. */
  record(closedThroughMs: number): void {
    const entry = { spent: this.spentAfter(), closedThroughMs, releases: this.releases };
    this.log.set(LEDGER_KEY, () => new ByteWriter().json(entry).finish());
  }
}
