import { squaredDistance } from '../../core/geometry/points.js';
import type { Cells, ColouredPoints, Piece } from './coloured.js';
import type { MovableWeight } from './share-program.js';
import { Shortlist } from './shortlist.js';

/** A move that gains less than this share of a cost gains nothing. */
const ROUNDING = 1e-11;

export type MovablePoints = MovableWeight & { readonly members: readonly number[] };

/** Each point's home cluster, and the other clusters that the program may move it to on its own. */
export class CandidateMoves {
  readonly k: number;
  /** By point and cluster. */
  private readonly costs: Float64Array;
  private readonly isAllowed: Uint8Array;
  private readonly homes: Int32Array;

  constructor(
    private readonly points: ColouredPoints,
    centres: Float64Array,
  ) {
    const { dims, coordinates, weights } = points;
    const k = (this.k = centres.length / dims);
    this.costs = new Float64Array(weights.length * k);
    for (let point = 0; point < weights.length; point++) {
      for (let cluster = 0; cluster < k; cluster++)
        this.costs[point * k + cluster] = squaredDistance(coordinates, point, centres, cluster, dims);
    }
    this.isAllowed = new Uint8Array(this.costs.length);
    this.homes = new Int32Array(weights.length);
  }

  private priced(point: number, cluster: number, prices: Cells): number {
    const { colours, colourCount } = this.points;
    return this.costs[point * this.k + cluster] + prices[cluster * colourCount + colours[point]];
  }

  /** Starts afresh, with every point at home where it is cheapest under `prices`. */
  settle(prices: Cells): Piece[] {
    this.isAllowed.fill(0);
    return Array.from(this.points.weights, (weight, point) => {
      let home = 0;
      for (let cluster = 1; cluster < this.k; cluster++)
        if (this.priced(point, cluster, prices) < this.priced(point, home, prices)) home = cluster;
      this.homes[point] = home;
      this.isAllowed[point * this.k + home] = 1;
      return { point, cluster: home, weight };
    });
  }

  /**
   * Allows the `size` best moves into and out of each cell, of those that add less than `bar` under
   * `prices`. Returns the most that the moves forbidden until now could save.
   */
  admit(prices: Cells, size: number, bar: number): number {
    const { k, isAllowed, homes } = this;
    const { weights, colours, colourCount } = this.points;
    const [into, outOf] = [0, 1].map(() => Array.from(prices, () => new Shortlist(size, bar)));
    let saving = 0;
    for (let point = 0; point < weights.length; point++) {
      let least = Infinity;
      for (let cluster = 0; cluster < k; cluster++)
        if (isAllowed[point * k + cluster]) least = Math.min(least, this.priced(point, cluster, prices));
      let [best, bestMargin] = [0, Infinity];
      for (let cluster = 0; cluster < k; cluster++) {
        if (isAllowed[point * k + cluster]) continue;
        const margin = this.priced(point, cluster, prices) - least + ROUNDING * Math.abs(least);
        into[cluster * colourCount + colours[point]].offer(point * k + cluster, margin);
        if (margin < bestMargin) [best, bestMargin] = [cluster, margin];
      }
      outOf[homes[point] * colourCount + colours[point]].offer(point * k + best, bestMargin);
      if (bestMargin < 0) saving -= weights[point] * bestMargin;
    }
    for (const { moves } of [...into, ...outOf]) for (const move of moves) isAllowed[move] = 1;
    return saving;
  }

  /** A weight for each point that may move on its own, and one for the rest of each cell. */
  movables(): MovablePoints[] {
    const { k, isAllowed, homes } = this;
    const { colours, colourCount } = this.points;
    const clusters = [...Array(k).keys()];
    const rests = Array.from({ length: k * colourCount }, (): number[] => []);
    const movables: MovablePoints[] = [];
    homes.forEach((home, point) => {
      let allowed = 0;
      for (let cluster = 0; cluster < k; cluster++) allowed += isAllowed[point * k + cluster];
      if (allowed === 1) rests[home * colourCount + colours[point]].push(point);
      else
        movables.push(
          this.movableOf(
            [point],
            clusters.filter((cluster) => isAllowed[point * k + cluster]),
          ),
        );
    });
    return [
      ...movables,
      ...rests.filter((rest) => rest.length > 0).map((rest) => this.movableOf(rest, clusters)),
    ];
  }

  private movableOf(members: number[], clusters: number[]): MovablePoints {
    const { k, costs } = this;
    const { weights, colours } = this.points;
    const home = this.homes[members[0]];
    const weight = members.reduce((sum, point) => sum + weights[point], 0);
    const moves = clusters
      .filter((cluster) => cluster !== home)
      .map((cluster) => {
        let added = 0;
        for (const point of members)
          added += weights[point] * (costs[point * k + cluster] - costs[point * k + home]);
        return { cluster, cost: added / weight };
      });
    return { colour: colours[members[0]], home, weight, moves, members };
  }
}
