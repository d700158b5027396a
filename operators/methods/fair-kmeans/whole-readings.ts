import { balanceOf, type Cells, shareRatios } from './coloured.js';

/** Less of a reading than this is rounding. */
const CRUMB = 1e-4;

/** Rounds each cell, keeping each colour's total. It rounds up where that keeps closest to the plan's balance. */
export function wholeReadings(weights: Cells, colourCount: number): Cells {
  const ratios = shareRatios(weights, colourCount);
  const [lowest, highest] = balanceOf(weights, colourCount);
  const whole = weights.map((weight) => Math.floor(weight + CRUMB));
  const missWith = (cell: number, count: number): number => {
    const ratio = (ratios[cell] * count) / weights[cell];
    return Math.max(0, lowest - ratio, ratio - highest);
  };
  const restOf = (cell: number): number => weights[cell] - whole[cell];
  const gainOf = (cell: number): number => missWith(cell, whole[cell]) - missWith(cell, whole[cell] + 1);
  for (let colour = 0; colour < colourCount; colour++) {
    const broken = [...weights.keys()].filter(
      (cell) => cell % colourCount === colour && restOf(cell) > CRUMB,
    );
    const left = Math.round(broken.reduce((sum, cell) => sum + restOf(cell), 0));
    broken.sort((a, b) => gainOf(b) - gainOf(a) || restOf(b) - restOf(a));
    for (const cell of broken.slice(0, left)) whole[cell]++;
  }
  return whole;
}
