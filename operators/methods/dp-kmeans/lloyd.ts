// Lloyd's rounds with Laplace noise on each cluster's count and sum: DPLloyd and its improved form, from Su,
// Cao, Li, Bertino and Jin, "Differentially Private k-Means Clustering", 2016. There is one start, since
// choosing among several by their cost on the readings would be a query that nobody paid for.
import { type PointSet, withPointSet } from '../../core/kmeans-solver/point-set.js';
import type { Curator } from '../../privacy/central/curator.js';
import type { Brief, PrivateAlgorithm, NoisyClusters } from './algorithm-contract.js';
import { packBox, uniformInBox } from './packing.js';
import { clampToBox, labelsOf, meansOf, type Population, STEPS, totalsByLabel } from './population.js';

const PLAIN_ROUNDS = 5;
/** How far from the middle of the box a centre typically lies, on one axis. */
const TYPICAL_OFFSET = 0.225;

/** The count's part of a round's budget, where each coordinate of the sum gets 1. */
export function countShare(dims: number): number {
  return Math.cbrt(4 * dims * TYPICAL_OFFSET ** 2);
}

/** The least budget at which a round is expected to improve the centres. */
export function leastRoundEpsilon({ dims, k, expectedCount }: Omit<Brief, 'budget'>): number {
  return Math.sqrt(500 * k ** 3 * (dims + countShare(dims)) ** 3) / expectedCount;
}

/** `set` holds `population`. Clusters are disjoint, so each gets the whole of `epsilon`. */
export function lloydRound(
  [set, population]: [PointSet, Population],
  centres: Float64Array,
  { epsilon, share = countShare(set.dims) }: { epsilon: number; share?: number },
  curator: Curator,
): NoisyClusters {
  const { dims } = population;
  const exact = totalsByLabel(labelsOf(set, centres), centres.length / dims, population);
  const each = epsilon / (dims + share);
  const counts = curator({
    kind: 'laplace',
    name: 'cluster counts',
    exact: exact.counts,
    sensitivity: 1,
    epsilon: share * each,
  });
  const sums = curator({
    kind: 'laplace',
    name: 'cluster sums',
    exact: exact.sums,
    sensitivity: dims * STEPS,
    epsilon: dims * each,
  });
  const means = meansOf({ counts, sums });
  return {
    centres: centres.map((old, at) => (counts[Math.floor(at / dims)] < 1 ? old : clampToBox(means[at]))),
    weights: counts,
  };
}

export function lloydMechanism(brief: Brief, form: 'improved' | 'plain' = 'improved'): PrivateAlgorithm {
  const { dims, k, budget } = brief;
  const isPlain = form === 'plain';
  const rounds = isPlain
    ? PLAIN_ROUNDS
    : Math.min(7, Math.max(2, Math.floor(budget.epsilon / leastRoundEpsilon(brief))));
  const price = { epsilon: budget.epsilon / rounds, share: isPlain ? 1 : countShare(dims) };
  return {
    details: { rounds },
    run: (population, curator, random) =>
      withPointSet(population, (set) => {
        const start = isPlain ? uniformInBox(k * dims, 1, random) : packBox(k, dims, random);
        let clusters = lloydRound([set, population], start, price, curator);
        for (let round = 1; round < rounds; round++)
          clusters = lloydRound([set, population], clusters.centres, price, curator);
        return clusters;
      }),
  };
}
