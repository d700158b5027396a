// A coin that ignores the reading picks one of two reports, so each may use the whole budget.
//   count:  0 | the cell, in unary encoding                          | zeros
//   vector: 1 | row * columns + column: uint16 | dims signed bytes   | zeros
// A vector is Gaussian noise in a random column or, with `signalChance`, noise from a cap around the reading's
// direction in its cell's column. The row's Hadamard sign tells apart the cells that share a column.
import { dot } from '../../../core/geometry/points.js';
import { epsilonOfFlip } from '../../../privacy/noise/chances.js';
import { CERTAIN } from '../../../privacy/noise/coins.js';
import { hadamardSign } from '../../../privacy/numerics/hadamard.js';
import { normalCutoff } from '../../../privacy/numerics/special-functions.js';
import type { Randomiser } from '../../../privacy/randomisers/mechanism.js';
import { encodeUnary, unaryBytes } from '../../../privacy/randomisers/unary-encoding.js';
import { CAP_PARTS, type CellSumParameters } from '../parameters.js';
import { type Anchor, drawDirection, writeSignedBytes } from '../vectors.js';
import { simHash } from './sim-hash.js';

export const COUNT_REPORT = 0;
export const VECTOR_REPORT = 1;
export const VECTOR_START = 3;
export const VECTOR_SCALE = 24;

/** The cap's share as the privacy bound takes it: smaller by far more than floating point can be wrong. */
export function safeCapShare(capParts: number): number {
  return (capParts / CAP_PARTS) * (1 - 1e-7);
}

export function cellSumReportBytes({ cellBits, dims }: CellSumParameters): number {
  return Math.max(1 + unaryBytes(2 ** cellBits), VECTOR_START + dims);
}

export function anchorOfCell(
  { shape, dims, cellBits, centre, zoom }: CellSumParameters,
  cell: number,
): Anchor {
  const origin = new Float64Array(dims).fill(0.5);
  if (shape === 'ball') return { origin, radius: 0.5 };
  origin.set(centre);
  for (let axis = 0; axis < cellBits; axis++) origin[axis] += ((cell >> axis) & 1 ? 0.25 : -0.25) / zoom;
  // Reaches a typical reading, not a corner: pulling in the few beyond costs less than the noise would.
  return { origin, radius: Math.sqrt(0.025 * cellBits + 0.05 * (dims - cellBits)) / zoom };
}

export function cellSumRandomiser(parameters: CellSumParameters): Randomiser {
  const { dims, shape, cellBits, columnBits, capParts, countChance, flip, signalChance, seed, centre } =
    parameters;
  const [cells, columns] = [2 ** cellBits, 2 ** columnBits];
  const capEdge = normalCutoff(capParts / CAP_PARTS);
  const reportBytes = cellSumReportBytes(parameters);
  const cellOf =
    shape === 'ball'
      ? simHash(seed, cellBits, centre)
      : (point: Float64Array): number => {
          let cell = 0;
          for (let axis = 0; axis < cellBits; axis++) if (point[axis] >= centre[axis]) cell |= 1 << axis;
          return cell;
        };
  // Both branches draw from one sampler, so the cap makes no vector likelier than by 1 / its share.
  const vectorEpsilon = Math.log1p(
    (signalChance * columns) / (safeCapShare(capParts) * (CERTAIN - signalChance)),
  );

  return {
    dims,
    kind: 'any',
    reportBytes,
    epsilon: Math.max(epsilonOfFlip(flip), vectorEpsilon),
    randomise(point, coins) {
      const report = new Uint8Array(reportBytes);
      const cell = cellOf(point);
      if (coins.toss(countChance)) {
        report[0] = COUNT_REPORT;
        report.set(encodeUnary(cell, cells, flip, coins), 1);
        return report;
      }
      const row = coins.below(cells / columns);
      const noise = coins.normals(new Float64Array(dims));
      let column = coins.below(columns);
      if (coins.toss(signalChance)) {
        column = cell % columns;
        const direction = drawDirection(point, anchorOfCell(parameters, cell), coins);
        const sign = hadamardSign(row, cell >> columnBits);
        while (sign * dot(noise, direction) < capEdge) coins.normals(noise);
      }
      const slot = row * columns + column;
      report.set([VECTOR_REPORT, slot & 255, slot >> 8]);
      writeSignedBytes(noise, VECTOR_SCALE, report, VECTOR_START);
      return report;
    },
  };
}
