// The methods whose report is itself a randomised reading.
import { pointOfReport } from '../../methods/ldp-kmeans/decoders/metric-plain.js';
import type { KMeansParameters } from '../../methods/ldp-kmeans/parameters.js';
import { metricRandomiser } from '../../methods/ldp-kmeans/randomisers/metric.js';
import { locationRandomiser, positionOfCells } from '../../methods/ldp-location/mechanism.js';
import { type LocationParameters, readCells } from '../../methods/ldp-location/parameters.js';
import { alongAxes, type PointNoise } from './noise.js';

function ofKMeans(parameters: KMeansParameters): PointNoise | undefined {
  if (!('rate' in parameters)) return undefined;
  const randomiser = metricRandomiser(parameters);
  return {
    randomise: (point, coins, output) =>
      output.set(pointOfReport(parameters, randomiser.randomise(point, coins))),
  };
}

/** A chained report is taken as the first of its track. */
function ofLocation(parameters: LocationParameters): PointNoise {
  if (!parameters.region) return alongAxes(parameters.axes);
  const randomiser = locationRandomiser(parameters);
  return {
    randomise: (point, coins, output) =>
      output.set(positionOfCells(parameters, readCells(randomiser.randomise(point, coins)))),
  };
}

/** Undefined if a report under these parameters of `method` is no reading. */
export function deployedNoise(method: string, parameters: unknown): PointNoise | undefined {
  if (method === 'ldp-location') return ofLocation(parameters as LocationParameters);
  return method === 'ldp-kmeans' ? ofKMeans(parameters as KMeansParameters) : undefined;
}
