// From a window's summary to the rows that are clustered.
import { sumBy } from '../../../common/sum-by.js';
import type { WeightedPoints } from '../../core/geometry/points.js';
import type { DeviceMeans } from './device-means.js';
import type { GraphFilter } from './filter.js';
import type { Holding } from './holdings.js';
import type { Network } from './network.js';
import type { Block } from './protocols.js';

/** Each node's mean reading, with the number of its readings as its weight. */
export interface NodeMeans extends WeightedPoints {
  readonly scatter: Float64Array;
  /** The devices that are no node, and how many readings each has. */
  readonly strangers: Map<string, number>;
}

export function nodeMeansOf(summary: DeviceMeans, { nodes, indexes }: Network, dims: number): NodeMeans {
  const means = {
    dims,
    coordinates: new Float64Array(nodes.length * dims),
    weights: new Float64Array(nodes.length),
    scatter: new Float64Array(nodes.length),
    strangers: new Map<string, number>(),
  };
  for (const { device, count, scatter, mean } of summary) {
    const node = indexes.get(device);
    if (node === undefined) {
      means.strangers.set(device, count);
    } else {
      means.coordinates.set(mean, node * dims);
      means.weights[node] = count;
      means.scatter[node] = scatter;
    }
  }
  return means;
}

/**
 * The holding's columns, centred on the first `known` nodes. Without that, the symmetric filter would turn a
 * column's offset into a multiple of the root of each node's degree, and zones would follow degree. A silent
 * node is 0.
 */
export function centredRows(
  { coordinates, weights, dims }: WeightedPoints,
  known: number,
  holding: Holding,
  standardise: boolean,
): Float64Array {
  const axes = holding.flat();
  const width = axes.length;
  const rows = new Float64Array(weights.length * width);
  const heard = [...weights.keys()].filter((node) => weights[node] > 0);
  const shaping = heard.filter((node) => node < known);
  if (shaping.length === 0) return rows;
  const [sums, squares] = [new Float64Array(width), new Float64Array(width)];
  for (const node of heard) {
    for (let column = 0; column < width; column++) {
      // Measured from one of the values, so that a constant column is exactly 0 and no offset costs accuracy.
      const offset = coordinates[node * dims + axes[column]] - coordinates[shaping[0] * dims + axes[column]];
      rows[node * width + column] = offset;
      if (node >= known) continue;
      sums[column] += offset;
      squares[column] += offset * offset;
    }
  }
  const means = sums.map((sum) => sum / shaping.length);
  // One scale for all coordinates of a feature keeps a circle round.
  let next = 0;
  const scales = holding.flatMap((feature) => {
    const variance = sumBy(feature, () => squares[next] / shaping.length - means[next++] ** 2);
    return feature.map(() => (!standardise ? 1 : variance > 0 ? 1 / Math.sqrt(variance) : 0));
  });
  for (const node of heard) {
    for (let column = 0; column < width; column++)
      rows[node * width + column] = (rows[node * width + column] - means[column]) * scales[column];
  }
  return rows;
}

/** The known nodes are filtered as if there were no new ones. */
export function filteredBlock(
  rows: Float64Array,
  dims: number,
  filters: { readonly known: GraphFilter; readonly extended: GraphFilter },
): Block {
  const count = filters.known.network.nodes.length;
  const coordinates = filters.known.apply(rows.subarray(0, count * dims), dims);
  return {
    points: { dims, coordinates, weights: new Float64Array(count).fill(1) },
    newRows:
      rows.length > coordinates.length
        ? filters.extended.apply(rows, dims).slice(coordinates.length)
        : new Float64Array(0),
  };
}
