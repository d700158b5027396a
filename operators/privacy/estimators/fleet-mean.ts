// The mean of a fleet's readings from randomised numbers, and how far off it is. One formula gives both the
// error that is predicted before any report and the standard error that is published.
import { sumBy } from '../../../common/sum-by.js';
import { CERTAIN } from '../noise/coins.js';
import { type NumberNoise, outputsOf } from '../randomisers/number-noise.js';
import type { Piecewise } from '../randomisers/piecewise.js';
import { cellsPerUnit, circularSignal } from './piecewise-estimates.js';

/** The mean variance, in squared steps, that rounding a reading at random adds. */
const ROUNDING_VARIANCE = 1 / 6;
/** With less of the readings' variance than this left in the reports, it cannot be told from noise. */
const LEAST_VISIBLE_SPREAD = 1e-6;

/** As in Agresti and Coull's interval: a few bits that all agree must not pass for certainty. */
const PRIOR_REPORTS = 4;

/** A debiased report has the variance `base` + `growth` · offset², at `offset` from the middle of the range. */
export interface NoiseModel {
  readonly base: number;
  readonly growth: number;
}

/** Reports of one reading from each of `reports` devices with the same budget, each counted `weight` times. */
export interface Stratum extends NoiseModel {
  readonly reports: number;
  readonly weight: number;
}

/** `squares` is the sum of the debiased reports' squared distances from the estimate. */
export type ObservedStratum = Stratum & { readonly squares: number };

/** In range widths, or for an angle in turns. */
export interface Mean {
  readonly value: number;
  /** Null from a single report. */
  readonly standardError: number | null;
}

/** How far the mean output moves as the reading grows by one. */
export function gainOf(noise: NumberNoise): number {
  return 'steps' in noise ? noise.steps : cellsPerUnit(noise);
}

export function lineModel(noise: NumberNoise): NoiseModel {
  const perUnit = gainOf(noise) ** 2;
  if ('steps' in noise) {
    const variance = 1 / (2 * Math.sinh(1 / (2 * noise.scale)) ** 2);
    return { base: (variance + ROUNDING_VARIANCE) / perUnit, growth: 0 };
  }
  const { cells, window } = noise;
  // One bit has the same square whatever the reading.
  if (cells === 2) return { base: 1 / (4 * perUnit), growth: -1 };
  const scattered = noise.scatter / CERTAIN;
  const inWindow = (window ** 2 - 1) / 12 + ROUNDING_VARIANCE;
  return {
    base: ((scattered * (cells ** 2 - 1)) / 12 + (1 - scattered) * inWindow) / perUnit,
    growth: scattered / (1 - scattered),
  };
}

/** For the part of a debiased unit vector that lies across the mean direction. The offset is the reading's own part. */
export function circleModel(shape: Piecewise): NoiseModel {
  const [power, doubled] = [circularSignal(shape) ** 2, circularSignal(shape, 2)];
  const rounding = ROUNDING_VARIANCE * ((2 * Math.PI) / shape.cells) ** 2;
  return { base: (1 - doubled) / (2 * power) + rounding, growth: doubled / power - 1 };
}

/**
 * The variance of the weighted mean about the mean of all `devices`, whose readings have the variance `spread`
 * and a mean at `offset`. Devices that did not report this reading add error, unless all of them agree.
 */
export function errorVariance(
  strata: readonly Stratum[],
  devices: number,
  { offset, spread }: { offset: number; spread: number },
): number {
  const total = sumBy(strata, ({ reports, weight }) => reports * weight) ** 2;
  const noise = sumBy(
    strata,
    ({ reports, weight, base, growth }) => reports * weight ** 2 * (base + growth * (offset ** 2 + spread)),
  );
  const sampling = sumBy(strata, ({ reports, weight }) => reports * weight ** 2) / total - 1 / devices;
  return noise / total + spread * Math.max(0, sampling);
}

/** `errorVariance`, with the spread that the reports show beyond their noise, up to `mostSpread`. */
export function observedError(
  strata: readonly ObservedStratum[],
  devices: number,
  { offset, mostSpread }: { offset: number; mostSpread: number },
): number | null {
  const count = sumBy(strata, ({ reports }) => reports);
  if (count < 2) return null;
  const surplus = sumBy(
    strata,
    ({ reports, weight, squares, base, growth }) =>
      weight * ((squares * count) / (count - 1) - reports * (base + growth * offset ** 2)),
  );
  const visible = sumBy(strata, ({ reports, weight, growth }) => weight * reports * (1 + growth));
  // One-bit reports hide the spread. None is then the cautious guess, since spread lowers their noise.
  const spread = visible > LEAST_VISIBLE_SPREAD ? Math.min(mostSpread, Math.max(0, surplus / visible)) : 0;
  return Math.sqrt(errorVariance(strata, devices, { offset, spread }));
}

/** The reports of one reading under one noise. `sums` is as `addToLine` or `addToCircle` left it. */
export interface Tallied<Noise = NumberNoise> {
  readonly noise: Noise;
  readonly weight: number;
  readonly sums: Float64Array;
}

/** count | doubled offsets from the middle output, which are whole | a quarter of their squares, rounded down */
export const LINE_SUMS = 3;

export function addToLine(sums: Float64Array, at: number, output: number, outputs: number): void {
  const doubled = 2 * output - (outputs - 1);
  sums[at]++;
  sums[at + 1] += doubled;
  sums[at + 2] += Math.floor((doubled * doubled) / 4);
}

/** Unbiased, and so sometimes outside [0, 1]. Undefined with no report. */
export function lineMean(tallied: readonly Tallied[], devices: number): Mean | undefined {
  const strata = tallied.map(({ noise, weight, sums: [reports, doubled, squares] }) => {
    const gain = gainOf(noise);
    const roundedAway = outputsOf(noise) % 2 === 0 ? reports / 4 : 0;
    const sums = { sum: doubled / 2 / gain, squares: (squares + roundedAway) / gain ** 2 };
    return { ...lineModel(noise), ...sums, reports, weight };
  });
  const total = sumBy(strata, ({ reports, weight }) => reports * weight);
  if (!(total > 0)) return undefined;
  const mean = sumBy(strata, ({ sum, weight }) => sum * weight) / total;
  const count = sumBy(strata, ({ reports }) => reports);
  const offset = (Math.min(0.5, Math.abs(mean)) * count) / (count + PRIOR_REPORTS);
  const observed = strata.map((stratum) => ({
    ...stratum,
    squares: stratum.squares - mean * (2 * stratum.sum - stratum.reports * mean),
  }));
  return {
    value: 0.5 + mean,
    standardError: observedError(observed, devices, { offset, mostSpread: 0.25 - offset ** 2 }),
  };
}
