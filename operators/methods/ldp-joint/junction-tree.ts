import { allPairs, cellCount } from './cells.js';

export interface Link {
  readonly pair: readonly [number, number];
  readonly information: number;
}

export interface Clique {
  readonly features: readonly number[];
  /** An earlier clique, which has every feature that this one shares with any earlier one. Null if it shares none. */
  readonly parent: number | null;
}

const overlap = (a: readonly number[], b: readonly number[]): number =>
  a.filter((each) => b.includes(each)).length;

/** Of the graph made chordal by eliminating, each time, the first feature that needs the fewest new links. */
function maximalCliques(count: number, links: readonly Link[]): number[][] {
  const neighbours = new Map([...Array(count).keys()].map((feature) => [feature, new Set<number>()]));
  const join = (a: number, b: number): void => void [neighbours.get(a)!.add(b), neighbours.get(b)!.add(a)];
  for (const { pair } of links) join(...pair);
  const cliques: number[][] = [];
  while (neighbours.size > 0) {
    const choices = [...neighbours].map(([feature, around]) => {
      const others = [...around];
      const pairs = allPairs(others.length).map(([a, b]) => [others[a], others[b]]);
      return { feature, others, fill: pairs.filter(([a, b]) => !neighbours.get(a)!.has(b)) };
    });
    const { feature, others, fill } = choices.reduce((best, each) =>
      each.fill.length < best.fill.length ? each : best,
    );
    for (const [a, b] of fill) join(a, b);
    for (const other of others) neighbours.get(other)!.delete(feature);
    neighbours.delete(feature);
    const clique = [feature, ...others].sort((a, b) => a - b);
    if (!cliques.some((earlier) => overlap(clique, earlier) === clique.length)) cliques.push(clique);
  }
  return cliques;
}

/** Prim's maximum spanning tree on the cliques' overlaps, in the order that it takes them. */
function joined(cliques: number[][]): Clique[] {
  const tree: Clique[] = [];
  for (const waiting = [...cliques]; waiting.length > 0;) {
    let best = { at: 0, parent: null as number | null, shared: 0 };
    waiting.forEach((clique, at) =>
      tree.forEach(({ features }, parent) => {
        if (overlap(clique, features) > best.shared) best = { at, parent, shared: overlap(clique, features) };
      }),
    );
    tree.push({ features: waiting.splice(best.at, 1)[0], parent: best.parent });
  }
  return tree;
}

/** Drops the weakest link of any clique that has more than `maxCells`, until none has. */
export function junctionTree(sizes: readonly number[], links: readonly Link[], maxCells: number): Clique[] {
  const kept = links.toSorted((a, b) => a.information - b.information);
  for (;;) {
    const cliques = maximalCliques(sizes.length, kept);
    const tooLarge = cliques.find(
      (clique) => clique.length > 1 && cellCount(clique.map((each) => sizes[each])) > maxCells,
    );
    if (!tooLarge) return joined(cliques);
    // A clique may be made of added links alone.
    const weakest = [2, 1].map((ends) => kept.findIndex(({ pair }) => overlap(pair, tooLarge) === ends));
    kept.splice(
      weakest.find((at) => at >= 0)!,
      1,
    );
  }
}

/** The links with the most information that make no cycle, by Kruskal's method. */
export function strongestForest(count: number, links: readonly Link[]): Link[] {
  let trees = [...Array(count).keys()];
  return links
    .toSorted((a, b) => b.information - a.information)
    .filter(({ pair }) => {
      const [into, from] = pair.map((feature) => trees[feature]);
      trees = trees.map((tree) => (tree === from ? into : tree));
      return into !== from;
    });
}
