import { alongAxes, type PointNoise } from '../../privacy/retention/noise.js';
import { locationRandomiser, positionOfCells } from './mechanism.js';
import { type LocationParameters, readCells } from './parameters.js';

/** A chained report is taken as the first of its track. */
export function locationReportNoise(parameters: LocationParameters): PointNoise {
  if (!parameters.region) return alongAxes(parameters.axes);
  const randomiser = locationRandomiser(parameters);
  return {
    randomise: (point, coins, output) =>
      output.set(positionOfCells(parameters, readCells(randomiser.randomise(point, coins)))),
  };
}
