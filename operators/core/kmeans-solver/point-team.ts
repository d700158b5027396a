import type { WeightedPoints } from '../geometry/points.js';
import { type Assignment, sumBlocks } from './assignment.js';
import { PointSet } from './point-set.js';
import { ShardThread } from './shard-thread.js';
import { type Answers, perform, type Requests, type Task } from './shard.js';

/** A thread takes whole blocks, so no more threads than this are ever used. */
export const MAX_BLOCKS = 64;
const MIN_BLOCK_ROWS = 4096;
/** A block's totals have a row for each centre, and should be small beside the block. */
const MIN_BLOCK_ROWS_PER_CENTRE = 8;

export interface TeamOptions {
  /** About how many centres the passes will have. */
  readonly k: number;
  /** The most to use, this one included. */
  readonly threads: number;
}

/**
 * The passes of a PointSet, shared between this thread and workers. The points are cut into blocks without
 * regard to the number of threads, and every sum goes block by block, so that number changes no bit.
 */
export class PointTeam {
  private readonly blockRows: number;
  private readonly workers: ShardThread[] = [];
  private own: PointSet | undefined;
  private everything: PointSet | undefined;

  private constructor(
    readonly points: WeightedPoints,
    k: number,
  ) {
    const evenShare = Math.ceil(points.weights.length / MAX_BLOCKS);
    this.blockRows = Math.max(MIN_BLOCK_ROWS, MIN_BLOCK_ROWS_PER_CENTRE * k, evenShare);
  }

  /** Threads last only for `use`: a kernel heap never shrinks, so an idle one would hold its memory. */
  static async with<T>(
    points: WeightedPoints,
    { k, threads }: TeamOptions,
    use: (team: PointTeam) => Promise<T>,
  ): Promise<T> {
    const team = new PointTeam(points, k);
    try {
      team.start(threads);
      return await use(team);
    } finally {
      team.own?.dispose();
      team.everything?.dispose();
      await Promise.all(team.workers.map((worker) => worker.close()));
    }
  }

  get threads(): number {
    return this.workers.length + 1;
  }

  /** All the points in this thread, for steps that do not split. Using it spoils `distances` and `labels`. */
  whole(): PointSet {
    return this.threads === 1 ? this.own! : (this.everything ??= new PointSet(this.points, this.blockRows));
  }

  async assign(centres: Float64Array): Promise<Assignment> {
    return sumBlocks(await this.askAll('assign', { centres }), centres, this.points.dims);
  }

  async addCentres(centres: Float64Array, firstNew: number): Promise<void> {
    await this.askAll('addCentres', { centres, firstNew });
  }

  /** A copy, which the caller may change. */
  async distances(): Promise<Float64Array> {
    return join(await this.askAll('distances', undefined), new Float64Array(this.points.weights.length));
  }

  async labels(): Promise<Int32Array> {
    return join(await this.askAll('labels', undefined), new Int32Array(this.points.weights.length));
  }

  private start(maxThreads: number): void {
    const { blockRows } = this;
    const { dims, coordinates, weights } = this.points;
    const blocks = Math.ceil(weights.length / blockRows);
    const threads = Math.max(1, Math.min(maxThreads, blocks));
    const shareOf = (thread: number): WeightedPoints => {
      const [from, to] = [thread, thread + 1].map((at) => Math.round((at * blocks) / threads) * blockRows);
      return {
        dims,
        coordinates: coordinates.subarray(from * dims, to * dims),
        weights: weights.subarray(from, to),
      };
    };
    for (let thread = 1; thread < threads; thread++)
      this.workers.push(new ShardThread({ points: shareOf(thread), blockRows }));
    this.own = new PointSet(threads === 1 ? this.points : shareOf(0), blockRows);
  }

  private askAll<T extends Task>(task: T, request: Requests[T]): Promise<Answers[T][]> {
    const others = this.workers.map((worker) => worker.ask(task, request));
    const own = new Promise<Answers[T]>((resolve) => resolve(perform(this.own!, task, request)));
    return Promise.all([own, ...others]);
  }
}

function join<Values extends Float64Array | Int32Array>(parts: Values[], joined: Values): Values {
  let at = 0;
  for (const part of parts) {
    joined.set(part, at);
    at += part.length;
  }
  return joined;
}
