import type { Log } from '../../../common/log.js';
import { sleep } from '../../../common/sleep.js';
import { KafkaTrouble } from '../../../connectors/kafka/errors.js';
import { COMPLAIN_EVERY_MS } from '../engine/task-input.js';
import type { Telemetry } from '../engine/telemetry.js';

const LOOK_EVERY_MS = 500;
/** A look that takes long is followed by a rest this many times as long, up to a limit. */
const [REST_FACTOR, LONGEST_REST_MS] = [4, 5000];

/** Waits for what a run needs before its stages can start. Meanwhile the process is healthy and ready. */
export class Waiter {
  constructor(
    private readonly telemetry: Telemetry,
    private readonly log: Log,
    private readonly signal?: AbortSignal,
  ) {}

  /** Calls `look`, which says what is still lacking, until nothing is or the signal fires. */
  async until(look: () => Promise<string | undefined>): Promise<void> {
    const { telemetry, log, signal } = this;
    let saidAtMs = -Infinity;
    try {
      while (!signal?.aborted) {
        const startedAtMs = Date.now();
        let level: 'info' | 'warn' = 'info';
        const lack = await look().catch((error: unknown) => {
          if (!(error instanceof KafkaTrouble)) throw error;
          level = 'warn';
          return `${error.message}. Trying again.`;
        });
        if (lack === undefined || signal?.aborted) return;
        telemetry.isWaiting = true;
        if (startedAtMs - saidAtMs >= COMPLAIN_EVERY_MS) {
          saidAtMs = startedAtMs;
          log[level]({}, lack);
        }
        const restMs = Math.min(LONGEST_REST_MS, REST_FACTOR * (Date.now() - startedAtMs));
        await sleep(Math.max(LOOK_EVERY_MS, restMs), signal);
      }
    } finally {
      telemetry.isWaiting = false;
    }
  }
}
