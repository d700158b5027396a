import { coordinateOfSlice, sliceOf } from '../../core/geometry/space.js';
import { productChannel } from '../../privacy/estimators/channel.js';
import { fitShares } from '../../privacy/estimators/deconvolve.js';
import { piecewiseChannel } from '../../privacy/estimators/piecewise-estimates.js';
import { bandedChannel } from './banded-channel.js';
import type { LocationParameters, Region } from './parameters.js';
import { fromPolar } from './polar.js';

const ROUNDS = 500;
/** The places from which a polar bin's share is spread. At the boundary a bin spans several cells of the map. */
const [DIRECTIONS_PER_BIN, DISTANCES_PER_BIN] = [12, 2];

function polarToMap(shares: Float64Array, region: Region, bins: number): Float64Array {
  const map = new Float64Array(shares.length);
  const [directions, distances] = [bins * DIRECTIONS_PER_BIN, bins * DISTANCES_PER_BIN];
  for (let direction = 0; direction < directions; direction++) {
    for (let distance = 0; distance < distances; distance++) {
      const bin =
        Math.floor(direction / DIRECTIONS_PER_BIN) * bins + Math.floor(distance / DISTANCES_PER_BIN);
      const [a, b] = fromPolar(region, [
        coordinateOfSlice(direction, directions),
        coordinateOfSlice(distance, distances),
      ]);
      map[sliceOf(a, bins) * bins + sliceOf(b, bins)] +=
        shares[bin] / (DIRECTIONS_PER_BIN * DISTANCES_PER_BIN);
    }
  }
  return map;
}

/** The share of devices in each cell of the map, the second feature changing fastest. Not for chained reports. */
export function densityMap(
  { axes, region, bins }: LocationParameters,
  binCounts: Float64Array,
): Float64Array {
  const channel = productChannel(axes.map((shape) => bandedChannel(piecewiseChannel(shape, bins, bins))));
  const { shares } = fitShares(channel, binCounts, { maxRounds: ROUNDS });
  return region ? polarToMap(shares, region, bins) : shares;
}
