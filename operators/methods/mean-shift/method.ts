// Density peaks, as many as there are. A reading pulls the nearest kernel within `radius` towards itself,
// or opens a kernel on trial, which is accepted if matches come fast enough and else dropped as noise.
// After Wang and Tsechpenakis, "Stream Clustering with Dynamic Estimation of Emerging Local Densities", 2018.
//
// Departures from the paper:
// - The trial's threshold uses the upper quantile. With the lower, as printed, one match passes.
// - Passing does not prove density, so a kernel is published only if it really holds `minShare`.
// - A step never shrinks below 1/201, and kernels that come within a radius of each other are joined.
// - A kernel within two radii of a heavier one is part of its peak, which is published at their mode.
// - Within a pane a kernel stays within a radius of its readings' mean, so sorted input cannot drag it off.
// - Weights decay, faded kernels are removed, and every set of kernels is bounded.
import { z } from 'zod';
import { positiveDuration } from '../../../common/duration.js';
import { BarycastError } from '../../../common/errors.js';
import { defineMethod, type Operator } from '../../contract.js';
import { densityTest } from './density-test.js';
import { solvePeaks } from './solve.js';
import { KernelSummary } from './summary.js';

const DEFAULT_HALF_LIFE_WINDOWS = 2;

export const meanShift = defineMethod({
  options: z.strictObject({
    method: z.literal('mean-shift'),
    radius: z.number().min(1e-100).max(1e100).describe('How far from a peak its readings lie.'),
    minShare: z
      .number()
      .min(0.001)
      .lt(0.5)
      .default(0.01)
      .describe('The least share of the readings that a peak holds within its radius.'),
    halfLife: positiveDuration
      .optional()
      .describe(
        `The time in which a reading loses half its weight. Default: ${DEFAULT_HALF_LIFE_WINDOWS} windows.`,
      ),
  }),
  stateOptions: [],
  remembers: true,
  create({ radius, minShare, halfLife }, { space, everyMs }): Operator<KernelSummary> {
    if (halfLife !== undefined && everyMs === undefined) {
      throw new BarycastError(
        'CONFIG',
        'operator.halfLife needs a window, such as  window: { every: 1h }. Without one, nothing is forgotten.',
      );
    }
    const test = densityTest(radius, minShare);
    const halfLifeMs = halfLife ?? DEFAULT_HALF_LIFE_WINDOWS * (everyMs ?? Infinity);
    const restore = (bytes: Uint8Array): KernelSummary => KernelSummary.restore(bytes, space.dims, test);
    return {
      open: ({ carried }) => (carried ? restore(carried) : KernelSummary.empty(space.dims, test)),
      restore,
      solve: (summary, context) =>
        Promise.resolve().then(() => solvePeaks(summary, context, { space, test, halfLifeMs })),
    };
  },
});
