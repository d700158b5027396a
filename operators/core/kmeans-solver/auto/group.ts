import { squaredDistance, sumOf } from '../../geometry/points.js';
import { PointSet } from '../point-set.js';

function concatenated(parts: readonly Float64Array[]): Float64Array {
  const whole = new Float64Array(parts.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

export function meansOf(groups: readonly { readonly mean: Float64Array }[]): Float64Array {
  return concatenated(groups.map(({ mean }) => mean));
}

export function joined(groups: readonly Group[]): Group {
  return new Group(concatenated(groups.map(({ rows }) => rows)), groups[0].dims);
}

/** Some readings of the sample. */
export class Group {
  readonly size: number;
  readonly mean: Float64Array;
  /** The sum of squared distances from the mean. */
  readonly cost: number;
  readonly axisCosts: Float64Array;

  constructor(
    readonly rows: Float64Array,
    readonly dims: number,
  ) {
    const size = (this.size = rows.length / dims);
    const mean = (this.mean = new Float64Array(dims));
    this.axisCosts = new Float64Array(dims);
    for (let axis = 0; axis < dims; axis++) {
      // Sums around zero would cancel.
      const origin = rows[axis];
      let [sum, squares] = [0, 0];
      for (let at = axis; at < rows.length; at += dims) {
        const offset = rows[at] - origin;
        sum += offset;
        squares += offset * offset;
      }
      mean[axis] = origin + sum / size;
      this.axisCosts[axis] = Math.max(0, squares - (sum * sum) / size);
    }
    this.cost = sumOf(this.axisCosts);
  }

  get radius(): number {
    return Math.sqrt(this.cost / this.size);
  }

  distanceTo(other: Group): number {
    return Math.sqrt(squaredDistance(this.mean, 0, other.mean, 0, this.dims));
  }

  /** Up to `count` of the others, nearest first. */
  nearestOf(groups: readonly Group[], count: number): Group[] {
    const distances = groups.map((group) => (group === this ? Infinity : this.distanceTo(group)));
    const nearest: Group[] = [];
    while (nearest.length < Math.min(count, groups.length)) {
      const at = distances.indexOf(Math.min(...distances));
      if (distances[at] === Infinity) break;
      distances[at] = Infinity;
      nearest.push(groups[at]);
    }
    return nearest;
  }

  /** The readings nearest to each centre that has any. */
  partedBy(centres: Float64Array): Group[] {
    return this.inKernel((set) => {
      set.assign(centres);
      return this.labelled(set.labels(), centres.length / this.dims);
    });
  }

  inKernel<T>(use: (set: PointSet) => T): T {
    const { dims, rows, size } = this;
    const set = new PointSet({ dims, coordinates: rows, weights: new Float64Array(size).fill(1) });
    try {
      return use(set);
    } finally {
      set.dispose();
    }
  }

  /** The readings of each label below `count` that has any. */
  labelled(labels: Int32Array, count: number): Group[] {
    const { rows, dims, size } = this;
    const filled = new Int32Array(count);
    for (let row = 0; row < size; row++) filled[labels[row]] += dims;
    const sorted = new Float64Array(rows.length);
    let end = 0;
    const parts = Array.from(filled, (length) => sorted.subarray(end, (end += length)));
    filled.fill(0);
    for (let row = 0; row < size; row++) {
      const part = parts[labels[row]];
      const to = filled[labels[row]];
      for (let axis = 0; axis < dims; axis++) part[to + axis] = rows[row * dims + axis];
      filled[labels[row]] += dims;
    }
    return parts.filter(({ length }) => length > 0).map((part) => new Group(part, dims));
  }
}
