// The paper's decoder: cluster the reports as they are, noise and all.
import type { Sampling } from '../../../privacy/summaries/sample-summary.js';
import { blanketShare, noiseVariance, pointsPerAxis, reachOf } from '../metric-law.js';
import type { MetricParameters } from '../parameters.js';
import { type Decoded, uint16At } from './decoded.js';

const SAMPLE_SIZE = 20_000;

export function metricSampling(parameters: MetricParameters): Sampling {
  return {
    reportBytes: 2 * parameters.dims,
    limit: SAMPLE_SIZE,
    isValid: (report) => isOnLattice(parameters, report),
  };
}

export function isOnLattice(parameters: MetricParameters, report: Uint8Array): boolean {
  for (let at = 0; at < report.length; at += 2)
    if (uint16At(report, at) >= pointsPerAxis(parameters)) return false;
  return true;
}

export function pointOfReport(
  { dims, unitSteps, reachSteps }: MetricParameters,
  report: Uint8Array,
): number[] {
  return Array.from({ length: dims }, (_, axis) => (uint16At(report, 2 * axis) - reachSteps) / unitSteps);
}

export function metricDetails(parameters: MetricParameters): Record<string, number> {
  return {
    epsilonPerDistance: parameters.rate,
    reach: reachOf(parameters),
    blanketShare: blanketShare(parameters),
  };
}

export function decodeMetricPlain(parameters: MetricParameters, sample: readonly Uint8Array[]): Decoded {
  const points = sample.map((report) => pointOfReport(parameters, report));
  let variance = 0;
  for (let axis = 0; axis < parameters.dims; axis++) {
    const mean = points.reduce((sum, point) => sum + point[axis], 0) / points.length;
    variance += points.reduce((sum, point) => sum + (point[axis] - mean) ** 2, 0) / points.length;
  }
  return {
    places: points.map((position) => ({ position, share: 1 / points.length, blur: 0 })),
    signalShare: Math.max(0, 1 - noiseVariance(parameters) / variance),
    details: metricDetails(parameters),
  };
}
