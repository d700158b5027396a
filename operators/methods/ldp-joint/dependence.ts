// Which features depend on each other. Noise inflates mutual information, so a link also needs a test to pass.
import { projectOntoSimplex } from '../../privacy/numerics/simplex.js';
import { entropyOf, mutualInformation } from './cells.js';
import type { Evidence } from './evidence.js';
import type { JointOptions } from './options.js';

/** The chance of any false link in a window. */
const FALSE_LINK_CHANCE = 0.01;

export interface Dependence {
  readonly pair: readonly [number, number];
  /** In nats. */
  readonly information: number;
  /** Null if pruning left the pair untested. */
  readonly chance: number | null;
  readonly isLinked: boolean;
}

/**
 * The features whose pairs are tested: those with the most entropy for their size, while other pairs are taken
 * to be independent. If all are binary it is those with the least, and other pairs are taken to be linked.
 */
export function prunedTo(
  entropies: readonly number[],
  sizes: readonly number[],
  dependence: number,
): number[] {
  const order = sizes.every((size) => size === 2) ? 1 : -1;
  return [...sizes.keys()]
    .sort((a, b) => order * (entropies[a] / sizes[a] - entropies[b] / sizes[b]))
    .slice(0, Math.ceil(sizes.length * (1 - dependence) - 1e-9));
}

/** It reads the unbiased tables, whatever estimator is published. */
export function dependences(
  evidence: Evidence,
  sizes: readonly number[],
  { dependence, prune }: Pick<JointOptions, 'dependence' | 'prune'>,
): Dependence[] {
  const tableOf = (set: readonly number[]): Float64Array =>
    projectOntoSimplex(evidence.measure(set).unbiased);
  const features = [...sizes.keys()];
  const tested = prune
    ? prunedTo(
        features.map((feature) => entropyOf(tableOf([feature]))),
        sizes,
        dependence,
      )
    : features;
  return evidence.pairs.map((pair) => {
    const [a, b] = pair;
    const information = mutualInformation(tableOf(pair), sizes[b]);
    if (!tested.includes(a) || !tested.includes(b))
      return { pair, information, chance: null, isLinked: sizes.every((size) => size === 2) };
    const chance = evidence.independenceChance(a, b);
    const least = ((Math.min(sizes[a], sizes[b]) - 1) * dependence ** 2) / 2;
    const isLinked = information >= least && chance < FALSE_LINK_CHANCE / evidence.pairs.length;
    return { pair, information, chance, isLinked };
  });
}
