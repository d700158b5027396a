import { SEAL_BYTES } from '../../../../connectors/hpke/key-schedule.js';
import { innerBytes, wireBytes } from './envelope.js';
import type { KeyRing } from './key-ring.js';
import { batchOpener } from './open-report.js';
import { readPlan } from './plan.js';

/** Seals of one plan and window, end to end, as plain data that can be sent to a thread. */
export interface OpenRequest {
  readonly ring: KeyRing;
  readonly planText: string;
  readonly startMs: number;
  readonly sealed: Uint8Array;
}

export interface Opened {
  /** The contents end to end, with zeros in place of those that did not open. */
  readonly contents: Uint8Array;
  readonly isOpen: Uint8Array;
}

/** Opens one layer of the seals, perhaps across threads. Undefined stands for one that did not open. */
export type ReportOpener = (
  planText: string,
  startMs: number,
  sealed: Uint8Array[],
) => Promise<(Uint8Array | undefined)[]>;

export async function openMany({ ring, planText, startMs, sealed }: OpenRequest): Promise<Opened> {
  const plan = await readPlan(planText);
  const open = batchOpener(ring, plan, startMs);
  const [from, to] =
    ring.role === 'shuffler'
      ? [wireBytes(plan), innerBytes(plan)]
      : [innerBytes(plan), innerBytes(plan) - SEAL_BYTES];
  const isOpen = new Uint8Array(sealed.length / from);
  const contents = new Uint8Array(isOpen.length * to);
  for (let at = 0; at < isOpen.length; at++) {
    const content = open(sealed.subarray(at * from, (at + 1) * from));
    if (typeof content === 'string') continue;
    contents.set(content, at * to);
    isOpen[at] = 1;
  }
  return { contents, isOpen };
}

/** Shares the seals, which all have the right length, among `workers`. */
export function reportOpener(
  ring: KeyRing,
  workers: ((request: OpenRequest) => Promise<Opened>)[],
): ReportOpener {
  return async (planText, startMs, sealed) => {
    const share = Math.ceil(sealed.length / workers.length);
    const parts = await Promise.all(
      workers.map(async (work, rank) => {
        const own = sealed.slice(rank * share, (rank + 1) * share);
        if (own.length === 0) return [];
        const { contents, isOpen } = await work({ ring, planText, startMs, sealed: Buffer.concat(own) });
        const length = contents.length / own.length;
        return own.map((_, at) =>
          isOpen[at] ? contents.subarray(at * length, (at + 1) * length) : undefined,
        );
      }),
    );
    return parts.flat();
  };
}
