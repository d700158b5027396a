import { createHash } from 'node:crypto';
import { BarycastError } from '../../../common/errors.js';
import { EdgeList, type EdgeReader } from '../../core/edge-list.js';
import type { GraphOptions } from './options.js';

/** A graph that is the same to the byte however its edges were ordered, turned or repeated. */
export class Network {
  /** Sorted. The nodes that only `added` names follow the others. */
  readonly nodes: string[];
  readonly indexes: Map<string, number>;
  /** The neighbours of node i are those from `starts[i]` up to `starts[i + 1]`. */
  readonly starts: Int32Array;
  readonly neighbours: Int32Array;

  constructor(edges: EdgeList, added = new EdgeList()) {
    this.nodes = [...edges.names.toSorted(), ...added.names.filter((name) => !edges.has(name)).sort()];
    this.indexes = new Map(this.nodes.map((name, index) => [name, index]));
    const count = this.nodes.length;

    const pairs = new Float64Array(edges.ends.length + added.ends.length);
    let listed = 0;
    for (const { names, ends } of [edges, added]) {
      const indexes = names.map((name) => this.indexes.get(name)!);
      for (let at = 0; at < ends.length; at++) {
        const [from, to] = [indexes[ends[at]], indexes[ends[at ^ 1]]];
        if (from !== to) pairs[listed++] = from * count + to;
      }
    }
    const sorted = pairs.subarray(0, listed).sort();
    const neighbours = new Int32Array(listed);
    this.starts = new Int32Array(count + 1);
    let kept = 0;
    for (let at = 0; at < listed; at++) {
      if (at > 0 && sorted[at] === sorted[at - 1]) continue;
      neighbours[kept++] = sorted[at] % count;
      this.starts[Math.floor(sorted[at] / count) + 1]++;
    }
    for (let node = 0; node < count; node++) this.starts[node + 1] += this.starts[node];
    this.neighbours = neighbours.slice(0, kept);
  }

  get edgeCount(): number {
    return this.neighbours.length / 2;
  }

  /** Tells this graph from any other, in words that a user can compare. */
  fingerprint(): string {
    const hash = createHash('sha256').update(JSON.stringify(this.nodes));
    const digest = hash.update(this.starts).update(this.neighbours).digest('hex').slice(0, 32);
    return `${this.nodes.length} nodes and ${this.edgeCount} edges with digest ${digest}`;
  }
}

export interface Networks {
  /** The graph that shapes the zones. */
  readonly known: Network;
  /** With the new nodes after the known ones. The same object if there is no new edge. */
  readonly extended: Network;
}

export async function loadNetworks(options: GraphOptions, read: EdgeReader): Promise<Networks> {
  const load = async (key: 'edges' | 'newEdges'): Promise<EdgeList> => {
    const given = options[key] ?? [];
    return Array.isArray(given) ? EdgeList.of(given) : read(given, `operator.${key}`);
  };
  const [edges, added] = [await load('edges'), await load('newEdges')];
  if (edges.names.length === 0)
    throw new BarycastError('INPUT', 'The file that operator.edges names is empty: it lists no edge.');
  const known = new Network(edges);
  return { known, extended: added.ends.length > 0 ? new Network(edges, added) : known };
}
