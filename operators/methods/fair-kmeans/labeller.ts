import type { Table } from '../../contract.js';
import type { WeightedPoints } from '../../core/geometry/points.js';
import type { Labeller } from '../../core/labeller.js';
import { type Balance, balanceOf, type Cells, colourTotals } from './coloured.js';
import { cheapestClusters, priceTables } from './price-tables.js';
import { RunningShares } from './running-shares.js';
import { wholeReadings } from './whole-readings.js';

interface Claim {
  readonly cluster: number;
  readonly weight: number;
  taken: number;
}

/** Labels readings by the tables of price-tables.ts, and corrects the shares that it has reached. */
export class FairLabeller implements Labeller {
  readonly attribute: string;
  private readonly colours = new Map<unknown, number>();
  private readonly prices: Cells;
  private readonly shares: RunningShares;
  /** The plan's weights, in whole readings. */
  private readonly quotas: Cells;
  /** By colour and the clusters that tie. */
  private readonly ties = new Map<string, Claim[]>();

  /** Clusters are numbered as in `ids`. With `isReplay`, no cell takes more readings than the plan gave it. */
  constructor(
    { plan, ties, bounds }: Record<string, Table>,
    ids: readonly number[],
    private readonly isReplay: boolean,
  ) {
    const { colours } = this;
    this.attribute = plan.columns[1];
    for (const [, value] of plan.rows) if (!colours.has(value)) colours.set(value, colours.size);
    this.prices = new Float64Array(ids.length * colours.size);
    const weights = this.prices.slice();
    for (const [id, value, weight, price] of plan.rows) {
      const cell = ids.indexOf(Number(id)) * colours.size + colours.get(value)!;
      [weights[cell], this.prices[cell]] = [Number(weight), Number(price)];
    }
    this.quotas = wholeReadings(weights, colours.size);
    // An update of an earlier release does not say what was asked for, but its plan lies within that.
    const asked = (bounds as Table | undefined)?.rows[0].map(Number) as Balance | undefined;
    this.shares = new RunningShares(weights, colours.size, asked ?? balanceOf(weights, colours.size));

    for (const tie of new Set(ties.rows.map((row) => row[2]))) {
      const rows = ties.rows.filter((row) => row[2] === tie);
      const claims = rows
        .map(([id, , , weight]) => ({ cluster: ids.indexOf(Number(id)), weight: Number(weight), taken: 0 }))
        .sort((a, b) => a.cluster - b.cluster);
      this.ties.set([colours.get(rows[0][1]), ...claims.map(({ cluster }) => cluster)].join(), claims);
    }
  }

  /**
   * The published prices suit the coreset, whose points move whole. This gives a follower whose prices lead
   * the window's own readings to the plan's weights at the least cost. For other readings it gives this one.
   */
  async fittedTo(
    readings: WeightedPoints,
    values: readonly string[],
    centres: Float64Array,
  ): Promise<FairLabeller> {
    const { quotas, prices } = this;
    const colourCount = this.colours.size;
    const points = {
      ...readings,
      colourCount,
      colours: Int32Array.from(values, (value) => this.colours.get(value) ?? -1),
    };
    const unplanned = colourTotals(points);
    quotas.forEach((quota, cell) => (unplanned[cell % colourCount] -= quota));
    if (points.colours.includes(-1) || unplanned.some((count) => count !== 0)) return this;
    // Loaded only now, since few subscribers need the solver.
    const { assignFairly } = await import('./fair-assignment.js');
    const plan = await assignFairly(points, centres, { cells: quotas }, { prices });
    const tables = priceTables(points, plan, this.attribute, [...this.colours.keys()].map(String));
    return new FairLabeller(tables, [...Array(quotas.length / colourCount).keys()], true);
  }

  /** Of the readings labelled so far. */
  balance(): [number, number] {
    return this.shares.balance();
  }

  /** The cluster for a reading with these squared distances. Undefined for a value that the plan has not seen. */
  label(value: string, squares: Float64Array): number | undefined {
    const { shares, quotas, prices } = this;
    const { counts } = shares;
    const colour = this.colours.get(value);
    if (colour === undefined) return undefined;
    const cellOf = (cluster: number): number => cluster * this.colours.size + colour;
    const tied = cheapestClusters(squares, prices, colour);
    let cluster = this.breakTie(colour, tied);
    if (!this.isReplay) {
      const costs = squares.map((square, other) => square + prices[cellOf(other)]);
      cluster = shares.steer(colour, costs, cluster, tied);
    } else if (counts[cellOf(cluster)] >= quotas[cellOf(cluster)]) {
      const costs = squares.map((square, other) =>
        counts[cellOf(other)] < quotas[cellOf(other)] ? square + prices[cellOf(other)] : Infinity,
      );
      const least = Math.min(...costs);
      if (least < Infinity) cluster = costs.indexOf(least);
    }
    shares.add(cluster, colour);
    return cluster;
  }

  /** Tied clusters take turns, in the plan's proportions. */
  private breakTie(colour: number, tied: number[]): number {
    const claims = tied.length > 1 && this.ties.get([colour, ...tied].join());
    if (!claims) return tied[0];
    const fullness = ({ taken, weight }: Claim): number => (taken + 0.5) / weight;
    const claim = claims.reduce((a, b) => (fullness(b) < fullness(a) ? b : a));
    claim.taken++;
    return claim.cluster;
  }
}
