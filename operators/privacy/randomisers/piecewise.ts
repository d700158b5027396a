// The one sampler for bounded numbers. A reading in [0, 1] places a window on a row of cells. The output is a
// cell: from the whole row with the chance `scatter`, and otherwise from the window. Floating point only
// places the window, and every place is safe, so the worst likelihood ratio is a ratio of integers.
//
// With a sliding window, the width alone tells three mechanisms apart:
// - Piecewise: Wang et al., "Collecting and Analyzing Multidimensional Data with Local Differential Privacy", 2019.
// - Square wave: Li et al., "Estimating Numerical Distributions under Local Differential Privacy", 2020.
// - One bit: Duchi, Jordan and Wainwright, "Minimax Optimal Procedures for Locally Private Estimation", 2018.
import { z } from 'zod';
import { chanceAtLeast } from '../noise/chances.js';
import { CERTAIN, type Coins } from '../noise/coins.js';

export const DEFAULT_CELLS = 1024;
/** So that a cell fits two bytes. */
export const MAX_CELLS = 2 ** 16;

export const piecewiseShape = z
  .strictObject({
    /**
     * A `sliding` window crosses the row as the reading does, which suits means and densities. A `centred`
     * one keeps single outputs close to the reading, but is the same for all readings near an end. A
     * `circular` one is centred and wraps, for a reading that is a fraction of a turn.
     */
    placement: z.enum(['sliding', 'centred', 'circular']),
    cells: z.int().min(2).max(MAX_CELLS),
    window: z.int().min(1),
    scatter: z
      .int()
      .min(1)
      .max(CERTAIN - 1),
  })
  .refine(({ cells, window }) => window < cells, 'The window must be narrower than the row of cells');

/** Public integers. They travel in the plan, because Math.exp differs between runtimes. */
export type Piecewise = z.output<typeof piecewiseShape>;
export type Placement = Piecewise['placement'];

function withWindowShare(share: number, epsilon: number, placement: Placement, cells: number): Piecewise {
  const window = Math.max(1, Math.round(cells * share));
  const scatter = chanceAtLeast(cells / (cells + window * Math.expm1(epsilon)));
  return { placement, cells, window, scatter };
}

export function piecewiseFor(
  epsilon: number,
  placement: Placement = 'sliding',
  cells = DEFAULT_CELLS,
): Piecewise {
  return withWindowShare(1 / (Math.exp(epsilon / 2) + 1), epsilon, placement, cells);
}

/** Half the width of the square wave's window, where readings span one unit. */
export function squareWaveReach(epsilon: number): number {
  if (epsilon < 1e-5) return 1 / 2 - epsilon / 3;
  return (epsilon + Math.expm1(-epsilon)) / (2 * (Math.expm1(epsilon) - epsilon));
}

export function squareWaveFor(epsilon: number, cells = DEFAULT_CELLS): Piecewise {
  const width = 2 * squareWaveReach(epsilon);
  return withWindowShare(width / (1 + width), epsilon, 'sliding', cells);
}

/** Rounds the reading at random to 0 or 1, and then is binary randomised response. */
export function oneBitFor(epsilon: number): Piecewise {
  return withWindowShare(1 / 2, epsilon, 'sliding', 2);
}

/** The log of the worst likelihood ratio: a cell inside one reading's window and outside another's. */
export function epsilonOfPiecewise({ cells, window, scatter }: Piecewise): number {
  return Math.log1p(((CERTAIN - scatter) * cells) / (scatter * window));
}

/** The window's first cell is `floor`, or the next with the chance `up`. It may lie before a circular row. */
export function windowStart(
  { placement, cells, window }: Piecewise,
  reading: number,
): { floor: number; up: number } {
  const inRange =
    placement === 'circular' ? reading - Math.floor(reading) : Math.min(1, Math.max(0, reading));
  const x = Number.isNaN(inRange) ? 0.5 : inRange;
  const ideal = placement === 'sliding' ? x * (cells - window) : x * cells - window / 2;
  const start = placement === 'centred' ? Math.min(cells - window, Math.max(0, ideal)) : ideal;
  const floor = Math.floor(start);
  return { floor, up: Math.floor((start - floor) * CERTAIN) };
}

/** A cell, for any `reading`: one out of range is clipped or wrapped, and NaN counts as one half. */
export function samplePiecewise(shape: Piecewise, reading: number, coins: Coins): number {
  const { cells, window, scatter } = shape;
  const { floor, up } = windowStart(shape, reading);
  // Both cells are always drawn, so that the coins used say nothing of which was sent.
  const near = (floor + Number(coins.toss(up)) + coins.below(window) + cells) % cells;
  const anywhere = coins.below(cells);
  return coins.toss(scatter) ? anywhere : near;
}

/** The exact chance of each cell under `samplePiecewise`. */
export function piecewiseLaw(shape: Piecewise, reading: number): Float64Array {
  const { cells, window, scatter } = shape;
  const { floor, up } = windowStart(shape, reading);
  const law = new Float64Array(cells).fill(scatter / CERTAIN / cells);
  const inside = (1 - scatter / CERTAIN) / window;
  for (let step = 0; step <= window; step++) {
    const covered = step === 0 ? 1 - up / CERTAIN : step === window ? up / CERTAIN : 1;
    law[(floor + step + cells) % cells] += inside * covered;
  }
  return law;
}
