// Four large blobs and a rare, far fifth, which a uniform sample misses or overweights.
import { selectRows, type WeightedPoints } from '../../operators/core/geometry/points.js';
import { Space } from '../../operators/core/geometry/space.js';
import { kMedian } from '../../operators/core/kmedian-solver/k-median.js';
import { gaussian, seededRandom } from '../../operators/core/random.js';
import { ringCoreset } from '../../operators/methods/k-median/rings.js';
import { LevelSummary } from '../../operators/methods/k-median/summary.js';

const [COUNT, SPIKES, PARTITIONS] = [100_000, 50, 8];
const shape = { dims: 10, k: 5, maxSize: 1000, metric: 'euclidean' } as const;
const { dims, k } = shape;

/** The Euclidean k-median cost, by the definition and with none of the product's code. */
export function medianCost(
  { dims, coordinates, weights }: WeightedPoints,
  centres: ArrayLike<number>,
): number {
  let cost = 0;
  for (let row = 0; row < weights.length; row++) {
    let nearest = Infinity;
    for (let centre = 0; centre < centres.length; centre += dims) {
      let squared = 0;
      for (let axis = 0; axis < dims; axis++) {
        const gap = coordinates[row * dims + axis] - centres[centre + axis];
        squared += gap * gap;
      }
      if (squared < nearest) nearest = squared;
    }
    cost += weights[row] * Math.sqrt(nearest);
  }
  return cost;
}

export function evenlyWeighted(coordinates: Float64Array, dims: number, weight = 1): WeightedPoints {
  return { dims, coordinates, weights: new Float64Array(coordinates.length / dims).fill(weight) };
}

export interface SpikeResult {
  readonly size: number;
  /** The summary's worst relative error in cost, over twenty sets of centres. */
  readonly error: number;
  /** The cost on all the data of the centres fitted to the summary, over that of the true means. */
  readonly ratio: number;
}

export function spikeTrial(seed: number): Record<string, SpikeResult> {
  const random = seededRandom(`spikes ${seed}`);
  const means = new Float64Array(k * dims);
  for (let blob = 0; blob < k; blob++) means[blob * dims + blob] = blob < 4 ? 20 : 5000;
  const sorted = new Float64Array(COUNT * dims);
  for (let row = 0; row < COUNT; row++) {
    const blob = Math.min(4, Math.floor((4 * row) / (COUNT - SPIKES)));
    for (let axis = 0; axis < dims; axis++)
      sorted[row * dims + axis] = means[blob * dims + axis] + gaussian(random);
  }
  const order = [...Array(COUNT).keys()];
  for (let at = COUNT - 1; at > 0; at--) {
    const other = Math.floor(random() * (at + 1));
    [order[at], order[other]] = [order[other], order[at]];
  }
  const all = evenlyWeighted(selectRows(sorted, dims, order), dims);
  const summarize = (coordinates: Float64Array, from: number, to: number): LevelSummary => {
    const summary = new LevelSummary(shape, `${seed} ${from}`);
    summary.add({ dims, coordinates, timesMs: new Float64Array(0) }, from, to);
    return summary;
  };
  const [merged, ...others] = [...Array(PARTITIONS).keys()].map((part) =>
    summarize(sorted, (part * COUNT) / PARTITIONS, ((part + 1) * COUNT) / PARTITIONS),
  );
  for (const other of others) merged.merge(other);

  const summaries = {
    'one reduction': ringCoreset(all, { ...shape, random }),
    'stream, shuffled': summarize(all.coordinates, 0, COUNT).points(),
    'sorted, 8 partitions': merged.points(),
    'uniform sample': evenlyWeighted(all.coordinates.slice(0, 1000 * dims), dims, COUNT / 1000),
  };
  const drawn = [...Array(18).keys()].map((at) =>
    all.coordinates.slice(-(at + 2) * k * dims, -(at + 1) * k * dims),
  );
  const trials = [means, means.slice(0, 4 * dims), ...drawn];
  const costs = trials.map((centres) => medianCost(all, centres));
  return Object.fromEntries(
    Object.entries(summaries).map(([name, points]) => {
      const errors = trials.map((centres, at) => Math.abs(medianCost(points, centres) / costs[at] - 1));
      const { centres } = kMedian(points, { k, space: Space.plain(dims), random }).clusters;
      const ratio = medianCost(all, centres) / costs[0];
      return [name, { size: points.weights.length, error: Math.max(...errors), ratio }];
    }),
  );
}
