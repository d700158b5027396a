import { squaredDistance, type WeightedPoints } from '../geometry/points.js';
import { Arena, floatsAt, useKernel } from '../kernel/kernel.js';
import { type Assignment, type BlockTotals, sumBlocks } from './assignment.js';

const kernel = useKernel(
  'costWithCentre',
  'beginCentreSearch',
  'endCentreSearch',
  'assignPoints',
  'approachCentres',
);

export type { Assignment };

/** The engine optimises a kernel function only between calls, so no call should be long. */
const ROWS_PER_CALL = 8192;

/** Weighted points copied into the kernel, with the passes that k-means makes over them. */
export class PointSet {
  readonly count: number;
  readonly dims: number;
  private readonly arena = new Arena();
  private readonly coordinatesAt: number;
  private readonly weightsAt: number;
  private readonly labelsAt: number;
  private readonly clearanceAt: number;
  private distancesAt: number;
  private trialAt: number;
  private keptAt: number;
  private lastCentres: Float64Array | undefined;

  /** Sums over the points are taken `blockRows` at a time. */
  constructor(
    readonly points: WeightedPoints,
    private readonly blockRows = Math.max(1, points.weights.length),
  ) {
    this.count = points.weights.length;
    this.dims = points.dims;
    this.coordinatesAt = this.arena.copyOf(points.coordinates);
    this.weightsAt = this.arena.copyOf(points.weights);
    this.labelsAt = this.arena.floats(Math.ceil(this.count / 2));
    this.clearanceAt = this.arena.floats(this.count);
    this.distancesAt = this.arena.floats(this.count);
    this.trialAt = this.arena.floats(this.count);
    this.keptAt = this.arena.floats(this.count);
    this.labels().fill(0);
    floatsAt(this.clearanceAt, this.count).fill(0);
  }

  /** Each point's squared distance to its nearest centre. Valid until the next call on any kernel object. */
  distances(): Float64Array {
    return floatsAt(this.distancesAt, this.count);
  }

  /** Each point's centre in the last `assign`. Valid as long as `distances`. */
  labels(): Int32Array {
    return new Int32Array(kernel.memory.buffer, this.labelsAt, this.count);
  }

  /** A lower bound on each point's distance to its second nearest centre; exact after an unpruned `assign`. */
  clearances(): Float64Array {
    return floatsAt(this.clearanceAt, this.count);
  }

  /** Starts a seeding: no centre is near any point. */
  forgetCentres(): void {
    this.distances().fill(Infinity);
  }

  /** Adds whichever of the points `candidates` lowers the cost most as a centre, and updates `distances`. */
  addBestCentre(candidates: readonly number[]): { index: number; cost: number } {
    let best = { index: -1, cost: Infinity };
    for (const index of candidates) {
      const centre = this.coordinatesAt + index * this.dims * 8;
      const { coordinatesAt, weightsAt, count, dims, distancesAt, trialAt } = this;
      const cost = kernel.costWithCentre(coordinatesAt, weightsAt, count, dims, centre, distancesAt, trialAt);
      if (cost >= best.cost && best.index >= 0) continue;
      best = { index, cost };
      [this.keptAt, this.trialAt] = [this.trialAt, this.keptAt];
    }
    [this.distancesAt, this.keptAt] = [this.keptAt, this.distancesAt];
    return best;
  }

  /**
   * Updates `labels` and `distances` for the centres from `firstNew` on. The earlier ones must be those of
   * the call before; with none, it starts afresh.
   */
  addCentres(centres: Float64Array, firstNew: number): void {
    const { count, dims } = this;
    this.lastCentres = undefined;
    if (firstNew === 0) {
      this.forgetCentres();
      this.labels().fill(0);
    }
    const scratch = new Arena();
    const centresAt = scratch.copyOf(centres);
    const addedAt = centresAt + firstNew * dims * 8;
    const added = centres.length / dims - firstNew;
    kernel.beginCentreSearch(this.coordinatesAt, count, dims, addedAt, added, centresAt, firstNew, 1);
    for (let row = 0; row < count; row += ROWS_PER_CALL) {
      kernel.approachCentres(
        ...[this.coordinatesAt + row * dims * 8, Math.min(ROWS_PER_CALL, count - row), dims],
        ...[addedAt, firstNew, this.labelsAt + row * 4, this.distancesAt + row * 8],
      );
    }
    kernel.endCentreSearch();
    scratch.dispose();
  }

  /** `prune` skips the distances that cannot matter, and changes no bit of the result. */
  assign(centres: Float64Array, prune = true): Assignment {
    return sumBlocks([this.assignBlocks(centres, prune)], centres, this.dims);
  }

  /** `assign`, with the blocks not yet summed. */
  assignBlocks(centres: Float64Array, prune = true): BlockTotals {
    const { count, dims, blockRows } = this;
    const k = centres.length / dims;
    if (k === 0) return { changed: 0, totals: new Float64Array(0) };
    const drift = prune ? this.driftTo(centres) : Infinity;
    this.lastCentres = centres.slice();

    const scratch = new Arena();
    const blockFloats = k * (dims + 2);
    const totals = new Float64Array(Math.ceil(count / blockRows) * blockFloats);
    const totalsAt = scratch.floats(blockFloats);
    const centresAt = scratch.copyOf(centres);
    kernel.beginCentreSearch(this.coordinatesAt, count, dims, centresAt, k, centresAt, k, Number(prune));
    let changed = 0;
    for (let row = 0, block = 0; row < count; row += blockRows, block++) {
      changed += kernel.assignPoints(
        ...[this.coordinatesAt + row * dims * 8, this.weightsAt + row * 8, Math.min(blockRows, count - row)],
        ...[dims, centresAt, k, drift],
        ...[this.labelsAt + row * 4, this.clearanceAt + row * 8, this.distancesAt + row * 8, totalsAt],
      );
      totals.set(floatsAt(totalsAt, blockFloats), block * blockFloats);
    }
    kernel.endCentreSearch();
    scratch.dispose();
    return { changed, totals };
  }

  /** The furthest that any centre has moved since the last pass. */
  private driftTo(centres: Float64Array): number {
    const { dims, lastCentres } = this;
    if (lastCentres?.length !== centres.length) return Infinity;
    let drift = 0;
    for (let centre = 0; centre < centres.length / dims; centre++)
      drift = Math.max(drift, squaredDistance(centres, centre, lastCentres, centre, dims));
    return Math.sqrt(drift);
  }

  dispose(): void {
    this.arena.dispose();
  }
}

export async function withPointSet<T>(
  points: WeightedPoints,
  use: (set: PointSet) => T | Promise<T>,
): Promise<T> {
  const set = new PointSet(points);
  try {
    return await use(set);
  } finally {
    set.dispose();
  }
}
