import { isSettling } from './errors.js';

const QUIET_FOR_MS = 20_000;

/**
 * A new cluster creates its coordinators on first use, and a new topic waits for its leader. That is no
 * cause for alarm unless it lasts, as when there are too few brokers for the offsets topic.
 */
export class RetryLogLevel {
  private sinceMs: number | undefined;

  /** How loudly to log a failure that will be tried again. */
  levelOf(error: unknown, nowMs = Date.now()): 'debug' | 'warn' {
    this.sinceMs ??= nowMs;
    return isSettling(error) && nowMs - this.sinceMs < QUIET_FOR_MS ? 'debug' : 'warn';
  }

  succeeded(): void {
    this.sinceMs = undefined;
  }
}
