import type { Swamped } from '../../../privacy/local/local-contract.js';
import { addUnary, estimateShares, unaryBytes } from '../../../privacy/randomisers/unary-encoding.js';
import type { Tally } from '../../../privacy/summaries/tally-summary.js';
import type { GridParameters } from '../parameters.js';
import { slicesOfCell } from '../vectors.js';
import { type Decoded, keepingLevel, type Place, standsOut, TOO_FEW_REPORTS } from './decoded.js';

const NEIGHBOUR_WEIGHT = 0.25;

export function gridTally({ dims, slices }: GridParameters): Tally {
  const size = slices ** dims;
  return {
    reportBytes: unaryBytes(size),
    size,
    largestStep: 1,
    add: (report, sums) => addUnary(report, size, sums),
  };
}

export function gridPlace(cell: number, share: number, slices: number, dims: number): Place {
  const position = slicesOfCell(cell, slices, dims).map((slice) => (slice + 0.5) / slices);
  return { position, share, blur: dims / (12 * slices ** 2) };
}

/** Cells are chosen by their smoothed shares, since readings have neighbours and noise has none. */
export function decodeGrid(
  { dims, slices, flip }: GridParameters,
  sums: Float64Array,
  count: number,
): Decoded | Swamped {
  const { shares, noise } = estimateShares(sums, count, flip);
  let smoothed = shares;
  for (let stride = 1; stride < shares.length; stride *= slices) {
    smoothed = smoothed.map((share, cell, all) => {
      const slice = Math.floor(cell / stride) % slices;
      const beside = (slice > 0 ? all[cell - stride] : 0) + (slice < slices - 1 ? all[cell + stride] : 0);
      return share + NEIGHBOUR_WEIGHT * beside;
    });
  }
  const smoothedNoise = noise * (1 + 2 * NEIGHBOUR_WEIGHT ** 2) ** (dims / 2);
  if (!standsOut(smoothed, smoothedNoise)) return TOO_FEW_REPORTS;
  const level = keepingLevel(smoothedNoise, shares.length);
  const kept = [...shares.keys()].filter((cell) => shares[cell] > 0 && smoothed[cell] > level);
  return { places: kept.map((cell) => gridPlace(cell, shares[cell], slices, dims)) };
}
