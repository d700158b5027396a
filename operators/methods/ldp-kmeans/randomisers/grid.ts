// The report is the reading's grid cell, in unary encoding.
import { sliceOf } from '../../../core/geometry/space.js';
import { epsilonOfFlip } from '../../../privacy/noise/chances.js';
import type { Randomiser } from '../../../privacy/randomisers/mechanism.js';
import { encodeUnary, unaryBytes } from '../../../privacy/randomisers/unary-encoding.js';
import type { GridParameters } from '../parameters.js';

export function gridRandomiser({ dims, slices, flip }: GridParameters): Randomiser {
  const cells = slices ** dims;
  return {
    dims,
    kind: 'any',
    reportBytes: unaryBytes(cells),
    epsilon: epsilonOfFlip(flip),
    randomise(point, coins) {
      const cell = point.reduceRight((index, value) => index * slices + sliceOf(value, slices), 0);
      return encodeUnary(cell, cells, flip, coins);
    },
  };
}
