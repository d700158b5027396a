import { sumOf } from '../../core/geometry/points.js';
import { type Balance, balanceOf, type Cells } from './coloured.js';

/** What one reading too many or too few adds to a price, in typical margins. */
const GAIN = 0.5;
/** Correcting starts this many readings inside a bound, since it works only while something is amiss. */
const SLACK = 2;
/** And later by this share of the readings that are only foreseen, since they may mend a miss by themselves. */
const DOUBT = 1 / 32;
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
  private readonly plannedOfColour: Float64Array;
  /** The counts, and the readings that are taken to be on their way. */
  private readonly foreseen: { cells: Cells; ofColour: Float64Array; ofCluster: Float64Array; total: number };
  /** Of readings in a row with one colour. */
  private readonly run = { colour: -1, length: 0, longest: 0 };
  /** In order. */
  private readonly margins: number[] = [];

  constructor(
    private readonly planned: Cells,
    colourCount: number,
    private readonly bounds: Balance,
  ) {
    this.counts = new Float64Array(planned.length);
    this.ofColour = new Float64Array(colourCount);
    this.plannedOfColour = new Float64Array(colourCount);
    planned.forEach((weight, cell) => (this.plannedOfColour[cell % colourCount] += weight));
    const ofCluster = new Float64Array(planned.length / colourCount);
    this.foreseen = { cells: this.counts.slice(), ofColour: this.ofColour.slice(), ofCluster, total: 0 };
  }

  add(cluster: number, colour: number): void {
    const { run } = this;
    this.counts[cluster * this.ofColour.length + colour]++;
    this.ofColour[colour]++;
    run.length = run.colour === colour ? run.length + 1 : 1;
    run.colour = colour;
    run.longest = Math.max(run.longest, run.length);
  }

  balance(): [number, number] {
    return balanceOf(this.counts, this.ofColour.length);
  }

  /** The cluster for a reading with these priced costs, which the plan puts in `planned`, one of `tied`. */
  steer(colour: number, costs: Float64Array, planned: number, tied: readonly number[]): number {
    const typical = this.typicalMargin(costs, tied);
    this.foresee();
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

  /**
   * With a partition for each value, readings come in runs, and shares are off until the others have had their turn.
   * So a colour that lags behind the plan's mix is taken to catch up as planned, by no more than the longest run.
   */
  private foresee(): void {
    const { counts, ofColour, planned, plannedOfColour, foreseen } = this;
    const colourCount = ofColour.length;
    const commonest = ofColour.indexOf(Math.max(...ofColour));
    const progress = ofColour[commonest] / plannedOfColour[commonest];
    foreseen.ofCluster.fill(0);
    foreseen.total = 0;
    for (let colour = 0; colour < colourCount; colour++) {
      const lag = progress * plannedOfColour[colour] - ofColour[colour];
      // One that has not come at all may go to another process.
      const coming = ofColour[colour] > 0 ? Math.max(0, Math.min(lag, this.run.longest)) : 0;
      foreseen.total += foreseen.ofColour[colour] = ofColour[colour] + coming;
      for (let cluster = 0, cell = colour; cell < counts.length; cluster++, cell += colourCount) {
        foreseen.cells[cell] = counts[cell] + (coming * planned[cell]) / plannedOfColour[colour];
        foreseen.ofCluster[cluster] += foreseen.cells[cell];
      }
    }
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
    const { cells: counts, ofColour, ofCluster, total } = this.foreseen;
    const [lowest, highest] = this.bounds;
    const size = ofCluster[cluster];
    const inside = slack - DOUBT * (total - sumOf(this.ofColour));
    let strain = 0;
    for (let other = 0; other < ofColour.length; other++) {
      const share = ofColour[other] / (total || 1);
      const [count, due, added] = [
        counts[cluster * ofColour.length + other],
        share * size,
        Number(other === colour),
      ];
      const short = Math.min(lowest * due + inside, due) - count;
      const over = count - Math.max(highest * due - inside, due);
      if (short > 0) strain += short * (lowest * share - added);
      if (over > 0) strain += over * (added - highest * share);
    }
    return strain;
  }
}
