import { rowOf, squaredDistance, sumOf } from '../../core/geometry/points.js';
import { sliceOf } from '../../core/geometry/space.js';
import { clusterYardstick } from '../../privacy/errors/cluster-error.js';
import type { Case, Yardstick } from '../../privacy/errors/error-model.js';
import { seededCoins } from '../../privacy/noise/seeded-coins.js';
import { boundsOfAll, fractionOf } from '../../privacy/randomisers/unit-box.js';
import { locationRandomiser, positionOfCells } from './mechanism.js';
import type { LdpLocationOptions } from './options.js';
import { type LocationParameters, readCells } from './parameters.js';

const CHAIN_LENGTH = 10;
const CHAINS = 1000;

type LocationCase = Case<LdpLocationOptions, LocationParameters>;

function mapYardstick({ parameters: { bins }, space, points }: LocationCase): Yardstick {
  const bounds = boundsOfAll(space, 'ldp-location');
  const cellOf = (first: number, second: number): number =>
    sliceOf(first, bins) * bins + sliceOf(second, bins);
  return {
    measure: 'misplaced',
    lossesOf({ tables }, held) {
      const [excess, devices] = [new Float64Array(bins ** 2), sumOf(held)];
      for (const [first, second, share] of tables!.density.rows as number[][])
        excess[cellOf(fractionOf(bounds[0], first), fractionOf(bounds[1], second))] += share;
      held.forEach((count, row) => (excess[cellOf(points[2 * row], points[2 * row + 1])] -= count / devices));
      return [sumOf(excess.map(Math.abs)) / 2];
    },
  };
}

/** An update does not say whose track is whose, so this follows devices of its own, which stand still. */
function chainYardstick({ parameters, points }: LocationCase): Yardstick {
  const [residual, coins] = [locationRandomiser(parameters).residual!, seededCoins('chains')];
  return {
    measure: 'rms-of-positions',
    lossesOf() {
      let sum = 0;
      for (let chain = 0; chain < CHAINS; chain++) {
        const [point, track] = [
          rowOf(points, 2, coins.below(points.length / 2)),
          new Float64Array(residual.length),
        ];
        for (let sent = 0; sent < CHAIN_LENGTH; sent++) {
          const output = positionOfCells(parameters, readCells(residual.randomise(track, point, coins)));
          sum += squaredDistance(point, 0, Float64Array.from(output), 0, 2);
        }
      }
      return [sum / (CHAINS * CHAIN_LENGTH)];
    },
  };
}

export function locationYardstick(given: LocationCase): Yardstick {
  if (given.parameters.region?.isChained) return chainYardstick(given);
  return given.options.k ? clusterYardstick(given) : mapYardstick(given);
}
