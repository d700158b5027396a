// Functions over one device's readings. Each keeps a list of numbers, which is checkpointed as it is.
import type { RollingName } from '../../pipeline/expression.js';

/** A span keeps this many values one by one. Beyond them, values within a hundredth of it share a bucket. */
const EXACT_VALUES = 600;
const BUCKETS_IN_SPAN = 100;
/** A bucket is the times of its first and last value, their count, their mean, and their squared deviations. */
const [FIRST, LAST, COUNT, MEAN, SQUARES, BUCKET] = [0, 1, 2, 3, 4, 5];

function addToSpan(buckets: number[], value: number, timeMs: number, spanMs: number): void {
  let expired = 0;
  while (expired < buckets.length && buckets[expired + LAST] <= timeMs - spanMs) expired += BUCKET;
  if (expired > 0) buckets.splice(0, expired);
  const last = buckets.length - BUCKET;
  const mayShare =
    buckets.length >= EXACT_VALUES * BUCKET && timeMs - buckets[last + FIRST] < spanMs / BUCKETS_IN_SPAN;
  if (!mayShare) return void buckets.push(timeMs, timeMs, 1, value, 0);
  const step = value - buckets[last + MEAN];
  buckets[last + LAST] = timeMs;
  buckets[last + MEAN] += step / ++buckets[last + COUNT];
  buckets[last + SQUARES] += step * (value - buckets[last + MEAN]);
}

/** Summed afresh each time, so that no rounding builds up and a restored run gives the same bits. */
function overSpan(name: RollingName, buckets: readonly number[]): number {
  // Sums are taken from the first mean, so that a constant has no spread at all.
  const base = buckets[MEAN];
  let [count, sum] = [0, 0];
  for (let at = 0; at < buckets.length; at += BUCKET) {
    count += buckets[at + COUNT];
    sum += buckets[at + COUNT] * (buckets[at + MEAN] - base);
  }
  const mean = base + sum / count;
  if (name === 'mean') return mean;
  let squares = 0;
  for (let at = 0; at < buckets.length; at += BUCKET)
    squares += buckets[at + SQUARES] + buckets[at + COUNT] * (buckets[at + MEAN] - mean) ** 2;
  return Math.sqrt(squares / count + (name === 'rms' ? mean ** 2 : 0));
}

/** Adds a value to a history, and gives the function's result. Undefined if it needs a reading before this one. */
export function roll(
  { name, spanMs }: { readonly name: RollingName; readonly spanMs: number },
  history: number[],
  value: number,
  timeMs: number,
): number | undefined {
  if (spanMs > 0) {
    addToSpan(history, value, timeMs, spanMs);
    return overSpan(name, history);
  }
  const [beforeMs, before] = history.splice(0, 2, timeMs, value) as (number | undefined)[];
  if (before === undefined) return undefined;
  return name === 'diff' ? value - before : (value - before) / ((timeMs - beforeMs!) / 1000);
}
