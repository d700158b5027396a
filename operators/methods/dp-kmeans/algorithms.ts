// Which mechanism the settings ask for. Nothing here may see a reading.
import { BarycastError } from '../../../common/errors.js';
import type { Brief, PrivateAlgorithm } from './algorithm-contract.js';
import { withinRadius } from './ball.js';
import { coresetMechanism, MAX_CORESET_DIMS, peelingFor } from './coreset/coreset.js';
import { evolutionMechanism } from './evolution.js';
import { gridMechanism, hybridMechanism, MAX_GRID_DIMS, suitsHybrid } from './grid.js';
import { lloydMechanism } from './lloyd.js';
import type { Algorithm, DpKMeansOptions } from './options.js';
import { MAX_COVER_DIMS } from './tree/rings.js';
import { treeMechanism } from './tree/tree.js';

type Variant = Pick<DpKMeansOptions, 'gridSize' | 'form' | 'centre' | 'cover' | 'shape' | 'reweight'>;

interface Entry {
  /** `laplace` needs no delta, and `threshold` spends half of it on thresholds. */
  readonly noise: 'laplace' | 'gaussian' | 'threshold';
  readonly maxDims?: number;
  readonly options: readonly (keyof Variant)[];
  readonly build: (brief: Brief, variant?: Variant) => PrivateAlgorithm;
}

const radiusOf = ({ dims }: Brief, variant?: Variant): number =>
  variant?.shape === 'ball' ? 1 : Math.sqrt(dims);

export const ALGORITHMS: Record<Algorithm, Entry> = {
  grid: {
    noise: 'laplace',
    maxDims: MAX_GRID_DIMS,
    options: ['gridSize'],
    build: (brief, variant) => gridMechanism(brief, variant?.gridSize),
  },
  hybrid: {
    noise: 'laplace',
    maxDims: MAX_GRID_DIMS,
    options: ['gridSize'],
    build: (brief, variant) => hybridMechanism(brief, variant?.gridSize),
  },
  lloyd: {
    noise: 'laplace',
    options: ['form'],
    build: (brief, variant) => lloydMechanism(brief, variant?.form),
  },
  tree: {
    noise: 'threshold',
    options: ['centre', 'cover', 'shape'],
    build: (brief, variant) => withinRadius(radiusOf(brief, variant), treeMechanism(brief, variant)),
  },
  evolution: {
    noise: 'gaussian',
    options: ['shape'],
    build: (brief, variant) => withinRadius(radiusOf(brief, variant), evolutionMechanism(brief)),
  },
  coreset: {
    noise: 'gaussian',
    maxDims: MAX_CORESET_DIMS,
    options: ['reweight'],
    build: (brief, variant) => coresetMechanism(brief, variant?.reweight),
  },
};

/** Beyond this, the rounds of evolution take too long. */
const MAX_EVOLVED_COUNT = 50_000;
const MAX_EVOLVED_DIMS = 16;
const MAX_PURE_GRID_DIMS = 6;

/** What a cluster has to stand out from the noise with. */
const strengthOf = ({ expectedCount, budget, k }: Brief): number => (expectedCount * budget.epsilon) / k;

export function chooseAlgorithm(options: DpKMeansOptions, brief: Brief): Algorithm {
  if (options.algorithm !== 'auto') return options.algorithm;
  if ((options.centre ?? 'mean') !== 'mean' || options.cover) return 'tree';
  const { dims, expectedCount } = brief;
  const onGrid = suitsHybrid(brief) ? 'hybrid' : 'grid';
  if (dims <= 3 || (dims === 4 && strengthOf(brief) < 500)) return onGrid;
  if (options.delta === 0)
    return dims <= (onGrid === 'hybrid' ? MAX_GRID_DIMS : MAX_PURE_GRID_DIMS) ? onGrid : 'lloyd';
  return dims <= MAX_EVOLVED_DIMS && expectedCount <= MAX_EVOLVED_COUNT ? 'evolution' : 'tree';
}

function refuse(text: string): never {
  throw new BarycastError('CONFIG', `operator.${text}`);
}

export function checkAlgorithm(algorithm: Algorithm, options: DpKMeansOptions, dims: number): void {
  const { noise, maxDims = Infinity } = ALGORITHMS[algorithm];
  if (dims > maxDims)
    refuse(`algorithm ${algorithm} takes up to ${maxDims} features, and there are ${dims}. Use auto.`);
  if (noise !== 'laplace' && options.delta === 0)
    refuse(
      `delta must be above 0 for ${algorithm}, whose noise is Gaussian. grid, hybrid and lloyd need none.`,
    );
  if (options.cover && dims > MAX_COVER_DIMS)
    refuse(`cover takes up to ${MAX_COVER_DIMS} features, and there are ${dims}.`);
  for (const [other, { options: keys }] of Object.entries(ALGORITHMS)) {
    const idle = keys.find(
      (key) => options[key] !== undefined && !ALGORITHMS[algorithm].options.includes(key),
    );
    if (idle) refuse(`${idle} has no effect on ${algorithm}. Remove it, or set algorithm: ${other}.`);
  }
}

/** Throws if the window is too small for the algorithm to begin, and otherwise gives what the user should know. */
export function warningsFor(algorithm: Algorithm, options: DpKMeansOptions, brief: Brief): string[] {
  const { dims, k, expectedCount, budget } = brief;
  if (algorithm === 'coreset' && peelingFor(brief, options.reweight).weightOf(expectedCount) === 0) {
    refuse(
      `expectedCount (${expectedCount}) is too small for coreset to find one ball at this k and epsilon. Use grid, or a longer window.`,
    );
  }
  const needed = Math.ceil((100 * Math.sqrt(dims) * k) / budget.epsilon);
  const warnings = [
    expectedCount < needed &&
      `The window is too small for this budget: noise may hide clusters below about ${needed} ${options.unit}s, and expectedCount is ${expectedCount}. Lengthen the window, lower k or raise epsilon.`,
    options.algorithm === 'auto' &&
      algorithm === 'lloyd' &&
      'With delta 0 and so many features only lloyd is left, which often misses clusters. A delta such as 1e-6 does much better.',
  ];
  return warnings.filter((warning) => warning !== false);
}
