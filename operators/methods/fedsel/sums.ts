// A round's reports as whole numbers. For each coordinate and value shape: how many there are, and the sum
// and the sum of squares of their cells, in half cells from the middle of the row.
import { cellsPerUnit } from '../../privacy/estimators/piecewise-estimates.js';
import { type Tally, TallySummary } from '../../privacy/summaries/tally-summary.js';
import { REPORT_BYTES } from './mechanism.js';
import type { FedselParameters } from './parameters.js';

const SUMS = 3;

function tallyFor({ weights, selector, value: { shapes } }: FedselParameters): Tally {
  return {
    reportBytes: REPORT_BYTES,
    size: SUMS * shapes.length * weights.length,
    largestStep: Math.max(...shapes.map(({ cells }) => cells)) ** 2,
    add(report, sums) {
      const [coordinate, code] = [report[0] | (report[1] << 8), report[2] | (report[3] << 8)];
      const [shape, cell] = code < shapes[0].cells ? [0, code] : [1, code - shapes[0].cells];
      if (shape === shapes.length || cell >= shapes[shape].cells) return false;
      if (coordinate >= weights.length) return coordinate === weights.length && selector.kind === 'encoding';
      const [at, offset] = [SUMS * (coordinate * shapes.length + shape), 2 * cell + 1 - shapes[shape].cells];
      sums[at]++;
      sums[at + 1] += offset;
      sums[at + 2] += offset ** 2;
      return true;
    },
  };
}

export const openSummary = (parameters: FedselParameters): TallySummary<FedselParameters> =>
  new TallySummary(parameters, tallyFor(parameters));

/** What a round says of one coordinate. */
export interface Coordinate {
  /** How many named it. */
  readonly reports: number;
  /** The mean, over all the round's reports, of the gradient that was sent for it. */
  readonly gradient: number;
  readonly standardError: number | null;
}

/** `summary` is not empty. */
export function coordinatesOf({ parameters, sums, count }: TallySummary<FedselParameters>): Coordinate[] {
  const { weights, clip, selector, value } = parameters;
  const scale = selector.kind === 'flat' ? clip * weights.length : clip;
  return weights.map((_, coordinate) => {
    let [reports, mean, meanSquare] = [0, 0, 0];
    for (const [index, shape] of value.shapes.entries()) {
      const [at, unit] = [SUMS * (coordinate * value.shapes.length + index), scale / cellsPerUnit(shape)];
      reports += sums[at];
      mean += (unit * sums[at + 1]) / count;
      meanSquare += (unit ** 2 * sums[at + 2]) / count;
    }
    const standardError = count > 1 ? Math.sqrt(Math.max(0, meanSquare - mean ** 2) / (count - 1)) : null;
    return { reports, gradient: mean, standardError };
  });
}
