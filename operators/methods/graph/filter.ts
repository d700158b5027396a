// The low-pass filter (1 - λ/top)^passes on the Laplacian I - S. Repeated products give it exactly, with no
// eigenvectors. S is the adjacency matrix with each entry divided by the root of both degrees, as in the
// paper, or by its row's degree. The two have the same eigenvalues, but only the second keeps a constant.
import { seededRandom } from '../../core/random.js';
import type { Network } from './network.js';
import type { GraphOptions } from './options.js';

const MAX_POWER_STEPS = 200;
const POWER_TOLERANCE = 1e-7;

export class GraphFilter {
  private readonly degrees: Float64Array;
  /** The diagonal of S. It is 1 for an isolated node, which so keeps its own readings. */
  private readonly loops: Float64Array;
  /** No eigenvalue of the Laplacian is above this. */
  readonly top: number;

  constructor(
    readonly network: Network,
    private readonly options: Pick<GraphOptions, 'smoothing' | 'filter' | 'weighting' | 'selfLoops'>,
  ) {
    const { nodes, starts } = network;
    this.degrees = new Float64Array(nodes.length);
    this.loops = new Float64Array(nodes.length);
    for (let node = 0; node < nodes.length; node++) {
      const neighbours = starts[node + 1] - starts[node];
      const loop = Number(options.selfLoops || neighbours === 0);
      this.degrees[node] = neighbours + loop;
      this.loops[node] = loop / (neighbours + loop);
    }
    this.top = options.filter === 'spectral' && network.edgeCount > 0 ? this.topEigenvalue() : 2;
  }

  /** `rows` has a row for each node, and stays as it was. */
  apply(rows: Float64Array, dims: number): Float64Array {
    let [from, to] = [rows.slice(), new Float64Array(rows.length)];
    for (let pass = 0; pass < this.options.smoothing; pass++) {
      this.blend(from, to, dims, 1 - 1 / this.top, 1 / this.top, this.options.weighting === 'symmetric');
      [from, to] = [to, from];
    }
    return from;
  }

  /** to = kept * from + taken * S * from */
  private blend(
    from: Float64Array,
    to: Float64Array,
    dims: number,
    kept: number,
    taken: number,
    isSymmetric: boolean,
  ): void {
    const { degrees, loops } = this;
    const { starts, neighbours } = this.network;
    for (let node = 0; node < degrees.length; node++) {
      const row = node * dims;
      const own = kept + taken * loops[node];
      for (let axis = 0; axis < dims; axis++) to[row + axis] = own * from[row + axis];
      for (let at = starts[node]; at < starts[node + 1]; at++) {
        const other = neighbours[at] * dims;
        const weight =
          taken / (isSymmetric ? Math.sqrt(degrees[node] * degrees[neighbours[at]]) : degrees[node]);
        for (let axis = 0; axis < dims; axis++) to[row + axis] += weight * from[other + axis];
      }
    }
  }

  /** By power iteration, from a start that every party shares. */
  private topEigenvalue(): number {
    const random = seededRandom('top eigenvalue');
    let vector = Float64Array.from(this.degrees, () => random() - 0.5);
    const image = new Float64Array(vector.length);
    let estimate = 0;
    for (let step = 0; step < MAX_POWER_STEPS; step++) {
      this.blend(vector, image, 1, 1, -1, true);
      const length = Math.sqrt(image.reduce((sum, value) => sum + value * value, 0));
      vector = image.map((value) => value / length);
      // The first vector is no unit vector, so its image says nothing.
      if (step === 0) continue;
      if (length - estimate < POWER_TOLERANCE) return length;
      estimate = length;
    }
    return estimate;
  }
}
