import type { SolveContext } from '../../contract.js';
import type { Space } from '../../core/geometry/space.js';
import { kMeans } from '../../core/kmeans-solver/k-means.js';
import type { LocalSolution, Swamped } from '../../privacy/local/local-contract.js';
import type { ReportSummary } from '../../privacy/summaries/report-summary.js';
import type { KMeansParameters } from './parameters.js';
import { decodeSummary } from './summaries.js';
import { clampToUnit } from './vectors.js';

/** Below the first, centroids tend to be worse than a single one. Below the second, they earn a warning. */
const LEAST_SIGNAL_SHARE = 0.2;
const WEAK_SIGNAL_SHARE = 0.5;
/** The places' shares should add up to about 1. */
const LEAST_COVERAGE = 0.2;
const MOST_COVERAGE = 2;
const RUNS = 10;

function withheld(reason: string, details: Record<string, number>): Swamped {
  const advice = 'Use more devices, a larger epsilon or fewer features.';
  return { swamped: `Noise swamps this window: ${reason}. ${advice}`, details };
}

export async function solveReports(
  summary: ReportSummary<KMeansParameters>,
  k: number,
  space: Space,
  { random, previousCentres }: SolveContext,
): Promise<LocalSolution> {
  if (summary.count === 0) return withheld('it has no valid report', {});
  const decoded = decodeSummary(summary, k);
  if ('swamped' in decoded) return withheld(decoded.swamped, decoded.details);

  const { places, signalShare } = decoded;
  const coverage = places.reduce((sum, { share }) => sum + share, 0);
  const details = { ...decoded.details, coverage, ...(signalShare !== undefined && { signalShare }) };
  if (coverage < LEAST_COVERAGE) return withheld('most devices are in cells too thin to see', details);
  if (coverage > MOST_COVERAGE) return withheld('the cells that stand out are mostly noise', details);
  if ((signalShare ?? 1) < LEAST_SIGNAL_SHARE) return withheld('the positions are mostly noise', details);

  const { dims } = space;
  const weights = Float64Array.from(places, ({ share }) => (summary.count * share) / coverage);
  const coordinates = new Float64Array(places.length * dims);
  places.forEach(({ position }, at) => coordinates.set(position, at * dims));
  const scatter = weights.map((weight, at) => weight * places[at].blur);
  const { clusters, cost } = await kMeans(
    { dims, coordinates, weights, scatter },
    { k, space, random, warmStart: previousCentres, runs: RUNS },
  );

  const notes: string[] = [];
  if ((signalShare ?? 1) < WEAK_SIGNAL_SHARE) notes.push('The signal is weak, so these centroids are rough.');
  if (k > 1 && places.some(({ share }) => share > coverage / 2)) {
    notes.push(
      'One cell holds over half of the devices, and clusters within it merge. Tighter ranges would help.',
    );
  }
  return { clusters: { ...clusters, centres: clusters.centres.map(clampToUnit) }, cost, details, notes };
}
