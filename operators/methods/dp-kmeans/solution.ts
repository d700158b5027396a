// From a mechanism's release to what is published. It reads nothing but the release.
import type { Solution, Table } from '../../contract.js';
import { squaredDistance } from '../../core/geometry/points.js';
import type { Space } from '../../core/geometry/space.js';
import type { NoisyClusters, Release } from './algorithm-contract.js';

/** Keeps an update within one Kafka message. */
const MAX_CORESET_ROWS = 5000;

const fromBox = (value: number): number => (value + 1) / 2;

/** True radii are not released, so ids are matched as if each cluster reached a quarter of the way to the next. */
function assumedRadii(centres: Float64Array, dims: number): Float64Array {
  const k = centres.length / dims;
  return Float64Array.from({ length: k }, (_, centre) => {
    let nearest = dims;
    for (let other = 0; other < k; other++)
      if (other !== centre)
        nearest = Math.min(nearest, squaredDistance(centres, centre, centres, other, dims));
    return Math.sqrt(nearest) / 4;
  });
}

function coresetTable({ centres, weights }: NoisyClusters, space: Space): Table {
  const points = centres.map(fromBox);
  const heaviest = [...weights.keys()].sort((a, b) => weights[b] - weights[a]).slice(0, MAX_CORESET_ROWS);
  return {
    columns: [...space.labels.map(({ name }) => name), 'weight'],
    rows: heaviest.map((row) => [...space.position(points, row), weights[row]]),
  };
}

export function solutionOf(release: Release, space: Space): Solution {
  const centres = release.centres.map(fromBox);
  const weights = release.weights.map((weight) => Math.max(0, weight));
  return {
    clusters: { centres, weights, radii: assumedRadii(centres, space.dims) },
    cost: 0,
    tables: release.coreset && { coreset: coresetTable(release.coreset, space) },
  };
}
