import { CHUNK_BYTES } from '../../../../common/bytes.js';
import { entryIn } from '../../../../common/maps.js';
import { byKey } from '../../../stages/stage.js';
import type { Plan } from '../wire/plan.js';

/** Where and when a report was appended. */
export interface Arrival {
  readonly input: string;
  readonly offset: number;
  readonly appendMs: number;
}

interface Admitted extends Arrival {
  readonly plan: Plan;
  readonly inner: Uint8Array;
}

export interface Batch {
  readonly plan: Plan;
  /** Inner seals, sorted by their bytes, so that the order depends on nothing but the set. */
  readonly inners: Uint8Array[];
}

/** The same whichever is read first. */
function isBefore(a: Arrival, b: Arrival): boolean {
  return a.appendMs !== b.appendMs
    ? a.appendMs < b.appendMs
    : a.input !== b.input
      ? a.input < b.input
      : a.offset < b.offset;
}

/** The reports of one window from all partitions, one for each device. Held in memory only. */
export class Crowd {
  /** By input, where a rebuild must start. */
  readonly firstOffsets = new Map<string, number>();
  private readonly reports = new Map<string, Admitted>();

  get size(): number {
    return this.reports.size;
  }

  /** Whether the device already has a report that this one could not displace. */
  hasEarlier(device: string, arrival: Arrival): boolean {
    const held = this.reports.get(device);
    return held !== undefined && isBefore(held, arrival);
  }

  /** False if the device now has one report too many, which is dropped. */
  admit(device: string, { input, offset, appendMs }: Arrival, plan: Plan, inner: Uint8Array): boolean {
    const held = this.reports.get(device);
    const report = { input, offset, appendMs, plan, inner };
    if (!held || isBefore(report, held)) this.reports.set(device, report);
    this.firstOffsets.set(input, Math.min(offset, this.firstOffsets.get(input) ?? Infinity));
    return !held;
  }

  /**
   * One batch for each group that has `minBatch` reports. The aggregator sees which plan a report used,
   * so plans cannot share a crowd: a group's batch is that of the plan with the most reports.
   */
  batches(
    minBatch: number,
    drop: (reason: 'replay' | 'plan' | 'short-batch', count: number) => void,
    isOutdated: (plan: Plan) => boolean = () => false,
  ): Batch[] {
    const byPlan = new Map<string, Batch>();
    for (const { plan, inner } of this.reports.values())
      entryIn(byPlan, plan.id, () => ({ plan, inners: [] })).inners.push(inner);

    const byGroup = new Map<string | null, Batch>();
    for (const [, { plan, inners: all }] of [...byPlan].sort(byKey)) {
      if (isOutdated(plan)) {
        drop('plan', all.length);
        continue;
      }
      const batch = { plan, inners: sortedDistinct(all) };
      drop('replay', all.length - batch.inners.length);
      const rival = byGroup.get(plan.group);
      if (rival) drop('plan', Math.min(rival.inners.length, batch.inners.length));
      if (!rival || batch.inners.length > rival.inners.length) byGroup.set(plan.group, batch);
    }
    const batches = [...byGroup].sort(byKey).map(([, batch]) => batch);
    for (const { inners } of batches) if (inners.length < minBatch) drop('short-batch', inners.length);
    return batches.filter(({ inners }) => inners.length >= minBatch);
  }
}

/** A copy of someone's report would amplify it, whoever sends the copy. */
function sortedDistinct(inners: Uint8Array[]): Uint8Array[] {
  const prefixes = Uint32Array.from(
    inners,
    (bytes) => (bytes[0] << 24) | (bytes[1] << 16) | (bytes[2] << 8) | bytes[3],
  );
  const compare = (a: number, b: number): number =>
    prefixes[a] - prefixes[b] || Buffer.compare(inners[a], inners[b]);
  const order = [...inners.keys()].sort(compare);
  return order
    .filter((index, at) => at === 0 || compare(order[at - 1], index) !== 0)
    .map((index) => inners[index]);
}

export function* chunksOf({ inners }: Batch): Generator<Uint8Array> {
  const perChunk = Math.max(1, Math.floor(CHUNK_BYTES / inners[0].length));
  for (let from = 0; from < inners.length; from += perChunk)
    yield Buffer.concat(inners.slice(from, from + perChunk));
}
