// The past windows of one group, as layers of coresets. Windows that end within one half-life share a
// layer, and a layer is dropped once it weighs next to nothing, so there are at most 11 at any half-life.
import { ByteReader, ByteWriter } from '../../../common/bytes.js';
import { CfTree, type TreeShape } from '../../core/cf-tree/cf-tree.js';
import type { WeightedPoints } from '../../core/geometry/points.js';

const FORMAT = 1;
/** A layer is dropped when its newest window counts for less than this. */
const NEGLIGIBLE = 0.001;
/** A layer's share of `coresetSize` falls with its weight, down to this. */
const LEAST_SHARE = 1 / 16;

interface Layer {
  /** The ends of its first and last windows. The tree's weights are as of the last. */
  readonly firstMs: number;
  readonly lastMs: number;
  readonly tree: CfTree;
}

/** Stored as format: uint32 | layers: uint32 | for each, oldest first: firstMs, lastMs: floats | the tree. */
export class History {
  private readonly layers: Layer[] = [];

  /** What is left of `memory` at `nowMs`, the end of the window being solved. The caller disposes of it. */
  constructor(
    memory: Uint8Array | undefined,
    private readonly shape: TreeShape,
    private readonly halfLifeMs: number,
    private readonly nowMs: number,
  ) {
    try {
      if (memory) this.read(new ByteReader(memory, 'The memory of earlier windows'));
    } catch (error) {
      this.dispose();
      throw error;
    }
  }

  private read(reader: ByteReader): void {
    const { maxSize, minSize } = this.shape;
    reader.version(FORMAT);
    for (let left = reader.uint32(); left > 0; left--) {
      const [firstMs, lastMs] = [reader.float(), reader.float()];
      reader.expect(firstMs <= lastMs && lastMs <= this.nowMs, 'its times are impossible');
      const decay = this.decaySince(lastMs);
      const share = this.isOpen(firstMs) ? 1 : Math.max(LEAST_SHARE, decay);
      const tree = CfTree.read(reader, {
        ...this.shape,
        maxSize: Math.max(minSize, Math.ceil(share * maxSize)),
      });
      if (decay < NEGLIGIBLE) tree.dispose();
      else this.layers.push({ firstMs, lastMs, tree });
    }
    reader.end();
  }

  private decaySince(timeMs: number): number {
    return 2 ** ((timeMs - this.nowMs) / this.halfLifeMs);
  }

  private isOpen(firstMs: number): boolean {
    return this.nowMs - firstMs < this.halfLifeMs;
  }

  /** Each layer's points, weighted as of now. */
  coresets(): Required<WeightedPoints>[] {
    return this.layers.map(({ lastMs, tree }) => {
      const decay = this.decaySince(lastMs);
      const { weights, scatter, ...points } = tree.coreset();
      return {
        ...points,
        weights: weights.map((weight) => weight * decay),
        scatter: scatter.map((cost) => cost * decay),
      };
    });
  }

  /** Takes in the window that ends now, whose tree stays as it was. */
  add(window: CfTree): void {
    const newest = this.layers.at(-1);
    const open = newest && this.isOpen(newest.firstMs) ? this.layers.pop() : undefined;
    open?.tree.scaleWeights(this.decaySince(open.lastMs));
    const tree = open?.tree ?? new CfTree(this.shape);
    this.layers.push({ firstMs: open?.firstMs ?? this.nowMs, lastMs: this.nowMs, tree });
    tree.merge(window);
  }

  snapshot(): Uint8Array {
    const writer = new ByteWriter().uint32(FORMAT).uint32(this.layers.length);
    for (const { firstMs, lastMs, tree } of this.layers) tree.write(writer.float(firstMs).float(lastMs));
    return writer.finish();
  }

  dispose(): void {
    for (const { tree } of this.layers.splice(0)) tree.dispose();
  }
}
