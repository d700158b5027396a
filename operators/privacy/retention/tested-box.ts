// A safe box for a classifier that can only be asked. The thesis multiplies the chance of staying in the box by
// 1 - tolerance, which is unsound: its test samples the box evenly and the randomiser does not. Here the cells
// that may have another label are all taken to be the likeliest ones.
import { cellValue } from '../estimators/piecewise-estimates.js';
import type { Coins } from '../noise/coins.js';
import { type Piecewise, piecewiseLaw } from '../randomisers/piecewise.js';
import { type Box, cubeAround, grown, safeRadius, testsPerSearch } from './box.js';
import type { Accuracy, PointClassifier } from './curve.js';
import { boxChance, cellsWithin } from './noise.js';

const STEP = 0.01;

export interface TestedBox {
  readonly radius: number;
  /** With the wanted confidence, all but a share `tolerance` of the outputs in it keep the reading's label. */
  readonly box: Box;
  /** With that confidence, the reading keeps its label at least this often. */
  readonly bound: number;
}

/** Tests only points that `axes` can put out, since a label may differ on those alone. */
export function testedBox(
  labelOf: PointClassifier,
  reading: Float64Array,
  axes: readonly Piecewise[],
  { tolerance, confidence }: Accuracy,
  coins: Coins,
): TestedBox {
  const tests = (1 + 2 * axes.length) * testsPerSearch(STEP);
  const draws = Math.ceil((2 * Math.log((2 * tests) / (1 - confidence))) / tolerance ** 2);
  const [label, point] = [labelOf(reading), new Float64Array(axes.length)];
  const spansOf = ({ low, high }: Box): { first: number; count: number }[] =>
    axes.map((shape, axis) => {
      const [first, last] = cellsWithin(shape, low[axis], high[axis]);
      return { first, count: last + 1 - first };
    });
  const isSafe = (box: Box): boolean => {
    const spans = spansOf(box);
    if (spans.some(({ count }) => count === 0)) return false;
    let changesLeft = (draws * tolerance) / 2;
    for (let draw = 0; draw < draws && changesLeft >= 0; draw++) {
      for (let axis = 0; axis < axes.length; axis++)
        point[axis] = cellValue(axes[axis], spans[axis].first + coins.below(spans[axis].count));
      if (labelOf(point) !== label) changesLeft--;
    }
    return changesLeft >= 0;
  };

  const radius = safeRadius(reading, isSafe, STEP);
  const box = grown(cubeAround(reading, radius), isSafe, STEP);
  const doubtful = spansOf(box).reduce(
    (chance, { count }, axis) => chance * count * Math.max(...piecewiseLaw(axes[axis], reading[axis])),
    tolerance,
  );
  return { radius, box, bound: Math.max(0, boxChance(axes, reading, box) - doubtful) };
}
