// The second stage: rings around private anchors. Noise is scaled to a ring's radius, so tight clusters get little.
import { squaredDistance, type WeightedPoints } from '../../../core/geometry/points.js';
import type { PointSet } from '../../../core/kmeans-solver/point-set.js';
import type { Curator } from '../../../privacy/central/curator.js';
import { clipToBall, noisyTotals } from '../ball.js';
import { cellOf, middlesOf } from '../cells.js';
import { countsByLabel, labelsOf, meansOf, type Population, totalsByLabel, unitsAt } from '../population.js';

/** Two points of the unit ball can be 2 apart. */
export const RADII = [1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2];
export const COUNT_SHARE = 0.3;
/** A cover has about 5^dims points in each ring. */
export const MAX_COVER_DIMS = 3;

/** Each unit's ring, and its offset from the ring's anchor in radii. */
function placeInRings(set: PointSet, anchors: Float64Array): { rings: Int32Array; offsets: Population } {
  const { dims, coordinates } = set.points;
  const rings = labelsOf(set, anchors);
  const offsets = new Float64Array(coordinates.length);
  for (let row = 0; row < rings.length; row++) {
    const anchor = rings[row];
    const distance = Math.sqrt(squaredDistance(coordinates, row, anchors, anchor, dims));
    let ring = 0;
    while (ring < RADII.length - 1 && distance > RADII[ring]) ring++;
    rings[row] = anchor * RADII.length + ring;
    for (let axis = 0; axis < dims; axis++)
      offsets[row * dims + axis] =
        (coordinates[row * dims + axis] - anchors[anchor * dims + axis]) / RADII[ring];
  }
  return { rings, offsets: unitsAt(clipToBall(offsets, dims), dims) };
}

/** The points at `offsets`, of which each ring has `perRing`. */
function fromRings(
  offsets: Float64Array,
  perRing: number,
  anchors: Float64Array,
  dims: number,
): Float64Array {
  const points = offsets.map((offset, at) => {
    const ring = Math.floor(at / dims / perRing);
    return (
      anchors[Math.floor(ring / RADII.length) * dims + (at % dims)] + offset * RADII[ring % RADII.length]
    );
  });
  return clipToBall(points, dims);
}

/** The noisy mean and count of every ring, empty or not. */
export function ringMeans(
  set: PointSet,
  anchors: Float64Array,
  rho: number,
  curator: Curator,
): WeightedPoints {
  const { dims } = set;
  const { rings, offsets } = placeInRings(set, anchors);
  const totals = noisyTotals(
    totalsByLabel(rings, (anchors.length / dims) * RADII.length, offsets),
    { name: 'ring', countRho: COUNT_SHARE * rho, sumRho: (1 - COUNT_SHARE) * rho },
    curator,
  );
  const coordinates = fromRings(clipToBall(meansOf(totals), dims), 1, anchors, dims);
  return { dims, coordinates, weights: totals.counts };
}

/** Signed noisy counts on a lattice in every ring, which has a point within half a radius of any unit. */
export function ringCover(
  set: PointSet,
  anchors: Float64Array,
  rho: number,
  curator: Curator,
): WeightedPoints {
  const { dims } = set;
  const { rings, offsets } = placeInRings(set, anchors);
  const slices = 2 * Math.round(Math.sqrt(dims)) + 1;
  const [perRing, halfWidth] = [slices ** dims, slices / (2 * Math.sqrt(dims))];
  const inLattice = offsets.coordinates.map((offset) => offset / halfWidth);
  const labels = rings.map((ring, row) => ring * perRing + cellOf(inLattice, row, dims, slices));
  const exact = countsByLabel(labels, (anchors.length / dims) * RADII.length * perRing, offsets.weights);
  const weights = curator({ kind: 'gaussian', name: 'cover counts', exact, sensitivity: 1, rho });
  const lattice = middlesOf([...exact.keys()], dims, slices).map((offset) => offset * halfWidth);
  return { dims, coordinates: fromRings(lattice, perRing, anchors, dims), weights };
}
