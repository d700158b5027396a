import { BarycastError } from '../../../common/errors.js';
import type { Space } from '../../core/geometry/space.js';

const MENDS = {
  linear: 'has no range. Add one, such as range: [0, 100], chosen without looking at the readings',
  angle: 'is an angle. Give its sine and cosine as two features, or drop its type and accept a seam',
  lat: 'is a lat/lon pair. Give latitude and longitude as two features, each with a range',
};

/** Throws unless the features make a box, to which a private method can clip. */
export function checkRanges(method: string, { measures }: Space): void {
  for (const [at, { type, range }] of measures.entries()) {
    if (type === 'lon' || (type === 'linear' && range)) continue;
    throw new BarycastError(
      'CONFIG',
      `${method} needs linear features with ranges, and feature ${at + 1} ${MENDS[type]}.`,
    );
  }
}
