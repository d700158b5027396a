// Says why there is no peak, and what to try.
import { squaredDistance } from '../../core/geometry/points.js';
import type { DensityTest } from './density-test.js';
import type { Sample } from './sample.js';

/** A suggested ball holds this many times what a peak needs, since kernels share out a cluster's readings. */
const HEADROOM = 5;
/** But no more than this share on top, or it would span several clusters. */
const MAX_SPARE_SHARE = 0.1;

/** `total` is the decayed count of readings. */
export function explainNoPeak(
  sample: Sample,
  total: number,
  { radius, minShare, passMatches }: DensityTest,
): { note: string; suggestedRadius?: number } {
  const needed = Math.ceil(Math.max(minShare * total, passMatches));
  if (total < needed) {
    return { note: `No peak: too few readings. One needs about ${needed} within radius ${radius}.` };
  }
  const rule = minShare * total < passMatches ? 'the fewest that rule out chance' : `minShare ${minShare}`;
  const reason = `No peak: no kernel gathered ${needed} of the ${Math.round(total)} readings (${rule}) within radius ${radius}.`;
  const share = Math.min(HEADROOM * (needed / total), needed / total + MAX_SPARE_SHARE, 1);
  const suggestedRadius = Number(radiusHolding(share, sample).toPrecision(2));
  if (!(suggestedRadius > radius && suggestedRadius < Infinity)) {
    return { note: `${reason} Wait for more readings, or lower minShare.` };
  }
  const advice = `Try radius: ${suggestedRadius}, within which a typical reading has ${Math.round(100 * share)}% of the others.`;
  return { note: `${reason} ${advice}`, suggestedRadius };
}

/** The median, over the sample, of the radius around a reading that holds `share` of the others. */
function radiusHolding(share: number, sample: Sample): number {
  const rows = sample.rows();
  const size = rows.length / sample.dims;
  const rank = Math.ceil(share * (size - 1));
  const reaches = new Float64Array(size).map((_, row) => {
    const gaps = new Float64Array(size).map((_, other) =>
      squaredDistance(rows, row, rows, other, sample.dims),
    );
    return gaps.sort()[rank];
  });
  return Math.sqrt(reaches.sort()[size >> 1]);
}
