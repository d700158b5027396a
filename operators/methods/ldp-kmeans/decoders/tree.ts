// The sums, for each level in turn: its reports | each row's count | each row's vector.
import { rowOf } from '../../../core/geometry/points.js';
import type { Swamped } from '../../../privacy/local/local-contract.js';
import { signalOfFlip } from '../../../privacy/noise/chances.js';
import { hadamardTransform } from '../../../privacy/numerics/hadamard.js';
import { logGamma } from '../../../privacy/numerics/special-functions.js';
import type { Tally } from '../../../privacy/summaries/tally-summary.js';
import type { TreeParameters } from '../parameters.js';
import { anchorOfNode, bucketOf, bucketsAt, TREE_VECTOR_START, type TreeNode } from '../randomisers/tree.js';
import { addSignedBytes, LARGEST_BYTE, slicesOfCell } from '../vectors.js';
import { type CellSum, locateCells } from './cell-means.js';
import { type Decoded, keepingLevel, TOO_FEW_REPORTS, uint16At } from './decoded.js';

/** With more noise than this in a node's share, not even the first split can be read. */
const MAX_SHARE_NOISE = 0.2;
/** An LSH node splits when it holds this many clusters' worth of devices. */
const SPLIT_CLUSTERS = 1.5;

/** Level i starts at entry i - 1. The last entry is the total size. */
function levelStarts(parameters: TreeParameters): number[] {
  const starts = [0];
  for (let level = 1; level <= parameters.levels; level++) {
    starts.push(starts[level - 1] + 1 + bucketsAt(parameters, level) * (1 + parameters.dims));
  }
  return starts;
}

export function treeTally(parameters: TreeParameters): Tally {
  const { dims, levels } = parameters;
  const starts = levelStarts(parameters);
  return {
    reportBytes: TREE_VECTOR_START + dims,
    size: starts[levels],
    largestStep: LARGEST_BYTE,
    add(report, sums) {
      const [level, countRow, isPlus, vectorRow] = [
        report[0],
        uint16At(report, 1),
        report[3],
        uint16At(report, 4),
      ];
      const [start, rows] = [starts[level - 1], bucketsAt(parameters, level)];
      if (level < 1 || level > levels || countRow >= rows || vectorRow >= rows || isPlus > 1) return false;
      if (!addSignedBytes(report.subarray(TREE_VECTOR_START), sums, start + 1 + rows + vectorRow * dims))
        return false;
      sums[start]++;
      sums[start + 1 + countRow] += 2 * isPlus - 1;
      return true;
    },
  };
}

/** The paper's Algorithm 2: expand the heaviest nodes, k at a time, while the next k hold half of the rest. */
export function nodesToExpand(shares: readonly number[], k: number, mostRounds: number): number {
  const lightest = [0];
  for (const share of shares.toSorted((a, b) => a - b)) lightest.push(lightest.at(-1)! + Math.max(0, share));
  for (let round = 0; round < Math.min(mostRounds, Math.floor(shares.length / k)); round++) {
    const left = shares.length - round * k;
    if (lightest[left] <= 2 * lightest[left - k]) return round * k;
  }
  return Math.min(shares.length, mostRounds * k);
}

function childrenOf({ algorithm, dims }: TreeParameters, level: number, node: TreeNode): TreeNode[] {
  if (algorithm === 'lsh-tree') return [node, [node[0] + 2 ** level]];
  return Array.from({ length: 2 ** dims }, (_, corner) =>
    slicesOfCell(corner, 2, dims).map((half, axis) => 2 * node[axis] + half),
  );
}

/** The nodes' estimates, the heaviest first, from the sums of their level. */
function estimateNodes(
  parameters: TreeParameters,
  level: number,
  sums: Float64Array,
  nodes: TreeNode[],
): (CellSum & { node: TreeNode })[] {
  const { dims, countFlip, vectorFlip } = parameters;
  const [reports, rows] = [sums[0], bucketsAt(parameters, level)];
  const counts = hadamardTransform(sums.subarray(1, 1 + rows), 1);
  const vectors = hadamardTransform(sums.subarray(1 + rows), dims);
  const hemisphereMean = Math.exp(logGamma(dims / 2) - logGamma((dims + 1) / 2)) / Math.sqrt(Math.PI);
  const gain = hemisphereMean * signalOfFlip(vectorFlip) * reports;
  return nodes
    .map((node) => {
      const bucket = bucketOf(parameters, level, node);
      return {
        node,
        ...anchorOfNode(parameters, level, node),
        share: counts[bucket] / (signalOfFlip(countFlip) * reports),
        sum: rowOf(vectors, dims, bucket).map((sum) => sum / (LARGEST_BYTE * gain)),
        variance: reports / (dims * gain ** 2),
      };
    })
    .sort((a, b) => b.share - a.share);
}

export function decodeTree(
  parameters: TreeParameters,
  sums: Float64Array,
  count: number,
  k: number,
): Decoded | Swamped {
  const { algorithm, dims, levels, countFlip } = parameters;
  const isNet = algorithm === 'net-tree';
  const starts = levelStarts(parameters);
  const leaves: CellSum[] = [];
  let parents: TreeNode[] = [new Array<number>(isNet ? dims : 1).fill(0)];
  for (let level = 1; parents.length > 0; level++) {
    const levelSums = sums.subarray(starts[level - 1], starts[level]);
    const noise = 1 / (signalOfFlip(countFlip) * Math.sqrt(levelSums[0]));
    if (!(noise <= MAX_SHARE_NOISE)) return TOO_FEW_REPORTS;
    const children = parents.flatMap((parent) => childrenOf(parameters, level - 1, parent));
    const floor = isNet ? Math.max(0, keepingLevel(noise, children.length)) : 0;
    const nodes = estimateNodes(parameters, level, levelSums, children).filter(({ share }) => share > floor);
    const shares = nodes.map(({ share }) => share);
    const wanted = isNet
      ? // A cube whose children would each sink into the noise is worth more whole.
        Math.min(
          nodesToExpand(shares, k, Math.ceil(Math.log2(count))),
          shares.filter((share) => share > 2 ** dims * keepingLevel(noise, 2 ** dims * children.length))
            .length,
        )
      : shares.filter((share) => share >= SPLIT_CLUSTERS / k).length;
    const expanded = level < levels ? wanted : 0;
    leaves.push(...nodes.slice(expanded));
    parents = nodes.slice(0, expanded).map(({ node }) => node);
  }
  const located = locateCells(leaves, dims);
  // A cube says where its devices are even when its vector is all noise.
  return isNet ? { places: located.places } : located;
}
