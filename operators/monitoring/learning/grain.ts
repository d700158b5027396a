import type { Rows } from './sample.js';

/** The sample's own rounding is below this share of a feature's range. */
const ROUNDING = 1e-4;
/** A feature that never changed is taken to be this exact, relative to its value. */
const CONSTANT_SPREAD = 1e-3;
const ZERO_SPREAD = 1e-6;

/**
 * For each feature, the least standard deviation that is believed. A coarse sensor that rests on one value and then on
 * the next has neither two modes nor a fault, so it is half of the sensor's smallest step.
 */
export function grainOf({ count, dims, values }: Rows): number[] {
  return Array.from({ length: dims }, (_, axis) => {
    let low = Infinity;
    let high = -Infinity;
    for (let at = axis; at < count * dims; at += dims) {
      if (values[at] < low) low = values[at];
      if (values[at] > high) high = values[at];
    }
    const size = Math.max(Math.abs(low), Math.abs(high));
    if (high - low <= 1e-12 * size + 1e-100) return size > 1e-90 ? CONSTANT_SPREAD * size : ZERO_SPREAD;
    const rounding = ROUNDING * (high - low);
    let step = high - low;
    for (let at = axis + dims; at < count * dims; at += dims) {
      const change = Math.abs(values[at] - values[at - dims]);
      if (change > rounding && change < step) step = change;
    }
    // A step that is most of the value itself is a switch or a set point, and no rounding.
    return step > size / 10 ? step / 20 : step / 2;
  });
}
