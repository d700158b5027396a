// What one reading says about the model. Numbers are scaled to [-1, 1], and a category is a 1 among zeros.
import { sliceOf } from '../../core/geometry/space.js';
import type { Centroids, Classifier, ModelShape } from './parameters.js';

export interface Gradient {
  readonly values: Float64Array;
  /** Their sizes rank the coordinates. */
  readonly scores: Float64Array;
}

export function gradientOf(model: ModelShape, weights: readonly number[], point: Float64Array): Gradient {
  return model.kind === 'kmeans' ? ofCentroids(model, weights, point) : ofClassifier(model, weights, point);
}

function ofClassifier(
  { kind, widths, label }: Classifier,
  weights: readonly number[],
  point: Float64Array,
): Gradient {
  const values = new Float64Array(weights.length);
  let next = 0;
  for (const [feature, width] of widths.entries()) {
    if (feature === label) continue;
    if (width === 1) values[next] = 2 * point[feature] - 1;
    else values[next + sliceOf(point[feature], width)] = 1;
    next += width;
  }
  values[next] = 1;

  const sign = point[label] < 0.5 ? -1 : 1;
  let margin = 0;
  for (let at = 0; at < values.length; at++) margin += sign * weights[at] * values[at];
  const slope = kind === 'svm' ? Number(margin < 1) : 1 / (1 + Math.exp(margin));
  for (let at = 0; at < values.length; at++) values[at] *= -sign * slope;
  return { values, scores: values };
}

/** Every coordinate of the nearest centroid is favoured alike, so that the choices also count the clusters. */
function ofCentroids({ k, dims }: Centroids, weights: readonly number[], point: Float64Array): Gradient {
  const offsets = Float64Array.from(weights, (weight, at) => weight - (2 * point[at % dims] - 1));
  const distances = new Float64Array(k);
  offsets.forEach((offset, at) => (distances[Math.floor(at / dims)] += offset ** 2));
  const first = dims * distances.indexOf(Math.min(...distances));
  const scores = new Float64Array(weights.length).fill(1, first, first + dims);
  return { values: offsets.map((offset, at) => offset * scores[at]), scores };
}
