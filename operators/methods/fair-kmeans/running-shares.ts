import { type Balance, balanceOf, type Cells } from './coloured.js';

/** What one reading too many or too few adds to a price, in typical margins. */
const GAIN = 0.5;
/** Correcting starts this many readings inside a bound, since it works only while something is amiss. */
const SLACK = 2;
/** Of a typical margin: no reading is moved at a greater cost. */
const REACH = 0.99;
/** The typical margin is the median of this many. */
const SAMPLE = 255;

/**
 * Counts labels, and steers those to come back within the bounds. A reading's margin is how much more its second
 * choice costs than its first. A share that nears its bound changes its cluster's prices in proportion, as in dual
 * ascent, so the readings with the least margin are the ones that move.
 */
export class RunningShares {
  readonly counts: Cells;
  private readonly ofColour: Float64Array;
  private readonly ofCluster: Float64Array;
  private total = 0;
  /** In order. */
  private readonly margins: number[] = [];

  constructor(
    clusterCount: number,
    colourCount: number,
    private readonly bounds: Balance,
  ) {
    this.counts = new Float64Array(clusterCount * colourCount);
    this.ofColour = new Float64Array(colourCount);
    this.ofCluster = new Float64Array(clusterCount);
  }

  add(cluster: number, colour: number): void {
    this.counts[cluster * this.ofColour.length + colour]++;
    this.ofColour[colour]++;
    this.ofCluster[cluster]++;
    this.total++;
  }

  balance(): [number, number] {
    return balanceOf(this.counts, this.ofColour.length);
  }

  /** The cluster for a reading with these priced costs, which the plan puts in `planned`, one of `tied`. */
  steer(colour: number, costs: Float64Array, planned: number, tied: readonly number[]): number {
    const typical = this.typicalMargin(costs, tied);
    // The plan divides a tie exactly, so that is overruled only where a bound is missed outright.
    const strainOf = (cluster: number): number => this.strain(cluster, colour, 0);
    let best = tied.reduce((a, b) => (strainOf(b) < strainOf(a) ? b : a), planned);
    const correctedCost = (cluster: number): number =>
      costs[cluster] + GAIN * typical * this.strain(cluster, colour, SLACK);
    let least = correctedCost(best);
    for (let cluster = 0; cluster < costs.length; cluster++) {
      if (tied.includes(cluster) || !(costs[cluster] - costs[planned] < REACH * typical)) continue;
      const cost = correctedCost(cluster);
      if (cost < least) [best, least] = [cluster, cost];
    }
    return best;
  }

  private typicalMargin(costs: Float64Array, tied: readonly number[]): number {
    const { margins } = this;
    if (margins.length < SAMPLE) {
      const margin = Math.min(...costs.filter((_, cluster) => !tied.includes(cluster))) - costs[tied[0]];
      if (margin < Infinity) margins.splice(margins.findLastIndex((each) => each < margin) + 1, 0, margin);
    }
    return margins.at(margins.length >> 1) ?? 0;
  }

  /** How much one more reading of `colour` adds to half the sum of squares of the readings by which `cluster` misses. */
  private strain(cluster: number, colour: number, slack: number): number {
    const { counts, ofColour } = this;
    const [lowest, highest] = this.bounds;
    const size = this.ofCluster[cluster];
    let strain = 0;
    for (let other = 0; other < ofColour.length; other++) {
      const share = ofColour[other] / (this.total || 1);
      const [count, due, added] = [
        counts[cluster * ofColour.length + other],
        share * size,
        Number(other === colour),
      ];
      const short = Math.min(lowest * due + slack, due) - count;
      const over = count - Math.max(highest * due - slack, due);
      if (short > 0) strain += short * (lowest * share - added);
      if (over > 0) strain += over * (added - highest * share);
    }
    return strain;
  }
}
