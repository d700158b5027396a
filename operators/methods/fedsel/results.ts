// The model as subscribers get it: in the sensor's units.
import type { Clusters, Estimate, Solution, Table } from '../../contract.js';
import { squaredDistance } from '../../core/geometry/points.js';
import type { Space } from '../../core/geometry/space.js';
import type { Classifier, ModelShape } from './parameters.js';
import type { Coordinate } from './sums.js';
import { encodeModel, type Model } from './training.js';

const INTERCEPT = '(intercept)';
/** No report tells a cluster's radius, so moves are measured against this share of the gap to its neighbour. */
const RADIUS_PER_GAP = 0.25;

function weightNames(shape: ModelShape, { labels }: Space): string[] {
  if (shape.kind === 'kmeans')
    return Array.from({ length: shape.k }, (_, at) => labels.map(({ name }) => `${name}[${at}]`)).flat();
  const inputs = labels
    .toSpliced(shape.label, 1)
    .flatMap(({ name, categories }) => categories?.map((category) => `${name}=${category}`) ?? name);
  return [...inputs, INTERCEPT];
}

/** A reading's score is the sum of these times its values. Its scaling to [-1, 1] is folded in. */
function coefficientsOf(shape: Classifier, weights: Float64Array, space: Space): Estimate[] {
  const values = [...weights];
  let next = 0;
  for (const [feature, width] of shape.widths.entries()) {
    if (feature === shape.label) continue;
    if (width === 1) {
      const [low, high] = space.measures[feature].range!;
      values[next] *= 2 / (high - low);
      values[values.length - 1] -= values[next] * (low / 2 + high / 2);
    }
    next += width;
  }
  return weightNames(shape, space).map((name, at) => ({ name, value: values[at], standardError: null }));
}

function clustersOf({ weights, sizes }: Model, dims: number): Clusters {
  const centres = weights.subarray(0, sizes.length * dims).map((weight) => (weight + 1) / 2);
  const radii = sizes.map((_, own) => {
    const gaps = sizes.map((_, other) =>
      other === own ? Infinity : squaredDistance(centres, own, centres, other, dims),
    );
    return RADIUS_PER_GAP * Math.sqrt(Math.min(...gaps));
  });
  return { centres, weights: sizes, radii };
}

export function solutionOf(shape: ModelShape, model: Model, space: Space): Solution {
  return {
    clusters: clustersOf(model, space.dims),
    cost: 0,
    estimates: shape.kind === 'kmeans' ? [] : coefficientsOf(shape, model.weights, space),
    details: { round: model.round },
    memory: encodeModel(model),
  };
}

export function gradientTable(shape: ModelShape, coordinates: readonly Coordinate[], space: Space): Table {
  const names = weightNames(shape, space);
  return {
    columns: ['weight', 'reports', 'gradient', 'standardError'],
    rows: coordinates.map(({ reports, gradient, standardError }, at) => [
      names[at],
      reports,
      gradient,
      standardError,
    ]),
  };
}
