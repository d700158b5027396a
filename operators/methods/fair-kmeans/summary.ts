import { ByteReader, ByteWriter } from '../../../common/bytes.js';
import { BarycastError } from '../../../common/errors.js';
import type { Readings, Summary } from '../../contract.js';
import { CfTree, type TreeShape } from '../../core/cf-tree/cf-tree.js';
import { joinFloats, unite } from '../../core/geometry/unite.js';
import type { ColouredPoints } from './coloured.js';
import type { Sketch } from './sketch.js';

const FORMAT = 1;
const SKETCHED_ROWS = 256;

export interface ColouredShape {
  readonly dims: number;
  readonly tree: TreeShape;
  readonly sketch?: Sketch;
  readonly maxValues: number;
}

/**
 * A BICO coreset for each value of the attribute, so that no point mixes colours. Stored as
 *   format: uint32 | dims: uint32 | sketch size: uint32 | values: uint32 | for each, value: text and its tree.
 */
export class ColouredSummary implements Summary {
  private readonly trees = new Map<string, CfTree>();

  constructor(private readonly shape: ColouredShape) {}

  static restore(snapshot: Uint8Array, shape: ColouredShape): ColouredSummary {
    const reader = new ByteReader(snapshot, 'A coloured coreset');
    reader.version(FORMAT);
    reader.expect(reader.uint32() === shape.dims, 'it has other features');
    reader.expect(reader.uint32() === (shape.sketch?.size ?? 0), 'it has another sketch');
    const summary = new ColouredSummary(shape);
    try {
      for (let left = reader.uint32(); left > 0; left--) {
        const value = reader.text();
        reader.expect(!summary.trees.has(value), 'it has a value twice');
        const tree = summary.keep(value, () => CfTree.read(reader, shape.tree));
        const { weights, coordinates } = tree.coreset();
        const isSound =
          weights.length > 0 &&
          weights.every((weight) => Number.isSafeInteger(weight)) &&
          (shape.sketch !== undefined || coordinates.every((each) => Math.abs(each) < 1e101));
        reader.expect(isSound, 'a point is impossible');
      }
      reader.end();
      return summary;
    } catch (error) {
      summary.dispose();
      throw error;
    }
  }

  private keep(value: string, create = (): CfTree => new CfTree(this.shape.tree)): CfTree {
    const { maxValues } = this.shape;
    if (this.trees.size === maxValues) {
      throw new BarycastError(
        'LIMIT',
        `operator.attribute has more than ${maxValues} different values in one window. It should name a ` +
          'field with a few, such as a vendor or a site. If there really are so many, raise operator.maxValues.',
      );
    }
    const tree = create();
    this.trees.set(value, tree);
    return tree;
  }

  private treeOf(value: string): CfTree {
    return this.trees.get(value) ?? this.keep(value);
  }

  add({ coordinates, attributes }: Readings, from: number, to: number): void {
    if (!attributes) throw new TypeError('fair-kmeans needs Readings.attributes.');
    const { sketch } = this.shape;
    for (let start = from, end = from; start < to; start = end) {
      while (end < to && end - start < SKETCHED_ROWS && attributes[end] === attributes[start]) end++;
      const tree = this.treeOf(attributes[start]);
      if (sketch) tree.insert(sketch.rowsOf(coordinates, start, end), 0, end - start);
      else tree.insert(coordinates, start, end);
    }
  }

  merge(other: ColouredSummary): void {
    for (const [value, tree] of other.trees) this.treeOf(value).merge(tree);
  }

  /** In the order of their colours. */
  values(): string[] {
    return [...this.trees.keys()].sort();
  }

  points(): Required<ColouredPoints> {
    const { dims, sketch } = this.shape;
    const parts = this.values()
      .map((value) => this.trees.get(value)!.coreset())
      .map((part) => sketch?.restore(part) ?? part);
    return {
      ...unite(dims, parts),
      scatter: joinFloats(parts.map((part) => part.scatter)),
      colours: Int32Array.from(parts.flatMap((part, colour) => Array.from(part.weights, () => colour))),
      colourCount: parts.length,
    };
  }

  snapshot(): Uint8Array {
    const { dims, sketch } = this.shape;
    const writer = new ByteWriter()
      .uint32(FORMAT)
      .uint32(dims)
      .uint32(sketch?.size ?? 0)
      .uint32(this.trees.size);
    for (const value of this.values()) this.trees.get(value)!.write(writer.text(value));
    return writer.finish();
  }

  dispose(): void {
    for (const tree of this.trees.values()) tree.dispose();
    this.trees.clear();
  }
}
