// How a value in [-1, 1] is randomised: by one piecewise shape, or by one of two that a coin picks. The
// report is a code, which counts through the first shape's cells and then the second's.
import { z } from 'zod';
import { CERTAIN, type Coins } from '../../privacy/noise/coins.js';
import {
  epsilonOfPiecewise,
  MAX_CELLS,
  oneBitFor,
  piecewiseFor,
  piecewiseShape,
  samplePiecewise,
} from '../../privacy/randomisers/piecewise.js';

/** Up to here one bit alone has the least variance in the worst case (Wang et al., 2019). */
const HYBRID_FROM_EPSILON = 0.61;

const shape = piecewiseShape.refine(
  ({ placement, cells }) => placement === 'sliding' && cells <= MAX_CELLS / 2,
  `must slide, over at most ${MAX_CELLS / 2} cells`,
);

export const valueSchema = z.strictObject({
  shapes: z.array(shape).min(1).max(2),
  /** Of the second shape, if there is one. */
  secondChance: z
    .int()
    .min(0)
    .max(CERTAIN - 1),
});

export type ValueLaw = z.output<typeof valueSchema>;

export function valueLawFor(mechanism: 'piecewise' | 'one-bit' | 'hybrid', epsilon: number): ValueLaw {
  if (mechanism === 'piecewise') return { shapes: [piecewiseFor(epsilon)], secondChance: 0 };
  if (mechanism === 'one-bit' || epsilon <= HYBRID_FROM_EPSILON)
    return { shapes: [oneBitFor(epsilon)], secondChance: 0 };
  return {
    shapes: [piecewiseFor(epsilon), oneBitFor(epsilon)],
    secondChance: Math.round(CERTAIN * Math.exp(-epsilon / 2)),
  };
}

export function epsilonOfValue({ shapes }: ValueLaw): number {
  return Math.max(...shapes.map(epsilonOfPiecewise));
}

/** A value out of range is clipped. */
export function sampleValue({ shapes, secondChance }: ValueLaw, value: number, coins: Coins): number {
  const isSecond = shapes.length > 1 && coins.toss(secondChance);
  return (isSecond ? shapes[0].cells : 0) + samplePiecewise(shapes[Number(isSecond)], (value + 1) / 2, coins);
}
