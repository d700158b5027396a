// The Poisson bootstrap, for estimators whose error has no formula.
import { gaussian, type Random } from '../../core/random.js';

/** From this mean on, a rounded normal serves. */
const LARGE_MEAN = 30;

function poisson(mean: number, random: Random): number {
  if (mean >= LARGE_MEAN) return Math.max(0, Math.round(mean + Math.sqrt(mean) * gaussian(random)));
  let count = 0;
  for (let limit = Math.exp(-mean), product = random(); product > limit; product *= random()) count++;
  return count;
}

/** The standard deviation of each of `estimate`'s values over resamples of `counts`. It does not show bias. */
export function bootstrapSpread(
  counts: Float64Array,
  resamples: number,
  random: Random,
  estimate: (counts: Float64Array) => Float64Array,
): Float64Array {
  const runs = Array.from({ length: resamples }, () =>
    estimate(counts.map((count) => poisson(count, random))),
  );
  return runs[0].map((_, at) => {
    const mean = runs.reduce((sum, run) => sum + run[at], 0) / resamples;
    return Math.sqrt(runs.reduce((sum, run) => sum + (run[at] - mean) ** 2, 0) / (resamples - 1));
  });
}
