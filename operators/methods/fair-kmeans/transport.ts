// Minimum-cost flow from every source to every sink, by the network simplex method with block search.
// The basis is a tree whose root is an extra node: at first all flow passes through it, at a cost that no
// real arc reaches. A source's arc in the tree points to its parent, and a sink's comes from it.

export interface Shipment {
  readonly source: number;
  readonly sink: number;
  readonly amount: number;
}

const NONE = -1;

class BasisTree {
  readonly root: number;
  readonly parents: Int32Array;
  /** On the arc between a node and its parent. */
  readonly flows: Float64Array;
  readonly potentials: Float64Array;
  private readonly arcCosts: Float64Array;
  private readonly depths: Int32Array;
  private readonly children: Int32Array;
  private readonly next: Int32Array;
  private readonly previous: Int32Array;

  /** The nodes are the sources, then the sinks. */
  constructor(
    private readonly sources: number,
    amounts: Float64Array,
    rootCost: number,
  ) {
    this.root = amounts.length;
    const links = (): Int32Array => new Int32Array(amounts.length + 1).fill(NONE);
    [this.parents, this.children, this.next, this.previous] = [links(), links(), links(), links()];
    this.depths = new Int32Array(amounts.length + 1).fill(1, 0, this.root);
    this.flows = amounts.slice();
    this.potentials = new Float64Array(amounts.length + 1).fill(rootCost, sources, this.root);
    this.arcCosts = this.potentials.slice();
    for (let node = 0; node < this.root; node++) this.attach(node, this.root);
  }

  /** Sends as much as it can round the cycle that the arc closes, and swaps it for one that empties. */
  pivot(source: number, sink: number, cost: number): void {
    const { parents, flows, depths, sources } = this;
    let [top, other] = [source, sink];
    while (top !== other) {
      if (depths[top] > depths[other]) top = parents[top];
      else other = parents[other];
    }
    // Of the arcs that empty, the last along the cycle leaves, which rules out cycling.
    let [amount, leaving] = [Infinity, NONE];
    for (let node = source; node !== top; node = parents[node])
      if (node < sources && flows[node] < amount) [amount, leaving] = [flows[node], node];
    for (let node = sink; node !== top; node = parents[node])
      if (node >= sources && flows[node] <= amount) [amount, leaving] = [flows[node], node];
    for (let node = source; node !== top; node = parents[node])
      flows[node] += node < sources ? -amount : amount;
    for (let node = sink; node !== top; node = parents[node])
      flows[node] += node < sources ? amount : -amount;
    if (leaving < sources) this.rehang(source, sink, leaving, amount, cost);
    else this.rehang(sink, source, leaving, amount, cost);
  }

  /** Cuts off the subtree of `leaving`, and hangs it under `parent` by its node `start`. */
  private rehang(start: number, parent: number, leaving: number, flow: number, cost: number): void {
    const { parents, flows, arcCosts, depths, potentials, children, next } = this;
    for (let node = start; parent !== leaving;) {
      const [above, oldFlow, oldCost] = [parents[node], flows[node], arcCosts[node]];
      this.detach(node);
      this.attach(node, parent);
      [flows[node], arcCosts[node]] = [flow, cost];
      [parent, node, flow, cost] = [node, above, oldFlow, oldCost];
    }
    for (let node = start; ;) {
      depths[node] = depths[parents[node]] + 1;
      potentials[node] = potentials[parents[node]] + (node < this.sources ? -arcCosts[node] : arcCosts[node]);
      if (children[node] !== NONE) {
        node = children[node];
        continue;
      }
      while (node !== start && next[node] === NONE) node = parents[node];
      if (node === start) return;
      node = next[node];
    }
  }

  private attach(node: number, parent: number): void {
    const first = this.children[parent];
    if (first !== NONE) this.previous[first] = node;
    this.parents[node] = parent;
    this.previous[node] = NONE;
    this.next[node] = first;
    this.children[parent] = node;
  }

  private detach(node: number): void {
    const [before, after] = [this.previous[node], this.next[node]];
    if (before === NONE) this.children[this.parents[node]] = after;
    else this.next[before] = after;
    if (after !== NONE) this.previous[after] = before;
  }
}

/**
 * `costs` has a row for each source, and none is negative. Supplies and demands are positive and have the
 * same sum. If they are whole numbers, so is every amount.
 */
export function transportAtLeastCost(
  supplies: Float64Array,
  demands: Float64Array,
  costs: Float64Array,
): Shipment[] {
  const [sources, sinks] = [supplies.length, demands.length];
  const rootCost = 2 * costs.reduce((a, b) => Math.max(a, b)) || 1;
  const tree = new BasisTree(sources, Float64Array.from([...supplies, ...demands]), rootCost);
  const { potentials } = tree;
  const rounding = 1e-12 * rootCost;
  // A block is one source's arcs.
  for (let source = 0, fruitless = 0; fruitless < sources; source = (source + 1) % sources) {
    let best = NONE;
    let least = -potentials[source] - rounding;
    for (let sink = 0, row = source * sinks; sink < sinks; sink++) {
      const reduced = costs[row + sink] - potentials[sources + sink];
      if (reduced >= least) continue;
      best = sink;
      least = reduced;
    }
    if (best !== NONE) tree.pivot(source, sources + best, costs[source * sinks + best]);
    fruitless = best === NONE ? fruitless + 1 : 0;
  }
  return [...tree.flows].flatMap((amount, node) => {
    const parent = tree.parents[node];
    const isReal = amount > 0 && parent !== tree.root;
    return isReal ? [{ source: Math.min(node, parent), sink: Math.max(node, parent) - sources, amount }] : [];
  });
}
