import { ByteReader, ByteWriter } from '../../../common/bytes.js';
import type { Readings, Summary } from '../summary.js';
import { CfTree, type TreeShape } from './cf-tree.js';

const FORMAT = 1;

/** A BICO coreset. Stored as format: uint32 | dims: uint32 | the tree. */
export class CoresetSummary implements Summary {
  constructor(
    private readonly shape: TreeShape,
    readonly tree = new CfTree(shape),
  ) {}

  static restore(snapshot: Uint8Array, shape: TreeShape): CoresetSummary {
    const reader = new ByteReader(snapshot, 'A coreset');
    reader.version(FORMAT);
    reader.expect(reader.uint32() === shape.dims, 'it has other features');
    return new CoresetSummary(shape, CfTree.read(reader, shape));
  }

  add(readings: Readings, from: number, to: number): void {
    this.tree.insert(readings.coordinates, from, to);
  }

  merge(other: CoresetSummary): void {
    this.tree.merge(other.tree);
  }

  snapshot(): Uint8Array {
    return this.tree.write(new ByteWriter().uint32(FORMAT).uint32(this.shape.dims)).finish();
  }

  dispose(): void {
    this.tree.dispose();
  }
}
