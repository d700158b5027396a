// The simulated time that the demo's vehicles and its pump share.
import { sleep } from '../../common/sleep.js';

export const WINDOW_MS = 15 * 60_000;
/** Simulated time runs a thousand times as fast, and must stay in the past. */
export const START_MS = Date.UTC(2001, 5, 1);
/** So that the view opens with a past. */
const HEAD_START_WINDOWS = 40;
const PACE_MS = 700;

/** Counts windows from 0. With no end, it keeps a pace that can be watched. */
export async function* demoWindows(signal: AbortSignal, windows: number): AsyncGenerator<number> {
  for (let window = 0; window < windows && !signal.aborted; window++) {
    yield window;
    if (window >= HEAD_START_WINDOWS && windows === Infinity) await sleep(PACE_MS, signal);
  }
}
