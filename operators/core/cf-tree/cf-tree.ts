// The clustering-feature tree of Fichtenberger, Gillé, Schmidt, Schwiegelshohn and Sohler, "BICO: BIRCH
// meets Coresets for k-means Clustering", 2013. The insertion itself is in kernel/assembly/cf-tree.ts.
//
// Departures from the paper:
// - Sums are kept around each feature's reference point, since sums around zero cancel.
// - A rebuild places every feature afresh under the doubled threshold, and repeats until they fit. It
//   stops joining features at `minSize`, since in high dimensions one doubling can collapse the tree.
// - The first threshold comes from the median gap between neighbours, not the smallest, which skips the
//   doublings that would free almost nothing.
// - Siblings are searched exactly, with a k-d tree, instead of through random projections.
import type { ByteReader, ByteWriter } from '../../../common/bytes.js';
import type { WeightedPoints } from '../geometry/points.js';
import { checkBlockSize, floatsAt, stageRows, useKernel } from '../kernel/kernel.js';

const kernel = useKernel(
  'treeCreate',
  'treeDestroy',
  'treeSize',
  'treeThreshold',
  'treeRows',
  'treeInsert',
  'treeMerge',
  'treeReserve',
  'treeLink',
);

/** A kernel row: weight, cost, parent, a private word, then the reference and the sum. */
const [WEIGHT, COST, PARENT, REFERENCE] = [0, 1, 2, 4];

export interface TreeShape {
  readonly dims: number;
  readonly maxSize: number;
  readonly minSize: number;
  /** Distances and scatter use only the first so many coordinates; the rest are just averaged. Default: all. */
  readonly measuredDims?: number;
}

export function checkTreeShape({ dims, maxSize }: TreeShape): void {
  checkBlockSize((maxSize + 1) * (REFERENCE + 2 * dims) * 8, `A coreset of ${maxSize} points`);
}

export class CfTree {
  private handle: number;
  private readonly dims: number;
  private readonly measuredDims: number;
  private readonly stride: number;
  private readonly insertStaged = (points: number, count: number): void =>
    void kernel.treeInsert(this.handle, points, count);

  constructor({ dims, maxSize, minSize, measuredDims = dims }: TreeShape) {
    this.dims = dims;
    this.measuredDims = measuredDims;
    this.stride = REFERENCE + 2 * dims;
    this.handle = kernel.treeCreate(dims, maxSize, Math.min(minSize, maxSize), measuredDims);
  }

  get size(): number {
    return kernel.treeSize(this.handle);
  }

  private rows(): Float64Array {
    return floatsAt(kernel.treeRows(this.handle), this.size * this.stride);
  }

  insert(coordinates: Float64Array, from: number, to: number): void {
    stageRows(coordinates, this.dims, from, to, this.insertStaged);
  }

  merge(other: CfTree): void {
    kernel.treeMerge(this.handle, other.handle);
  }

  /** Makes every reading so far count `factor` times as much, for a factor in (0, 1]. No mean moves. */
  scaleWeights(factor: number): void {
    const rows = this.rows();
    for (let row = 0; row < rows.length; row += this.stride) {
      rows[row + WEIGHT] *= factor;
      rows[row + COST] *= factor;
      for (let field = row + REFERENCE + this.dims; field < row + this.stride; field++) rows[field] *= factor;
    }
  }

  /** Each feature as its mean, weight and scatter. */
  coreset(): Required<WeightedPoints> {
    const { dims, size, stride } = this;
    const rows = this.rows();
    const coordinates = new Float64Array(size * dims);
    const weights = new Float64Array(size);
    const scatter = new Float64Array(size);
    for (let id = 0, row = 0; id < size; id++, row += stride) {
      const weight = (weights[id] = rows[row + WEIGHT]);
      let shift = 0;
      for (let axis = 0; axis < dims; axis++) {
        const offset = rows[row + REFERENCE + dims + axis] / weight;
        coordinates[id * dims + axis] = rows[row + REFERENCE + axis] + offset;
        if (axis < this.measuredDims) shift += offset * offset;
      }
      scatter[id] = Math.max(0, rows[row + COST] - weight * shift);
    }
    return { dims, coordinates, weights, scatter };
  }

  /**
   * threshold: float | features: floats. For each feature: weight, cost, parent, reference[dims] and,
   * unless the cost is 0 and every coordinate is measured, sum[dims].
   */
  write(writer: ByteWriter): ByteWriter {
    const rows = this.rows();
    const packed = new Float64Array(rows.length);
    let at = 0;
    for (let row = 0; row < rows.length; row += this.stride) {
      for (let field = WEIGHT; field <= PARENT; field++) packed[at++] = rows[row + field];
      const hasSum = rows[row + COST] !== 0 || this.measuredDims < this.dims;
      const end = row + REFERENCE + (hasSum ? 2 : 1) * this.dims;
      for (let field = row + REFERENCE; field < end; field++) packed[at++] = rows[field];
    }
    return writer.float(kernel.treeThreshold(this.handle)).floats(packed.subarray(0, at));
  }

  /** A tree that was saved with a larger `maxSize` shrinks to fit. */
  static read(reader: ByteReader, shape: TreeShape): CfTree {
    const threshold = reader.float();
    const packed = reader.floats();
    reader.expect(threshold >= 0 && threshold < Infinity, 'its threshold is impossible');
    const { dims, measuredDims = dims } = shape;
    const lengthAt = (at: number): number =>
      PARENT + 1 + (packed[at + COST] !== 0 || measuredDims < dims ? 2 : 1) * dims;
    let size = 0;
    for (let at = 0; at < packed.length; at += lengthAt(at), size++) {
      const parent = packed[at + PARENT];
      const isWhole = at + lengthAt(at) <= packed.length;
      const hasParent = Number.isInteger(parent) && parent >= -1 && parent < size;
      const fits = packed[at + WEIGHT] > 0 && packed[at + COST] >= 0 && packed[at + COST] <= threshold;
      reader.expect(isWhole && hasParent && fits, 'a clustering feature is impossible');
    }
    reader.expect(
      packed.every((value) => Math.abs(value) < 1e250),
      'it holds an impossible number',
    );

    const tree = new CfTree(shape);
    const rows = floatsAt(kernel.treeReserve(tree.handle, size), size * tree.stride).fill(0);
    for (let at = 0, row = 0; at < packed.length; row += tree.stride) {
      const end = at + lengthAt(at);
      for (let field = WEIGHT; field <= PARENT; field++) rows[row + field] = packed[at++];
      for (let field = row + REFERENCE; at < end; field++) rows[field] = packed[at++];
    }
    kernel.treeLink(tree.handle, size, threshold);
    return tree;
  }

  dispose(): void {
    if (this.handle) kernel.treeDestroy(this.handle);
    this.handle = 0;
  }
}
