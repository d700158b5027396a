// The one rule by which a feature's range is measured, for `scale: auto` and for the drafts of `init`.
import { FeatureStatistics } from './advisor.js';

export type Range = [low: number, high: number];

/** A value this many times the width of the middle 90% beyond it is an outlier. */
const FENCE = 10;
/** Among fewer values than this, none can be told to be an outlier. */
const LEAST_TO_TRIM = 10;
/** Values that differ by less than this share of their size differ only by rounding. */
const ROUNDING = 1e-12;

const middle = (sorted: Float64Array, cut: number): Range => [sorted[cut], sorted[sorted.length - 1 - cut]];
const coreOf = (sorted: Float64Array): Range =>
  middle(sorted, sorted.length < LEAST_TO_TRIM ? 0 : Math.ceil(0.05 * sorted.length));
const isPoint = ([low, high]: Range): boolean => high - low <= ROUNDING * Math.abs(low);

function withoutSentinels(values: Float64Array): Float64Array {
  const statistics = new FeatureStatistics();
  for (const value of values) statistics.add(value);
  const sentinels = statistics.count > 0 ? statistics.sentinels() : [];
  return values.filter((value) => !sentinels.includes(value));
}

function spanOf(sorted: Float64Array): Range {
  const core = coreOf(sorted);
  const [low, high] = core;
  if (!isPoint(core)) {
    const reach = FENCE * (high - low);
    const kept = sorted.filter((value) => value >= low - reach && value <= high + reach);
    return middle(kept, Math.floor(0.005 * kept.length));
  }
  // A switch that is rarely on is measured by where it goes when it is.
  const others = sorted.filter((value) => !isPoint([Math.min(low, value), Math.max(low, value)]));
  const [from, to] = others.length > 0 ? coreOf(others) : [0, 0];
  return [Math.min(low, from), Math.max(low, to)];
}

/**
 * The middle 99% of the values, without sentinels and far outliers, widened to round numbers. A constant's range runs
 * from 0 to its value. Whatever the values, the range has a finite width above 0.
 */
export function rangeOf(values: ArrayLike<number>): Range {
  const sorted = withoutSentinels(Float64Array.from(values).filter(Number.isFinite)).sort();
  const [low, high] = spanOf(sorted);
  const step = 10 ** Math.floor(Math.log10((high - low) / 2));
  const round = (steps: number): number => Number((steps * step).toPrecision(14)) + 0;
  const [from, to] = [round(Math.floor(low / step)), round(Math.ceil(high / step))];
  return from < to && Number.isFinite(to - from) ? [from, to] : [0, 1];
}
