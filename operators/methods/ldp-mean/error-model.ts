import type { ErrorCase, ErrorModel } from '../../privacy/errors/error-model.js';
import { boundsOfAll, widthOf } from '../../privacy/randomisers/unit-box.js';
import { ldpMeanOptions, type LdpMeanOptions } from './options.js';
import type { MeanParameters } from './parameters.js';
import { chanceAllWithin, type PredictedError, predictErrors } from './prediction.js';

/** The formula reads this many of the sample's values, and at least this many of each feature. */
const [LIKELY_VALUES, LEAST_LIKELY_ROWS] = [100_000, 1000];
const MOST_FEATURES_PER_REPORT = 32;

/** Of a feature, as a fraction of its range or turn. */
function trueMean(points: Float64Array, held: Float64Array, feature: number, wraps = false): number {
  const dims = points.length / held.length;
  const total = (of: (value: number) => number): number =>
    held.reduce(
      (sum, devices, row) => (devices > 0 ? sum + devices * of(points[row * dims + feature]) : sum),
      0,
    );
  if (!wraps) return total(Number) / total(() => 1);
  const [north, east] = [Math.sin, Math.cos].map((part) => total((turns) => part(2 * Math.PI * turns)));
  return Math.atan2(north, east) / (2 * Math.PI);
}

export function meanErrorModel({
  options,
  parameters,
  space,
  points,
}: ErrorCase<LdpMeanOptions, MeanParameters>): ErrorModel {
  const [bounds, { dims }] = [boundsOfAll(space, 'ldp-mean'), parameters];
  const rows = Math.min(Math.max(LEAST_LIKELY_ROWS, Math.floor(LIKELY_VALUES / dims)), points.length / dims);
  const likely = (feature: number): number[] =>
    Array.from({ length: rows }, (_, row) => points[row * dims + feature]);
  const errorsAt = (devices: number): PredictedError[] =>
    predictErrors(parameters, {
      devices,
      weighting: options.weighting,
      likely: rows > 0 ? likely : undefined,
    });
  const caveats = [
    rows === 0 && 'With no sample, the formula takes the worst readings, and angles that all agree.',
    options.keep && 'The formula is for the first two windows, before keep has chosen any feature.',
    options.recalibrate !== 'none' && 'The errors are those of the raw means, before recalibration.',
  ];
  const counts = Array.from(
    { length: options.keep ? 1 : Math.min(dims, MOST_FEATURES_PER_REPORT, Math.ceil(options.epsilon)) },
    (_, at) => at + 1,
  );
  return {
    measure: 'rms-of-means',
    parts: space.labels.map(({ name }, at) => ({ name, scale: widthOf(bounds[at]) })),
    lossesOf({ estimates = [] }, held) {
      const published = new Map(estimates.map(({ name, value }) => [name, value]));
      return bounds.map((each, at) => {
        const fraction = ((published.get(space.labels[at].name) ?? NaN) - each.range[0]) / widthOf(each);
        const miss = fraction - trueMean(points, held, at, each.wraps);
        return (each.wraps ? miss - Math.round(miss) : miss) ** 2;
      });
    },
    formula: {
      caveat: caveats.filter(Boolean).join(' '),
      lossesAt: (devices) => errorsAt(devices).map(({ bias, variance }) => bias ** 2 + variance),
      chanceWithin: (devices, error) => chanceAllWithin(errorsAt(devices), error),
    },
    alternatives: ldpMeanOptions.shape.mechanism
      .unwrap()
      .options.flatMap((mechanism) => counts.map((featuresPerReport) => ({ mechanism, featuresPerReport }))),
  };
}
