import { z } from 'zod';
import type { Windows } from '../pipeline/windows.js';
import { dispensable, endOf, frontierOf, UNHEARD, watermarkOf } from './event-time.js';
import { inputName, type Progress, standing } from './handoff.js';

/** JSON writes -Infinity as null. */
export const savedTime = z
  .number()
  .nullish()
  .transform((ms) => ms ?? -Infinity);

/** `proposedMs` is how far the others had come at its last report, if they need not wait for it. */
const inputState = standing.extend({ watermarkMs: savedTime, allowedMs: savedTime, proposedMs: savedTime });
export const savedInputs = z.array(z.tuple([z.string(), inputState]));

const SILENT = { ...UNHEARD, proposedMs: -Infinity };

/**
 * Follows event time from the inputs' own reports.
 *
 * A report of idleness may be stale: when a backfill lands on every partition at once, or after a restart,
 * one task wakes first and the others still count as idle. So an idle input lets time pass only as far as
 * the others had come at its report before last. Its latest report then proves that it looked at its
 * partition after their readings were written, and found nothing.
 */
export class InputClock {
  private readonly inputs: Map<string, z.output<typeof inputState>>;
  private readonly partitions = new Map<string, number>();

  constructor(
    private readonly windows: Windows,
    saved: z.output<typeof savedInputs> = [],
  ) {
    this.inputs = new Map(saved);
  }

  report({ input, partitions, watermarkMs, silentMs, endedAtMs, isSlow, senders }: Progress): void {
    for (const [topic, count] of Object.entries(partitions)) {
      for (let partition = this.partitions.get(topic) ?? 0; partition < count; partition++) {
        const name = inputName(topic, partition);
        if (!this.inputs.has(name)) this.inputs.set(name, SILENT);
        this.partitions.set(topic, partition + 1);
      }
    }
    const { proposedMs } = this.inputs.get(input) ?? SILENT;
    const state = { ...SILENT, watermarkMs: watermarkMs ?? -Infinity, silentMs, endedAtMs, isSlow, senders };
    this.inputs.set(input, state);
    if (silentMs === null && !isSlow) return;
    const all = [...this.inputs.values()];
    if (dispensable(all, this.windows)(state))
      Object.assign(state, { allowedMs: proposedMs, proposedMs: frontierOf(all) });
  }

  endedAtMs(): number | null {
    return endOf([...this.inputs.values()]);
  }

  watermarkMs(): number {
    return watermarkOf([...this.inputs.values()]);
  }

  frontierMs(): number {
    return frontierOf([...this.inputs.values()]);
  }

  toJSON(): z.input<typeof savedInputs> {
    return [...this.inputs];
  }
}
