/** Undirected edges, as they were listed. An edge from a node to itself only says that the node exists. */
export class EdgeList {
  /** In the order of their first mention. */
  readonly names: string[] = [];
  /** Two places in `names` for each edge. */
  readonly ends: number[] = [];
  private readonly places = new Map<string, number>();

  static of(pairs: Iterable<readonly [string, string]>): EdgeList {
    const list = new EdgeList();
    for (const [from, to] of pairs) list.add(from, to);
    return list;
  }

  add(from: string, to: string): void {
    this.ends.push(this.placeOf(from), this.placeOf(to));
  }

  has(name: string): boolean {
    return this.places.has(name);
  }

  private placeOf(name: string): number {
    let place = this.places.get(name);
    if (place === undefined) this.places.set(name, (place = this.names.push(name) - 1));
    return place;
  }
}

/** A file of edges, as a method's options name it. */
export interface EdgesFile {
  file: string;
  from?: string | number;
  to?: string | number;
  header?: boolean;
  delimiter?: string;
  encoding?: string;
}

/** `key` names the option in errors. */
export type EdgeReader = (file: EdgesFile, key: string) => Promise<EdgeList>;
