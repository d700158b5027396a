// What a private pipeline's settings come to, with their defaults.
import type { CentralOptions } from '../../operators/privacy/central/central-contract.js';
import type { CrowdRules } from '../../operators/privacy/local/release.js';
import type { Pipeline } from './schema.js';
import { Windows } from './windows.js';

const DEFAULT_DELTA = 1e-6;
const LEAST_DEFAULT_BATCH = 10;

/** For a central method. */
export function centralOptionsOf({ operator }: Pipeline): CentralOptions {
  return operator as CentralOptions;
}

/** Whether a central method's windows close as time passes. Those of a file, or a timed stream, wait for its end. */
export function closesByClock({ window, source, time }: Pipeline): boolean {
  return window !== undefined && (source.topic !== undefined || !time);
}

/** How many windows hold a reading. */
export function overlapOf(pipeline: Pipeline): number {
  const { sizeMs, everyMs } = new Windows(pipeline);
  return sizeMs / everyMs;
}

export function crowdRules({ privacy, operator }: Pipeline): CrowdRules {
  const { expectedCount = 0 } = operator as { expectedCount?: number };
  const {
    delta = DEFAULT_DELTA,
    assumedCorrupt = 0,
    minBatch = Math.max(LEAST_DEFAULT_BATCH, Math.ceil(expectedCount / 10)),
  } = privacy ?? {};
  return { delta, assumedCorrupt, minBatch };
}

/** The groups that a private pipeline publishes in every window. */
export function declaredGroups({ privacy }: Pipeline): (string | null)[] {
  return privacy?.groups ?? [null];
}
