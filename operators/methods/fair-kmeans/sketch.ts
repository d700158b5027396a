// In many dimensions the tree searches a short random projection of each reading, and only sums the reading
// itself. A row of the tree is then  projection | reading | the reading's squared length.
import { rowOf, type WeightedPoints } from '../../core/geometry/points.js';
import { Arena, floatsAt, stageRows, useKernel } from '../../core/kernel/kernel.js';
import { seededRandom } from '../../core/random.js';

const kernel = useKernel('sketchPoints');

const known = new Map<string, Sketch>();

export class Sketch {
  readonly rowLength: number;
  private readonly matrixAt: number;

  /** Every partition and pane must project alike, so the matrix depends on its shape alone, and is kept for good. */
  static of(dims: number, size: number): Sketch {
    const seed = `sketch ${dims} ${size}`;
    if (!known.has(seed)) known.set(seed, new Sketch(dims, size, seed));
    return known.get(seed)!;
  }

  private constructor(
    private readonly dims: number,
    readonly size: number,
    seed: string,
  ) {
    const random = seededRandom(seed);
    const signs = new Float64Array(size * dims).map(() => (random() < 0.5 ? -1 : 1) / Math.sqrt(size));
    this.matrixAt = new Arena().copyOf(signs);
    this.rowLength = size + dims + 1;
  }

  /** The tree's rows for readings `from` to `to`. */
  rowsOf(coordinates: Float64Array, from: number, to: number): Float64Array {
    const rows = new Float64Array((to - from) * this.rowLength);
    let at = 0;
    stageRows(coordinates, this.dims, from, to, (points, count) => {
      const scratch = new Arena();
      const length = count * this.rowLength;
      const rowsAt = scratch.floats(length);
      kernel.sketchPoints(points, count, this.dims, this.matrixAt, this.size, rowsAt);
      rows.set(floatsAt(rowsAt, length), at);
      at += length;
      scratch.dispose();
    });
    return rows;
  }

  /** The means and scatter of the readings themselves, from a coreset of the tree's rows. */
  restore({ coordinates: rows, weights, scatter }: Required<WeightedPoints>): Required<WeightedPoints> {
    const { dims, size, rowLength } = this;
    const coordinates = new Float64Array(weights.length * dims);
    const trueScatter = scatter.map((projected, point) => {
      const row = rowOf(rows, rowLength, point);
      const mean = row.subarray(size, size + dims);
      coordinates.set(mean, point * dims);
      const meanSquare = row[size + dims];
      const variance = meanSquare - mean.reduce((sum, value) => sum + value * value, 0);
      // Far from zero that difference is all rounding, and the projection's scatter is the better guess.
      return variance > 1e-12 * meanSquare ? weights[point] * variance : projected;
    });
    return { dims, coordinates, weights, scatter: trueScatter };
  }
}
