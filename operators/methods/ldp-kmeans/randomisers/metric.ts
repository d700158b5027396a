// The report is a point of the lattice: a uint16 for each axis. The reading is snapped to the lattice first
// and the noise is drawn without it, so no rounding error can carry the reading's low bits.
import { chanceAtLeast } from '../../../privacy/noise/chances.js';
import type { Coins } from '../../../privacy/noise/coins.js';
import type { Randomiser } from '../../../privacy/randomisers/mechanism.js';
import { blanketShare, pointsPerAxis, reachOf } from '../metric-law.js';
import type { MetricParameters } from '../parameters.js';
import { lengthOf } from '../vectors.js';

export function metricRandomiser(parameters: MetricParameters): Randomiser {
  const { dims, rate, unitSteps, reachSteps } = parameters;
  const reach = reachOf(parameters);
  const blanketChance = chanceAtLeast(blanketShare(parameters));

  /** A Gamma(dims) distance, kept with chance 1 - exp(-rate * (reach - distance)). */
  const drawDistance = (coins: Coins): number => {
    for (;;) {
      let distance = 0;
      for (let axis = 0; axis < dims; axis++) distance += coins.exponential() / rate;
      if (distance + coins.exponential() / rate < reach) return distance;
    }
  };

  return {
    dims,
    kind: 'any',
    reportBytes: 2 * dims,
    epsilon: rate * Math.min(reach, Math.sqrt(dims)),
    randomise(point, coins) {
      const isBlanket = coins.toss(blanketChance);
      const line = coins.normals(new Float64Array(dims));
      const scale = (drawDistance(coins) * unitSteps) / lengthOf(line);
      const report = new Uint8Array(2 * dims);
      for (let axis = 0; axis < dims; axis++) {
        const step = isBlanket
          ? coins.below(pointsPerAxis(parameters))
          : reachSteps + Math.round(point[axis] * unitSteps) + Math.round(line[axis] * scale);
        report[2 * axis] = step & 255;
        report[2 * axis + 1] = step >> 8;
      }
      return report;
    },
  };
}
