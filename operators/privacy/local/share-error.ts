// What the error models of the methods that publish shares have in common.
import { sumBy } from '../../../common/sum-by.js';
import { sumOf } from '../../core/geometry/points.js';
import { sliceOf } from '../../core/geometry/space.js';
import type { Formula } from '../errors/error-model.js';
import { predictedSquaredError, samplingVariance } from '../estimators/frequency-estimates.js';
import { oracleOf, type OracleShape } from '../randomisers/frequency/oracle.js';
import type { SlicedFeature } from './slices.js';

export const UNBIASED =
  'The formula is for the unbiased shares. The published ones are never negative, which brings them closer when some are near 0.';

/** The table of the features in `set`, the last changing fastest. With no `held`, each point counts once. */
export function trueShares(
  features: readonly SlicedFeature[],
  set: readonly number[],
  points: Float64Array,
  held?: Float64Array,
): Float64Array {
  const sizes = set.map((feature) => features[feature].slices.length);
  const counts = new Float64Array(sizes.reduce((cells, size) => cells * size, 1));
  for (let row = 0; row < points.length / features.length; row++) {
    let cell = 0;
    for (let at = 0; at < set.length; at++)
      cell = cell * sizes[at] + sliceOf(points[row * features.length + set[at]], sizes[at]);
    counts[cell] += held?.[row] ?? 1;
  }
  const total = sumOf(counts);
  return counts.map((count) => (total > 0 ? count / total : 1 / counts.length));
}

/** NaN for a table that was not published. */
export const shareLoss = (truth: Float64Array, published: (cell: number) => number | undefined): number =>
  sumOf(truth.map((share, cell) => ((published(cell) ?? NaN) - share) ** 2)) / truth.length;

/** Each device answers one of the oracles, at random. */
export function oracleFormula(
  shapes: readonly OracleShape[],
  truths: readonly Float64Array[],
  caveat?: string,
): Formula {
  return {
    caveat,
    lossesAt: (devices) =>
      truths.map((truth, at) => {
        const reports = devices / shapes.length;
        const drawing = sumBy([...truth], (share) => samplingVariance(share, reports, devices));
        return (predictedSquaredError(oracleOf(shapes[at]), reports, truth) + drawing) / truth.length;
      }),
  };
}
