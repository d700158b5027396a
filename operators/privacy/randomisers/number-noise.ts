// A reading in [0, 1] as a randomised whole number that fits two bytes: by a window, or by Laplace noise.
import { z } from 'zod';
import type { Coins } from '../noise/coins.js';
import { discreteLaplace } from '../noise/exact-noise.js';
import { epsilonOfPiecewise, piecewiseShape, samplePiecewise } from './piecewise.js';

/** Below this, Laplace noise no longer fits two bytes. */
export const LEAST_NUMBER_EPSILON = 0.001;
/** The noise's scale in steps, where epsilon allows. Rounding then adds a ten-thousandth to the variance. */
const STEPS_PER_SCALE = 32;
/** Outputs are clipped this many scales beyond the range, which moves the mean by e^-30 of a scale. */
const TAIL_SCALES = 30;

/** The reading is rounded at random to one of `steps` + 1 places, and discrete Laplace noise is added. */
const laplaceShape = z.strictObject({
  steps: z.int().min(1).max(4096),
  scale: z.number().min(1).max(1001),
});
type Laplace = z.output<typeof laplaceShape>;

export const numberNoise = z.union([piecewiseShape, laplaceShape]);
export type NumberNoise = z.output<typeof numberNoise>;

export function laplaceFor(epsilon: number): Laplace {
  const steps = Math.max(1, Math.floor(STEPS_PER_SCALE * epsilon));
  return { steps, scale: (steps / epsilon) * (1 + 1e-12) };
}

export const tailOf = ({ scale }: Laplace): number => Math.ceil(TAIL_SCALES * scale);

/** Outputs run from 0 to one less than this. */
export function outputsOf(noise: NumberNoise): number {
  return 'steps' in noise ? noise.steps + 2 * tailOf(noise) + 1 : noise.cells;
}

export function epsilonOfNoise(noise: NumberNoise): number {
  return 'steps' in noise ? noise.steps / noise.scale : epsilonOfPiecewise(noise);
}

export function placeOf({ steps }: Laplace, reading: number): number {
  return steps * (Number.isNaN(reading) ? 0.5 : Math.min(1, Math.max(0, reading)));
}

export function sampleNumber(noise: NumberNoise, reading: number, coins: Coins): number {
  if (!('steps' in noise)) return samplePiecewise(noise, reading, coins);
  const place = placeOf(noise, reading);
  const rounded = Math.floor(place) + Number(coins.uniform() < place % 1);
  const output = tailOf(noise) + rounded + discreteLaplace(noise.scale, coins)();
  return Math.min(outputsOf(noise) - 1, Math.max(0, output));
}
