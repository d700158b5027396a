import { squaredDistance } from '../../../operators/core/geometry/points.js';
import { kMeans } from '../../../operators/core/kmeans-solver/k-means.js';
import { seededRandom } from '../../../operators/core/random.js';
import type { Job } from '../../pipeline/compile.js';
import { rangeOf } from '../../readings/feature-range.js';
import type { Feature } from './choose-features.js';
import type { SourceRecord } from './records.js';
import { quantile, roundedUpMs } from './series.js';

const EVERY = {
  '1s': 1,
  '10s': 10,
  '1m': 60,
  '5m': 300,
  '15m': 900,
  '1h': 3600,
  '6h': 21_600,
  '1d': 86_400,
  '7d': 604_800,
  '30d': 2_592_000,
  '90d': 7_776_000,
};
const READINGS_PER_WINDOW = 500;
const [DEFAULT_GRACE_MS, MOST_GRACE_MS] = [10_000, 86_400_000];
const MAX_K = 10;
/** More clusters say more, so a larger k may fit this much worse than the best. */
const SILHOUETTE_SLACK = 0.02;

export function withRanges(features: readonly Feature[], readings: readonly number[][]): Feature[] {
  let next = 0;
  return features.map((feature) => {
    const first = next;
    next += 'lat' in feature ? 2 : (feature.length ?? 1);
    if ('lat' in feature || (feature.range ?? feature.normalize)) return feature;
    return { ...feature, range: rangeOf(readings.flatMap((values) => values.slice(first, next))) };
  });
}

/** The shortest round length in which a typical window has enough readings. Undefined if none gives several windows. */
export function suggestEvery(
  sampleTimesMs: number[],
  rows: number,
  leastWindows: number,
  slotMs = 1,
): string | undefined {
  return Object.entries(EVERY).find(([, seconds]) => {
    if ((1000 * seconds) % slotMs !== 0) return false;
    const windows = new Set(sampleTimesMs.map((ms) => Math.floor(ms / 1000 / seconds))).size;
    // With about a window for each sampled row, there are really more than the sample shows.
    const isCounted = windows < sampleTimesMs.length / 2;
    return isCounted && rows / windows >= READINGS_PER_WINDOW && windows >= leastWindows;
  })?.[0];
}

/** How long a window must wait for all but a few records of the sample. Undefined if the default will do. */
export async function suggestGraceMs(
  batches: AsyncIterable<SourceRecord[]>,
  timeOf: (record: SourceRecord) => number,
): Promise<number | undefined> {
  const [newest, delays] = [new Map<string | undefined, number>(), [0]];
  for await (const batch of batches) {
    for (const record of batch) {
      const [timeMs, { partition, stampMs = Infinity }] = [timeOf(record), record.message];
      // A clock that is far ahead makes nothing late.
      if (!(timeMs < stampMs + 3_600_000)) continue;
      newest.set(partition, Math.max(timeMs, newest.get(partition) ?? -Infinity));
      delays.push(newest.get(partition)! - timeMs);
    }
  }
  const delayMs = quantile(delays, 0.99);
  return delayMs > DEFAULT_GRACE_MS && delayMs < MOST_GRACE_MS ? roundedUpMs(1.2 * delayMs) : undefined;
}

/** By the silhouette, with distances to centres. `k: auto` gives 1 for one wide cloud, which shows a new user nothing. */
export async function suggestK({ space }: Job, readings: readonly number[][]): Promise<number> {
  const { dims } = space;
  const coordinates = new Float64Array(readings.length * dims);
  readings.forEach((values, row) => space.embed(values, coordinates, row));
  const points = { dims, coordinates, weights: new Float64Array(readings.length).fill(1) };

  const silhouettes: number[] = [];
  for (let k = 2; k <= Math.min(MAX_K, readings.length / 2); k++) {
    const { centres } = (await kMeans(points, { k, space, random: seededRandom('k'), runs: 1 })).clusters;
    if (centres.length < k * dims) break;
    let total = 0;
    for (let row = 0; row < readings.length; row++) {
      const [own, next] = new Float64Array(k)
        .map((_, centre) => squaredDistance(coordinates, row, centres, centre, dims))
        .sort();
      total += 1 - Math.sqrt(own / next);
    }
    silhouettes.push(total / readings.length);
  }
  return 2 + silhouettes.findLastIndex((value) => value >= Math.max(...silhouettes) - SILHOUETTE_SLACK);
}
