// Ways to randomise a whole reading in the unit box, and the exact chance that a coordinate stays in an interval.
import { cellValue } from '../estimators/piecewise-estimates.js';
import { chanceAtLeast } from '../noise/chances.js';
import { CERTAIN, type Coins } from '../noise/coins.js';
import { type Piecewise, piecewiseFor, samplePiecewise, windowStart } from '../randomisers/piecewise.js';
import type { Box } from './box.js';

const RESPONSE_LEVELS = 101;

/** Laplace noise, clamped to the range. It is here for comparison: no device runs it in floating point. */
interface ClampedLaplace {
  readonly rate: number;
}

export type AxisNoise = Piecewise | ClampedLaplace;

export interface PointNoise {
  /** If the coordinates are randomised independently, which bounds and exact sums need. */
  readonly axes?: readonly AxisNoise[];
  randomise(point: Float64Array, coins: Coins, output: Float64Array): void;
}

/** For the epsilon of a whole reading. Undefined where the randomiser cannot run. */
export type NoiseAt = (epsilon: number) => PointNoise | undefined;

export const AXIS_NOISES = {
  centred: (epsilon: number): AxisNoise => piecewiseFor(epsilon, 'centred'),
  sliding: (epsilon: number): AxisNoise => piecewiseFor(epsilon),
  laplace: (epsilon: number): AxisNoise => ({ rate: epsilon }),
  /** A window of one cell is randomised response. */
  response: (epsilon: number): AxisNoise => ({
    placement: 'centred',
    cells: RESPONSE_LEVELS,
    window: 1,
    scatter: chanceAtLeast(RESPONSE_LEVELS / (RESPONSE_LEVELS + Math.expm1(epsilon))),
  }),
};
export type NoiseName = keyof typeof AXIS_NOISES;

export const isOnGrid = (noise: AxisNoise): noise is Piecewise => 'cells' in noise;

function sampleAxis(noise: AxisNoise, reading: number, coins: Coins): number {
  if (isOnGrid(noise)) return cellValue(noise, samplePiecewise(noise, reading, coins));
  return Math.min(1, Math.max(0, reading + (coins.exponential() - coins.exponential()) / noise.rate));
}

export function alongAxes(axes: readonly AxisNoise[]): PointNoise {
  return {
    axes,
    randomise(point, coins, output) {
      for (let axis = 0; axis < axes.length; axis++)
        output[axis] = sampleAxis(axes[axis], point[axis], coins);
    },
  };
}

/** Every coordinate gets an equal share of epsilon. One that `wraps` always gets the circular window. */
export function namedNoise(name: NoiseName, wraps: readonly boolean[]): (epsilon: number) => PointNoise {
  return (epsilon) => {
    const each = epsilon / wraps.length;
    return alongAxes(wraps.map((is) => (is ? piecewiseFor(each, 'circular') : AXIS_NOISES[name](each))));
  };
}

/** The first and last cell whose middle is in the interval. With none, the last is just before the first. */
export function cellsWithin({ cells }: Piecewise, low: number, high: number): [number, number] {
  return [Math.ceil(low * cells - 0.5) + 0, Math.floor(high * cells - 0.5)];
}

/** The chance of any output from cell `first` to cell `last`: sums of `piecewiseLaw`, in constant time. */
export function runChances(shape: Piecewise, reading: number): (first: number, last: number) => number {
  const { cells, window, placement } = shape;
  const { floor, up } = windowStart(shape, reading);
  const [scattered, start] = [shape.scatter / CERTAIN, floor + up / CERTAIN];
  const overlap = (from: number, to: number): number =>
    Math.max(0, Math.min(to, start + window) - Math.max(from, start));
  return (first, last) => {
    const end = last + 1;
    const wrapped =
      placement === 'circular'
        ? overlap(first - cells, end - cells) + overlap(first + cells, end + cells)
        : 0;
    return (scattered * (end - first)) / cells + ((1 - scattered) * (overlap(first, end) + wrapped)) / window;
  };
}

export function intervalChance(noise: AxisNoise, reading: number, low: number, high: number): number {
  if (isOnGrid(noise)) return runChances(noise, reading)(...cellsWithin(noise, low, high));
  const below = (end: number): number => {
    const tail = Math.exp(-noise.rate * Math.abs(end - reading)) / 2;
    return end < reading ? tail : 1 - tail;
  };
  return (high >= 1 ? 1 : below(high)) - (low <= 0 ? 0 : below(low));
}

export function boxChance(axes: readonly AxisNoise[], reading: Float64Array, { low, high }: Box): number {
  return axes.reduce(
    (all, noise, axis) => all * intervalChance(noise, reading[axis], low[axis], high[axis]),
    1,
  );
}
