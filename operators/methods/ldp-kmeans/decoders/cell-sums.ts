// The sums: each cell's bits | the vector reports in each column | each slot's vector.
import { rowOf, sumOf } from '../../../core/geometry/points.js';
import type { Swamped } from '../../../privacy/local/local-contract.js';
import { CERTAIN } from '../../../privacy/noise/coins.js';
import { hadamardTransform } from '../../../privacy/numerics/hadamard.js';
import { normalCutoff, normalDensity } from '../../../privacy/numerics/special-functions.js';
import { addUnary, estimateShares, isZeroFrom } from '../../../privacy/randomisers/unary-encoding.js';
import type { Tally } from '../../../privacy/summaries/tally-summary.js';
import { CAP_PARTS, type CellSumParameters } from '../parameters.js';
import {
  anchorOfCell,
  cellSumReportBytes,
  COUNT_REPORT,
  VECTOR_REPORT,
  VECTOR_SCALE,
  VECTOR_START,
} from '../randomisers/cell-sums.js';
import { addSignedBytes, LARGEST_BYTE } from '../vectors.js';
import { type CellSum, locateCells } from './cell-means.js';
import { type Decoded, keepingLevel, standsOut, TOO_FEW_REPORTS, uint16At } from './decoded.js';

/** With less in cells that are surely real, most clusters are missed and one centre would do better. */
const LEAST_SURE_SHARE = 0.4;

export function cellSumTally(parameters: CellSumParameters): Tally {
  const { dims, cellBits, columnBits } = parameters;
  const [cells, columns] = [2 ** cellBits, 2 ** columnBits];
  return {
    reportBytes: cellSumReportBytes(parameters),
    size: cells + columns + cells * dims,
    largestStep: LARGEST_BYTE,
    add(report, sums) {
      if (report[0] === COUNT_REPORT) return addUnary(report.subarray(1), cells, sums);
      const [slot, end] = [uint16At(report, 1), VECTOR_START + dims];
      if (report[0] !== VECTOR_REPORT || slot >= cells || !isZeroFrom(report, end)) return false;
      if (!addSignedBytes(report.subarray(VECTOR_START, end), sums, cells + columns + slot * dims))
        return false;
      sums[cells + (slot % columns)]++;
      return true;
    },
  };
}

/** The mean of a standard normal within its upper cap. */
export function capMean(capParts: number): number {
  return normalDensity(normalCutoff(capParts / CAP_PARTS)) / (capParts / CAP_PARTS);
}

export function estimateVectorSums(
  { dims, cellBits, columnBits, capParts, signalChance }: CellSumParameters,
  sums: Float64Array,
): { reports: number; at: (cell: number) => Pick<CellSum, 'sum' | 'variance'> } {
  const [cells, columns] = [2 ** cellBits, 2 ** columnBits];
  const perColumn = sums.subarray(cells, cells + columns);
  const reports = sumOf(perColumn);
  const gain = (signalChance / CERTAIN) * capMean(capParts) * reports;
  const vectors = hadamardTransform(sums.subarray(cells + columns), columns * dims);
  return {
    reports,
    at: (cell) => ({
      sum: rowOf(vectors, dims, cell).map((sum) => sum / (VECTOR_SCALE * gain)),
      variance: Math.max(1, perColumn[cell % columns]) / gain ** 2,
    }),
  };
}

export function decodeCellSums(
  parameters: CellSumParameters,
  sums: Float64Array,
  count: number,
): Decoded | Swamped {
  const vectors = estimateVectorSums(parameters, sums);
  if (vectors.reports <= 0 || vectors.reports >= count) return TOO_FEW_REPORTS;
  const bitSums = sums.subarray(0, 2 ** parameters.cellBits);
  const { shares, noise } = estimateShares(bitSums, count - vectors.reports, parameters.flip);
  if (!standsOut(shares, noise, LEAST_SURE_SHARE)) return TOO_FEW_REPORTS;
  const level = Math.max(0, keepingLevel(noise, shares.length));
  const cells = [...shares.keys()]
    .filter((cell) => shares[cell] > level)
    .map((cell) => ({ share: shares[cell], ...anchorOfCell(parameters, cell), ...vectors.at(cell) }));
  return locateCells(cells, parameters.dims);
}
