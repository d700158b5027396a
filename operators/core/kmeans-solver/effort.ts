import { MAX_SWAPS } from './swaps.js';

export type Seeding = 'k-means++' | 'k-means||';

export interface Effort {
  readonly seeding: Seeding;
  readonly runs: number;
  readonly swaps: number;
  /** A pass is long enough to pay for starting threads. */
  readonly suitsThreads: boolean;
}

const MAX_RUNS = 5;
/** Work is points times centres times (dims + this), since a distance costs something in any dimension. */
const DISTANCE_OVERHEAD = 8;
/** Up to this much work, every run is made, in one thread. */
const SMALL_WORK = 1e8;
/** Swaps do not split across threads, so they give way sooner and faster. */
const SWAP_WORK = 5e7;
const LARGE_K = 256;
/** k-means|| draws ten candidates for each cluster, and saves nothing unless the points far outnumber them. */
const MIN_POINTS_PER_CLUSTER = 20;

/** How to solve a problem of this size. It must not depend on the machine, since it shapes the result. */
export function effortFor(count: number, dims: number, k: number): Effort {
  const work = count * k * (dims + DISTANCE_OVERHEAD);
  const isLarge = work > SMALL_WORK;
  const suitsParallelSeeding = (isLarge || k >= LARGE_K) && count >= MIN_POINTS_PER_CLUSTER * k;
  return {
    seeding: suitsParallelSeeding ? 'k-means||' : 'k-means++',
    runs: Math.max(1, Math.floor(MAX_RUNS * Math.min(1, SMALL_WORK / work))),
    swaps: Math.floor(MAX_SWAPS * Math.min(1, SWAP_WORK / work) ** 2),
    suitsThreads: isLarge,
  };
}
