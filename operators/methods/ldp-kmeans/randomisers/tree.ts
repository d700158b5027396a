// A device picks one level of the tree, and reports a count and a vector for its node there:
//   level | count's row: uint16 | 1 for a count of +1, else 0 | vector's row: uint16 | dims signed bytes
// Levels, rows and the vector's line are drawn without the reading. It sways only two signs, each by
// randomised response, so their epsilons add.
import { dot } from '../../../core/geometry/points.js';
import { sliceOf } from '../../../core/geometry/space.js';
import { epsilonOfFlip } from '../../../privacy/noise/chances.js';
import { hadamardSign } from '../../../privacy/numerics/hadamard.js';
import { mix } from '../../../privacy/numerics/public-hash.js';
import type { Randomiser } from '../../../privacy/randomisers/mechanism.js';
import { MAX_CELL_BITS, MAX_CELLS, type TreeParameters } from '../parameters.js';
import { type Anchor, drawDirection, LARGEST_BYTE, lengthOf, writeSignedBytes } from '../vectors.js';
import { simHash } from './sim-hash.js';

export const TREE_VECTOR_START = 6;

/** In a net tree, a cube's slice on each axis. In an LSH tree, one number: the hash bits so far. */
export type TreeNode = readonly number[];

export function bucketsAt({ algorithm, dims }: TreeParameters, level: number): number {
  return 2 ** Math.min(MAX_CELL_BITS, algorithm === 'net-tree' ? level * dims : level);
}

/** Nodes are hashed only on levels that have more of them than buckets. */
export function bucketOf({ seed }: TreeParameters, level: number, node: TreeNode): number {
  if (level * node.length <= MAX_CELL_BITS)
    return node.reduceRight((index, slice) => (index << level) | slice, 0);
  return node.reduce((hash, slice) => mix(hash, slice), mix(seed, level)) % MAX_CELLS;
}

export function anchorOfNode(
  { algorithm, dims, shape }: TreeParameters,
  level: number,
  node: TreeNode,
): Anchor {
  const halfDiagonal = Math.sqrt(dims) / 2;
  if (algorithm === 'lsh-tree') {
    return { origin: new Float64Array(dims).fill(0.5), radius: shape === 'ball' ? 0.5 : halfDiagonal };
  }
  return {
    origin: new Float64Array(node.map((slice) => (slice + 0.5) / 2 ** level)),
    radius: halfDiagonal / 2 ** level,
  };
}

export function treeRandomiser(parameters: TreeParameters): Randomiser {
  const { algorithm, dims, levels, countFlip, vectorFlip, seed, centre } = parameters;
  const hashOf = simHash(seed, levels, centre);
  const reportBytes = TREE_VECTOR_START + dims;
  return {
    dims,
    kind: 'any',
    reportBytes,
    epsilon: epsilonOfFlip(countFlip) + epsilonOfFlip(vectorFlip),
    randomise(point, coins) {
      const level = 1 + coins.below(levels);
      const node =
        algorithm === 'net-tree'
          ? [...point].map((value) => sliceOf(value, 2 ** level))
          : [hashOf(point) % 2 ** level];
      const bucket = bucketOf(parameters, level, node);
      const countRow = coins.below(bucketsAt(parameters, level));
      const vectorRow = coins.below(bucketsAt(parameters, level));
      const isPlus = hadamardSign(countRow, bucket) > 0 !== coins.toss(countFlip);

      const line = coins.normals(new Float64Array(dims));
      const direction = drawDirection(point, anchorOfNode(parameters, level, node), coins);
      const isAlong = hadamardSign(vectorRow, bucket) * dot(line, direction) >= 0 !== coins.toss(vectorFlip);

      const report = new Uint8Array(reportBytes);
      report.set([level, countRow & 255, countRow >> 8, Number(isPlus), vectorRow & 255, vectorRow >> 8]);
      writeSignedBytes(line, LARGEST_BYTE / lengthOf(line), report, TREE_VECTOR_START);
      // Negated after rounding, so that the two possible reports are exact opposites.
      if (!isAlong) for (let at = TREE_VECTOR_START; at < reportBytes; at++) report[at] = -report[at];
      return report;
    },
  };
}
