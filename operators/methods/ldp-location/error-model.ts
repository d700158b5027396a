import { rowOf, squaredDistance, sumOf } from '../../core/geometry/points.js';
import { sliceOf } from '../../core/geometry/space.js';
import { clusterErrorModel } from '../../privacy/errors/cluster-error.js';
import type { ErrorCase, ErrorModel } from '../../privacy/errors/error-model.js';
import { boundsOfAll, fractionOf } from '../../privacy/randomisers/unit-box.js';
import { locationRandomiser, positionOfCells } from './mechanism.js';
import type { LdpLocationOptions } from './options.js';
import { type LocationParameters, readCells } from './parameters.js';

const CHAIN_LENGTH = 10;
const CHAINS = 1000;

type LocationCase = ErrorCase<LdpLocationOptions, LocationParameters>;

function mapErrorModel({ parameters: { bins }, space, points }: LocationCase): ErrorModel {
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
function chainErrorModel({ parameters, points, coinsFor }: LocationCase): ErrorModel {
  const [residual, coins] = [locationRandomiser(parameters).residual!, coinsFor('chains')];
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

export function locationErrorModel(given: LocationCase): ErrorModel {
  if (given.parameters.region?.isChained) return chainErrorModel(given);
  return given.options.k ? clusterErrorModel(given) : mapErrorModel(given);
}
