// Well-spread starting points that read no data.
import { gaussian, type Random } from '../../core/random.js';

const MAX_REJECTIONS = 100;
const BISECTIONS = 10;

export function uniformInBox(length: number, reach: number, random: Random): Float64Array {
  return Float64Array.from({ length }, () => reach * (2 * random() - 1));
}

function uniformInBall(dims: number, reach: number, random: Random): Float64Array {
  const direction = Float64Array.from({ length: dims }, () => gaussian(random));
  const scale = (reach * random() ** (1 / dims)) / (Math.hypot(...direction) || 1);
  return direction.map((value) => value * scale);
}

/** `count` draws that are `gap` apart, or undefined if they do not seem to fit. */
function pack(count: number, dims: number, gap: number, draw: () => Float64Array): Float64Array | undefined {
  const points = new Float64Array(count * dims);
  const isClear = (point: Float64Array, end: number): boolean => {
    for (let start = 0; start < end; start += dims) {
      let room = gap * gap;
      for (let axis = 0; axis < dims && room > 0; axis++) room -= (point[axis] - points[start + axis]) ** 2;
      if (room > 0) return false;
    }
    return true;
  };
  for (let end = 0, rejections = 0; end < points.length;) {
    const point = draw();
    if (isClear(point, end)) {
      points.set(point, end);
      [end, rejections] = [end + dims, 0];
    } else if (++rejections === MAX_REJECTIONS) return undefined;
  }
  return points;
}

/** The middles of the largest equal spheres that a bisection fits into the box. */
export function packBox(count: number, dims: number, random: Random): Float64Array {
  let best = uniformInBox(count * dims, 1, random);
  for (let step = 0, [low, high] = [0, 1]; step < BISECTIONS; step++) {
    const radius = (low + high) / 2;
    const packed = pack(count, dims, 2 * radius, () => uniformInBox(dims, 1 - radius, random));
    if (packed) [best, low] = [packed, radius];
    else high = radius;
  }
  return best;
}

/** The same in the unit ball, halving the spheres until they fit. */
export function packBall(count: number, dims: number, random: Random): Float64Array {
  for (let radius = 0.5; ; radius /= 2) {
    const packed = pack(count, dims, 2 * radius, () => uniformInBall(dims, 1 - radius, random));
    if (packed) return packed;
  }
}
