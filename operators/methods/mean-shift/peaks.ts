// Decides which kernels are peaks, which are the slopes of one, and which are noise.
import { squaredDistance } from '../../core/geometry/points.js';
import type { DensityTest } from './density-test.js';
import type { Dictionary, UpdatedKernel } from './dictionary.js';
import { nearestWithin, squaredGap, type Tally, totalWeight } from './tally.js';

/** In radii: a kernel this close to a heavier one is part of the same peak. */
const PEAK_REACH = 2;
/** A published peak stays down to this part of `minShare`, so that one on the line does not flicker. */
const STAYING_SHARE = 0.75;
const MODE_STEPS = 10;

/** The kernels of each peak, heaviest first, after a window of `count` readings. */
export function findPeaks(
  { total, kernels }: Dictionary<UpdatedKernel>,
  count: number,
  { radius, minShare, trialLength, passMatches }: DensityTest,
  previousCentres: Float64Array = new Float64Array(0),
): UpdatedKernel[][] {
  function wasPublished({ mean }: Tally): boolean {
    for (let row = 0; row * mean.length < previousCentres.length; row++)
      if (squaredDistance(previousCentres, row, mean, 0, mean.length) <= radius ** 2) return true;
    return false;
  }
  function isDense(kernel: Tally): boolean {
    if (!kernel.isAccepted && kernel.weight < passMatches) return false;
    const share = kernel.weight / total;
    return share >= minShare || (share >= STAYING_SHARE * minShare && wasPublished(kernel));
  }

  const peaks: UpdatedKernel[][] = [];
  const dense: UpdatedKernel[] = [];
  const peakOfDense: UpdatedKernel[][] = [];
  const slopes: UpdatedKernel[] = [];
  for (const kernel of kernels) {
    if (isDense(kernel)) {
      const heavier = nearestWithin(dense, kernel.mean, PEAK_REACH * radius);
      if (heavier < 0) peaks.push([]);
      const peak = heavier < 0 ? peaks[peaks.length - 1] : peakOfDense[heavier];
      peak.push(kernel);
      dense.push(kernel);
      peakOfDense.push(peak);
    } else if (kernel.weight * trialLength >= total) {
      slopes.push(kernel);
    }
  }
  // A slope joins a dense kernel but never another slope, or peaks would spread through the noise.
  for (const kernel of slopes) {
    const nearest = nearestWithin(dense, kernel.mean, PEAK_REACH * radius);
    if (nearest >= 0) peakOfDense[nearest].push(kernel);
  }
  // The kernels that a drifting cluster leaves behind must not come up as new peaks while they fade.
  const isLive = (peak: UpdatedKernel[]): boolean =>
    totalWeight(peak.flatMap(({ fresh }) => fresh)) / count >= minShare;
  return peaks.filter((peak) => isLive(peak) || peak.some(wasPublished));
}

/** Gaussian mean shift over a peak's kernels, from the heaviest, which alone may sit off to one side. */
export function modeOf(kernels: readonly Tally[], radius: number): Float64Array {
  let mode = kernels[0].mean.slice();
  for (let step = 0; step < MODE_STEPS && kernels.length > 1; step++) {
    const shift = new Float64Array(mode.length);
    let total = 0;
    for (const { weight, mean } of kernels) {
      const pull = weight * Math.exp(-squaredGap(mean, mode) / (2 * radius ** 2));
      total += pull;
      for (let axis = 0; axis < mode.length; axis++) shift[axis] += pull * (mean[axis] - mode[axis]);
    }
    mode = mode.map((value, axis) => value + shift[axis] / total);
  }
  return mode;
}
