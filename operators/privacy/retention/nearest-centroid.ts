// Centroids as a classifier of points in the unit box, whose safe boxes are proven. A point is nearer to its
// own centroid than to a rival while its coordinates' product with the gap between the two stays under a limit,
// and the highest product over a box has a closed form, on a circle and on the globe too.
import { rowOf, squaredDistance } from '../../core/geometry/points.js';
import { EARTH_RADIUS_KM, type Space } from '../../core/geometry/space.js';
import { type Bounds, boundsOfAll, valueAt } from '../randomisers/unit-box.js';
import { type Box, type BoxTest, cubeAround, grown, safeRadius } from './box.js';

const TOLERANCE = 1e-6;
const TURN = 2 * Math.PI;

/** The highest of a · cos + b · sin over the angles from `low` to `high`. */
function crest(a: number, b: number, low: number, high: number): number {
  const toPeak = (((Math.atan2(b, a) - low) % TURN) + TURN) % TURN;
  if (toPeak <= high - low) return Math.hypot(a, b);
  return Math.max(a * Math.cos(low) + b * Math.sin(low), a * Math.cos(high) + b * Math.sin(high));
}

export class NearestCentroid {
  private readonly bounds: Bounds[];
  private readonly values: Float64Array;
  private readonly coordinates: Float64Array;
  readonly count: number;

  /** `centres` are in the coordinates of `space`, whose features all have bounds. */
  constructor(
    private readonly space: Space,
    private readonly centres: Float64Array,
  ) {
    this.bounds = boundsOfAll(space, 'A plan');
    this.values = new Float64Array(this.bounds.length);
    this.coordinates = new Float64Array(space.dims);
    this.count = centres.length / space.dims;
  }

  /** Valid until the next call. */
  private embed(point: Float64Array): Float64Array {
    const { space, bounds, values, coordinates } = this;
    if (space.isFlat) return point;
    for (let at = 0; at < values.length; at++) values[at] = valueAt(bounds[at], point[at]);
    space.embed(values, coordinates, 0);
    return coordinates;
  }

  /** The lowest index wins a tie. */
  readonly labelOf = (point: Float64Array): number => {
    const coordinates = this.embed(point);
    let label = 0;
    let least = Infinity;
    for (let centre = 0; centre < this.count; centre++) {
      const distance = squaredDistance(coordinates, 0, this.centres, centre, coordinates.length);
      if (distance >= least) continue;
      label = centre;
      least = distance;
    }
    return label;
  };

  private highestProduct(gap: Float64Array, { low, high }: Box): number {
    const { measures } = this.space;
    const radians = (at: number, ends: Float64Array): number =>
      (valueAt(this.bounds[at], ends[at]) * TURN) / 360;
    let sum = 0;
    for (let at = 0, axis = 0; at < measures.length; at++) {
      const { type, range } = measures[at];
      if (type === 'linear') {
        sum += gap[axis] * (gap[axis++] > 0 ? high[at] : low[at]);
      } else if (type === 'angle') {
        sum += ((range ? 1 : 360) / TURN) * crest(gap[axis++], gap[axis++], TURN * low[at], TURN * high[at]);
      } else if (type === 'lat') {
        const onRing = crest(gap[axis++], gap[axis++], radians(at + 1, low), radians(at + 1, high));
        sum += EARTH_RADIUS_KM * crest(onRing, gap[axis++], radians(at, low), radians(at, high));
      }
    }
    return sum;
  }

  /** Passes the boxes in which every point is strictly nearest to the centroid of `reading`. */
  testAround(reading: Float64Array): BoxTest {
    const { centres, space } = this;
    const own = rowOf(centres, space.dims, this.labelOf(reading));
    const rivals = Array.from({ length: this.count }, (_, rival) => {
      const gap = rowOf(centres, space.dims, rival).map((value, axis) => value - own[axis]);
      return { gap, limit: gap.reduce((sum, step, axis) => sum + step * (own[axis] + step / 2), 0) };
    }).filter(({ gap }) => gap.some((step) => step !== 0));
    return (box) => rivals.every(({ gap, limit }) => this.highestProduct(gap, box) < limit);
  }

  readonly safeBox = (reading: Float64Array): Box => {
    const isSafe = this.testAround(reading);
    return grown(cubeAround(reading, safeRadius(reading, isSafe, TOLERANCE)), isSafe, TOLERANCE);
  };
}
