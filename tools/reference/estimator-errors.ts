// Exact laws and errors from the papers, against which the tests hold the estimators.
import { sumBy } from '../../common/sum-by.js';
import {
  predictedSquaredError,
  samplingVariance,
} from '../../operators/privacy/estimators/frequency-estimates.js';
import { cellsPerUnit } from '../../operators/privacy/estimators/piecewise-estimates.js';
import { CERTAIN } from '../../operators/privacy/noise/coins.js';
import { projectOntoSimplex } from '../../operators/privacy/numerics/simplex.js';
import type { SupportLaw } from '../../operators/privacy/randomisers/frequency/oracle.js';
import {
  type NumberNoise,
  outputsOf,
  placeOf,
  tailOf,
} from '../../operators/privacy/randomisers/number-noise.js';
import { type Piecewise, piecewiseLaw, windowStart } from '../../operators/privacy/randomisers/piecewise.js';

/** Berry and Esseen's bound on how far the law of a mean of `reports` reports of `reading` is from normal. */
export function normalityGap(noise: NumberNoise, reading: number, reports: number): number {
  const law = Array.from(numberLaw(noise, reading));
  const mean = sumBy(law, (chance, output) => chance * output);
  const moment = (power: number): number =>
    sumBy(law, (chance, output) => chance * Math.abs(output - mean) ** power);
  return (0.33554 * (moment(3) / moment(2) ** 1.5 + 0.415)) / Math.sqrt(reports);
}

/** For reports that name one item: the worst population to draw devices from, and the summed squared error on it. */
export function worstPopulation(
  law: SupportLaw,
  reports: number,
): { shares: Float64Array; squaredError: number } {
  const shares = projectOntoSimplex(Float64Array.from(law.strays, (stray) => -stray / law.gain));
  const drawing = shares.reduce((sum, share) => sum + samplingVariance(share, reports, Infinity), 0);
  return { shares, squaredError: predictedSquaredError(law, reports, shares) + drawing };
}

/** The exact variance of `unbiasedValue` for one report of `reading`. Not for a circular window. */
export function piecewiseVariance(shape: Piecewise, reading: number): number {
  const { cells, window } = shape;
  const { floor, up } = windowStart(shape, reading);
  const [scattered, fraction] = [shape.scatter / CERTAIN, up / CERTAIN];
  const offCentre = floor + fraction - (cells - window) / 2;
  const inWindow = (window ** 2 - 1) / 12 + fraction * (1 - fraction) + scattered * offCentre ** 2;
  return ((scattered * (cells ** 2 - 1)) / 12 + (1 - scattered) * inWindow) / cellsPerUnit(shape) ** 2;
}

/**
 * Unbiased for a sliding window, and for a centred one unless the reading is within half a window of an end.
 * Linear, so `cell` may be a mean of cells. It leaves [0, 1], and clipping it before averaging would bias it.
 */
export function unbiasedValue(shape: Piecewise, cell: number): number {
  return 0.5 + (cell - (shape.cells - 1) / 2) / cellsPerUnit(shape);
}

/** The chance of each output of `sampleNumber`. */
export function numberLaw(noise: NumberNoise, reading: number): Float64Array {
  if (!('steps' in noise)) return piecewiseLaw(noise, reading);
  const [place, decay] = [placeOf(noise, reading), Math.exp(-1 / noise.scale)];
  const below = tailOf(noise) + Math.floor(place);
  return new Float64Array(outputsOf(noise)).map((_, output, { length }) => {
    const [fromBelow, fromAbove] = [below, below + 1].map((start) => decay ** Math.abs(output - start));
    const isEnd = output === 0 || output === length - 1;
    return (
      ((1 - (place % 1)) * fromBelow + (place % 1) * fromAbove) * ((isEnd ? 1 : 1 - decay) / (1 + decay))
    );
  });
}
