// Units vote for their nearest candidate, and the winners breed the next candidates: PE-means, and HDPE-means
// on a projection, from Humphries, Lin and Yekhanin, "PE-means: Improved Differentially Private k-means
// Clustering through Private Evolution". Noise is discrete and accounted for by rho.
// The number of variations and the signal test follow the authors' code, and the lift follows the paper.
import { sumOf } from '../../core/geometry/points.js';
import { type PointSet, withPointSet } from '../../core/kmeans-solver/point-set.js';
import { gaussian, type Random, seededRandom } from '../../core/random.js';
import { type Curator, deviationFor } from '../../privacy/central/curator.js';
import { logGamma } from '../../privacy/numerics/special-functions.js';
import type { Brief, PrivateAlgorithm, NoisyClusters } from './algorithm-contract.js';
import { clipToBall, liftMeans, projected } from './ball.js';
import { clusterPoints, heavierThan } from './noisy-points.js';
import { packBall } from './packing.js';
import { countsByLabel, labelsOf } from './population.js';

const PROJECTED_DIMS = 16;
const LEAST_VARIATIONS = 4;
/** A round's work is units times candidates, so a large window gets fewer, down to the least. */
const ROUND_WORK = 2.5e8;
const LEAST_CANDIDATES = 1000;
const MAX_CANDIDATES = 5000;
/** Rounds grow with epsilon up to the largest that the paper tried. */
const MAX_ROUND_FACTOR = 4;
const RESTARTS = 3;
const STRIDE = 0.01;
const TAIL = 1.75;

/** Of the numerator of a heavy-tailed step, by Mantegna's formula. */
export const STEP_DEVIATION =
  ((Math.exp(logGamma(1 + TAIL) - logGamma((1 + TAIL) / 2)) * Math.sin((Math.PI * TAIL) / 2)) /
    (TAIL * 2 ** ((TAIL - 1) / 2))) **
  (1 / TAIL);

/** Keeps the fewest largest counts whose sum exceeds `total`, or all that are positive. The rest become 0. */
export function trimVotes(votes: Float64Array, total: number): Float64Array {
  const kept = new Float64Array(votes.length);
  let sum = 0;
  for (const index of [...votes.keys()].sort((a, b) => votes[b] - votes[a])) {
    if (sum > total || votes[index] <= 0) break;
    sum += kept[index] = votes[index];
  }
  return kept;
}

/** Votes are then spread too thinly, and fewer candidates do better. */
export function isDrowned(kept: Float64Array, deviation: number): boolean {
  return kept.reduce((sum, votes) => sum + votes * votes, 0) < kept.length * deviation ** 2;
}

/** The centres, and then `variations` moved copies of each. */
export function vary(centres: Float64Array, dims: number, variations: number, random: Random): Float64Array {
  const candidates = new Float64Array(centres.length * (variations + 1));
  candidates.set(centres);
  for (let at = centres.length; at < candidates.length; at++) {
    const step =
      (STEP_DEVIATION * gaussian(random)) / Math.max(1e-12, Math.abs(gaussian(random))) ** (1 / TAIL);
    candidates[at] = centres[at % centres.length] + STRIDE * step;
  }
  return clipToBall(candidates, dims);
}

/** In the unit ball. Every window starts from the same candidates, which `packingSeed` chooses. */
export function evolutionMechanism(
  { dims: allDims, k, expectedCount, budget }: Brief,
  packingSeed = 'first candidates',
): PrivateAlgorithm {
  const dims = Math.min(allDims, PROJECTED_DIMS);
  const steps = Math.floor(
    Math.floor(4 * Math.sqrt(dims)) * Math.min(MAX_ROUND_FACTOR, Math.max(1, budget.epsilon)),
  );
  const rounds = dims < allDims ? steps - 2 : steps;
  const rho = budget.rho / steps;
  const deviation = deviationFor(1, rho);
  const affordable = Math.min(MAX_CANDIDATES, Math.max(LEAST_CANDIDATES, ROUND_WORK / expectedCount));
  const firstVariations = Math.max(LEAST_VARIATIONS, Math.floor(Math.min(expectedCount / 5, affordable) / k));
  let packed: Float64Array | undefined;

  async function evolve(set: PointSet, curator: Curator, random: Random): Promise<NoisyClusters> {
    let variations = firstVariations;
    let candidates = (packed ??= packBall(k * (variations + 1), dims, seededRandom(packingSeed)));
    for (let round = 1; ; round++) {
      const exact = countsByLabel(labelsOf(set, candidates), candidates.length / dims, set.points.weights);
      const votes = curator({ kind: 'gaussian', name: 'votes', exact, sensitivity: 1, rho });
      // The noisy votes overrule a guess at the window's size that they show to be wrong.
      const [seen, doubt] = [sumOf(votes), 3 * deviation * Math.sqrt(votes.length)];
      const weights = trimVotes(votes, Math.abs(seen - expectedCount) > doubt ? seen : expectedCount);
      const winners = heavierThan({ dims, coordinates: candidates, weights }, 0);
      const clusters = await clusterPoints(winners, k, random, RESTARTS);
      if (round === rounds) return clusters;
      if (isDrowned(weights, deviation)) variations = Math.max(LEAST_VARIATIONS, Math.floor(variations / 2));
      candidates = vary(clusters.centres, dims, variations, random);
    }
  }

  return {
    details: { rounds },
    run: (population, curator, random) =>
      withPointSet(projected(population, dims, random), async (set) => {
        const clusters = await evolve(set, curator, random);
        if (dims === allDims) return clusters;
        return liftMeans(
          population,
          [labelsOf(set, clusters.centres), k],
          { countRho: rho, sumRho: rho },
          curator,
        );
      }),
  };
}
