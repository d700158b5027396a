// The mean of angles: the direction of their unit vectors' mean.
import { sumBy } from '../../../common/sum-by.js';
import { circleModel, type Mean, observedError, type Tallied } from '../../privacy/estimators/fleet-mean.js';
import { cellValue, circularSignal } from '../../privacy/estimators/piecewise-estimates.js';
import type { Piecewise } from '../../privacy/randomisers/piecewise.js';

/** count | cosines | sines | the same of the doubled angles. In these parts of one, so that sums are whole. */
export const CIRCLE_SUMS = 5;
const PARTS = 2 ** 20;
/** With no true direction, the mean vector is this many times its noise long in one window of 8,000. */
const LEAST_LENGTH = 3;

export interface Direction extends Mean {
  /** The length of the readings' mean unit vector: 1 if all agree, and near 0 if they point everywhere. */
  readonly concentration: number;
}

export function addToCircle(sums: Float64Array, at: number, cell: number, shape: Piecewise): void {
  const angle = 2 * Math.PI * cellValue(shape, cell);
  sums[at]++;
  sums[at + 1] += Math.round(PARTS * Math.cos(angle));
  sums[at + 2] += Math.round(PARTS * Math.sin(angle));
  sums[at + 3] += Math.round(PARTS * Math.cos(2 * angle));
  sums[at + 4] += Math.round(PARTS * Math.sin(2 * angle));
}

/** Undefined unless a direction stands out from the noise. */
export function meanDirection(
  tallied: readonly Tallied<Piecewise>[],
  devices: number,
): Direction | undefined {
  const strata = tallied.map((tier) => ({
    ...tier,
    reports: tier.sums[0],
    signal: circularSignal(tier.noise),
  }));
  const total = sumBy(strata, ({ reports, weight }) => reports * weight);
  const [east, north] = [1, 2].map(
    (at) => sumBy(strata, ({ sums, weight, signal }) => (weight * sums[at]) / PARTS / signal) / total,
  );
  const noise =
    Math.sqrt(sumBy(strata, ({ reports, weight, signal }) => reports * (weight / signal) ** 2)) / total;
  const [length, angle] = [Math.hypot(east, north), Math.atan2(north, east)];
  if (!(length >= LEAST_LENGTH * noise)) return undefined;

  const observed = strata.map(({ noise, weight, sums, reports, signal }) => {
    const along = (sums[3] * Math.cos(2 * angle) + sums[4] * Math.sin(2 * angle)) / PARTS;
    return { ...circleModel(noise), reports, weight, squares: (reports - along) / (2 * signal ** 2) };
  });
  const concentration = Math.min(1, length);
  const across = observedError(observed, devices, { offset: 0, mostSpread: 1 - concentration ** 2 });
  return {
    value: (angle / (2 * Math.PI) + 1) % 1,
    standardError: across === null ? null : across / concentration / (2 * Math.PI),
    concentration,
  };
}
