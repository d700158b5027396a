import { sleep } from './sleep.js';

/** Time as code sees it, so that a test can move it. */
export interface Clock {
  nowMs(): number;
  /** Waits for `ms`, or until `signal` fires. Never throws. */
  sleep(ms: number, signal?: AbortSignal): Promise<void>;
}

export const systemClock: Clock = { nowMs: () => Date.now(), sleep };
