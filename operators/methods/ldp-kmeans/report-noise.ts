import type { PointNoise } from '../../privacy/retention/noise.js';
import { pointOfReport } from './decoders/metric-plain.js';
import type { KMeansParameters } from './parameters.js';
import { metricRandomiser } from './randomisers/metric.js';

/** Only a metric report is itself a randomised reading. */
export function kMeansReportNoise(parameters: KMeansParameters): PointNoise | undefined {
  if (!('rate' in parameters)) return undefined;
  const randomiser = metricRandomiser(parameters);
  return {
    randomise: (point, coins, output) =>
      output.set(pointOfReport(parameters, randomiser.randomise(point, coins))),
  };
}
