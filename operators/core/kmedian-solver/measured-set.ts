import { arcOf } from '../geometry/distance.js';
import { rowOf, sumOf, type WeightedPoints } from '../geometry/points.js';
import { joinFloats } from '../geometry/unite.js';
import { Arena, floatsAt, useKernel } from '../kernel/kernel.js';
import type { Random } from '../random.js';
import type { Distance } from '../solution.js';

const kernel = useKernel('measurePoints', 'assignToMedians', 'keepNearer', 'findByCost');

const BLOCK = 4;
const ONLY_TRY = -1;

/**
 * Weighted points copied into the kernel, with the passes that k-median makes over them. An array that it
 * returns is valid until the next call on any kernel object.
 */
export class MeasuredSet {
  readonly count: number;
  readonly dims: number;
  private readonly padded: number;
  private readonly arena = new Arena();
  private readonly blocksAt: number;
  private readonly weightsAt: number;
  private readonly centreAt: number;
  private readonly trialAt: number;
  private readonly nearestAt: number;
  private readonly labelsAt: number;

  constructor(
    readonly points: WeightedPoints,
    readonly metric: Distance,
  ) {
    const { dims, coordinates, weights } = points;
    const count = (this.count = weights.length);
    const padded = (this.padded = Math.ceil(count / BLOCK) * BLOCK);
    this.dims = dims;
    this.blocksAt = this.arena.floats(padded * dims);
    this.weightsAt = this.arena.floats(padded);
    this.centreAt = this.arena.floats(dims);
    this.trialAt = this.arena.floats(padded);
    this.nearestAt = this.arena.floats(padded);
    this.labelsAt = this.arena.floats(padded);
    floatsAt(this.weightsAt, padded).fill(0, count).set(weights);
    const blocks = floatsAt(this.blocksAt, padded * dims).fill(0, (padded - BLOCK) * dims);
    for (let row = 0, from = 0; row < count; row++) {
      const lane = row % BLOCK;
      const start = (row - lane) * dims + lane;
      for (let axis = 0; axis < dims; axis++) blocks[start + axis * BLOCK] = coordinates[from++];
    }
  }

  /** Each point's distance to its nearest centre in the last `assign` or `seed`. */
  distances(): Float64Array {
    return floatsAt(this.nearestAt, this.count);
  }

  /** That centre: the lowest, on a tie. */
  labels(): Float64Array {
    return floatsAt(this.labelsAt, this.count);
  }

  /** Each point's distance to the point `index`. */
  distancesTo(index: number): Float64Array {
    this.measure(this.points.coordinates, index);
    return this.bend(floatsAt(this.trialAt, this.count));
  }

  /** Gives each point to its nearest centre, and returns the cost. */
  assign(centres: Float64Array): number {
    return this.finish(this.search(centres));
  }

  /**
   * Draws points until there are `count` centres, counting those `given`: the first by weight and the rest by
   * weight times distance, each the best of `trials` draws. Stops early once every point is a centre.
   */
  seed(
    count: number,
    random: Random,
    trials = 1,
    given?: Float64Array,
  ): { centres: Float64Array; cost: number } {
    const { dims, coordinates, weights } = this.points;
    const draw = (total: number): number =>
      kernel.findByCost(this.weightsAt, this.nearestAt, this.padded, random() * total);
    if (!given) floatsAt(this.nearestAt, this.padded).fill(1);
    const chosen = [given ?? rowOf(coordinates, dims, draw(sumOf(weights)))];
    let cost = this.search(chosen[0]);
    for (let label = chosen[0].length / dims; label < count && cost > 0; label++) {
      const drawn = Array.from({ length: trials }, () => draw(cost));
      const costs = drawn.map((index) => (trials > 1 ? this.approach(coordinates, index, ONLY_TRY) : 0));
      const best = drawn[costs.indexOf(Math.min(...costs))];
      cost = this.approach(coordinates, best, label);
      chosen.push(rowOf(coordinates, dims, best));
    }
    return { centres: joinFloats(chosen), cost: this.finish(cost) };
  }

  private search(centres: Float64Array): number {
    const { dims } = this;
    const scratch = new Arena();
    const cost = kernel.assignToMedians(
      ...[this.blocksAt, this.weightsAt, this.padded, dims, scratch.copyOf(centres), centres.length / dims],
      ...[Number(this.metric === 'manhattan'), this.nearestAt, this.labelsAt],
    );
    scratch.dispose();
    return cost;
  }

  private measure(rows: Float64Array, row: number): void {
    const { blocksAt, padded, dims, centreAt } = this;
    floatsAt(centreAt, dims).set(rowOf(rows, dims, row));
    kernel.measurePoints(blocksAt, padded, dims, centreAt, Number(this.metric === 'manhattan'), this.trialAt);
  }

  private approach(rows: Float64Array, row: number, label: number): number {
    this.measure(rows, row);
    return kernel.keepNearer(this.trialAt, this.weightsAt, this.padded, label, this.nearestAt, this.labelsAt);
  }

  /** The nearest by chord is the nearest by arc, so the kernel compares chords and only the winners are bent. */
  private finish(cost: number): number {
    if (this.metric !== 'great-circle') return cost;
    const { weights } = this.points;
    return this.bend(this.distances()).reduce((sum, distance, row) => sum + weights[row] * distance, 0);
  }

  private bend(chords: Float64Array): Float64Array {
    if (this.metric === 'great-circle')
      for (let row = 0; row < chords.length; row++) chords[row] = arcOf(chords[row]);
    return chords;
  }

  dispose(): void {
    this.arena.dispose();
  }
}

/** `points` must have some weight. */
export function withMeasuredSet<T>(
  points: WeightedPoints,
  metric: Distance,
  use: (set: MeasuredSet) => T,
): T {
  const set = new MeasuredSet(points, metric);
  try {
    return use(set);
  } finally {
    set.dispose();
  }
}
