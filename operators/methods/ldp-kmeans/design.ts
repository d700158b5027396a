// Chooses the public parameters. Nothing here can weaken privacy: a device works out epsilon for itself.
import { BarycastError } from '../../../common/errors.js';
import { sumOf } from '../../core/geometry/points.js';
import type { Random } from '../../core/random.js';
import type { LocalSolution } from '../../privacy/local/local-contract.js';
import { chanceAtMost, flipChanceFor } from '../../privacy/noise/chances.js';
import { CERTAIN } from '../../privacy/noise/coins.js';
import { capMean } from './decoders/cell-sums.js';
import { blanketShare, MAX_BLANKET_SHARE } from './metric-law.js';
import type { LdpKMeansOptions } from './options.js';
import {
  type CellSumParameters,
  type GridParameters,
  type KMeansParameters,
  LATTICE_STEPS,
  MAX_CELL_BITS,
  MAX_CELLS,
  MAX_DECONVOLVED_FEATURES,
  MAX_FEATURES,
  MAX_LEVELS,
  MAX_NET_FEATURES,
  MAX_REACH,
  MAX_SPLIT_AXES,
  MAX_ZOOM,
  type MetricParameters,
  type TreeParameters,
} from './parameters.js';
import { safeCapShare } from './randomisers/cell-sums.js';
import { clampToUnit } from './vectors.js';

const MAX_DEFAULT_GRID_FEATURES = 5;
const COUNT_SHARE = 0.3;
const CAP_CHOICES = [16, 12, 8, 4, 2, 1];
const WANTED_BLANKET_SHARE = 0.05;
const REACH_STEP = 0.05;
/** Cell sums work best when the outermost centroid is about this far from the centre on any axis. */
const BEST_SPAN = 0.35;
/** A centroid this light beside the heaviest is likely a cell of noise, and must not hold the zoom back. */
const STRAY_WEIGHT = 0.05;

const MOST_FEATURES: Partial<Record<KMeansParameters['algorithm'], number>> = {
  grid: MAX_CELL_BITS,
  'net-tree': MAX_NET_FEATURES,
  'metric-grid': MAX_DECONVOLVED_FEATURES,
};

const middleOf = (dims: number): number[] => new Array<number>(dims).fill(0.5);

/** The parameters before any window is known, with a seed of 0. */
export function design(options: LdpKMeansOptions, dims: number): KMeansParameters {
  let { algorithm } = options;
  if (algorithm === 'auto') algorithm = dims <= MAX_DEFAULT_GRID_FEATURES ? 'grid' : 'cell-sums';
  if (algorithm === 'metric') algorithm = dims <= MAX_DECONVOLVED_FEATURES ? 'metric-grid' : 'metric-plain';
  const most = MOST_FEATURES[algorithm] ?? MAX_FEATURES;
  if (dims > most) {
    throw new BarycastError(
      'CONFIG',
      `operator.algorithm ${algorithm} takes at most ${most} features, not ${dims}.`,
    );
  }
  if (algorithm === 'metric-grid' || algorithm === 'metric-plain')
    return designMetric(algorithm, options, dims);
  if (options.reach !== undefined) {
    throw new BarycastError('CONFIG', `operator.reach is for the metric algorithms, not for ${algorithm}.`);
  }
  if (algorithm === 'grid') return designGrid(options, dims);
  return algorithm === 'cell-sums' ? designCellSums(options, dims) : designTree(algorithm, options, dims);
}

/** Draws a new hash seed, and centres the cells on `solution`, so that clusters which shared one come apart. */
export function adapt(base: KMeansParameters, random: Random, solution?: LocalSolution): KMeansParameters {
  if (!('seed' in base)) return base;
  const seed = Math.floor(random() * CERTAIN);
  if (!solution || 'swamped' in solution) return { ...base, seed };
  const { centres, weights } = solution.clusters;
  const rounded = (value: number): number => Math.round(value * 1e4) / 1e4;
  const centre = base.centre.map((_, axis) => {
    const moment = weights.reduce((sum, weight, at) => sum + weight * centres[at * base.dims + axis], 0);
    return rounded(clampToUnit(moment / sumOf(weights)));
  });
  if (base.algorithm !== 'cell-sums') return { ...base, seed, centre };
  const least = STRAY_WEIGHT * Math.max(...weights);
  const span = centres
    .map((value, at) =>
      weights[Math.floor(at / base.dims)] < least ? 0 : Math.abs(value - centre[at % base.dims]),
    )
    .reduce((most, gap) => Math.max(most, gap));
  return { ...base, seed, centre, zoom: rounded(Math.max(1, Math.min(MAX_ZOOM, BEST_SPAN / span))) };
}

/** Balances the error of rounding to a cell against the noise in each cell's count. */
function designGrid({ k, epsilon, expectedCount }: LdpKMeansOptions, dims: number): GridParameters {
  const best = Math.round(2 * ((2 * Math.sqrt(expectedCount) * Math.sinh(epsilon / 2)) / k) ** (1 / dims));
  const most = Math.floor((MAX_CELLS + 0.5) ** (1 / dims));
  return { algorithm: 'grid', dims, slices: Math.max(2, Math.min(best, most)), flip: flipChanceFor(epsilon) };
}

/** Takes the columns and cap that give a cell's sum the least variance. */
function designCellSums({ k, epsilon, shape }: LdpKMeansOptions, dims: number): CellSumParameters {
  const cellBits = shape === 'ball' ? MAX_SPLIT_AXES : Math.min(dims, MAX_SPLIT_AXES);
  const choices = CAP_CHOICES.flatMap((capParts) =>
    Array.from({ length: cellBits + 1 }, (_, columnBits) => {
      const lift = Math.expm1(epsilon) * safeCapShare(capParts);
      const signal = lift / (2 ** columnBits + lift);
      const variance = (2 ** -columnBits + signal / (2 * k)) / (signal * capMean(capParts)) ** 2;
      return { capParts, columnBits, signal, variance };
    }),
  );
  const { capParts, columnBits, signal } = choices.reduce((best, next) =>
    next.variance < best.variance ? next : best,
  );
  return {
    algorithm: 'cell-sums',
    dims,
    shape,
    cellBits,
    columnBits,
    capParts,
    countChance: chanceAtMost(COUNT_SHARE),
    flip: flipChanceFor(epsilon),
    signalChance: chanceAtMost(signal),
    seed: 0,
    centre: middleOf(dims),
    zoom: 1,
  };
}

function designTree(
  algorithm: TreeParameters['algorithm'],
  { k, epsilon, expectedCount, shape }: LdpKMeansOptions,
  dims: number,
): TreeParameters {
  const [depth, forCounts] =
    algorithm === 'net-tree' ? [Math.log2(expectedCount) / 2, 0.5] : [Math.log2(k) + 3, 0.1];
  return {
    algorithm,
    dims,
    shape,
    levels: Math.max(1, Math.min(MAX_LEVELS, Math.ceil(depth))),
    countFlip: flipChanceFor(epsilon * forCounts),
    vectorFlip: flipChanceFor(epsilon * (1 - forCounts)),
    seed: 0,
    centre: middleOf(dims),
  };
}

/** `epsilon` pays for the two readings that are easiest to tell apart, which sets the rate. */
function designMetric(
  algorithm: MetricParameters['algorithm'],
  { epsilon, reach }: LdpKMeansOptions,
  dims: number,
): MetricParameters {
  const withReach = (wanted: number): MetricParameters => {
    const unitSteps = Math.floor((LATTICE_STEPS - 1) / (1 + 2 * wanted));
    const reachSteps = Math.round(wanted * unitSteps);
    const rate = (epsilon * (1 - 1e-12)) / Math.min(reachSteps / unitSteps, Math.sqrt(dims));
    return { algorithm, dims, rate, unitSteps, reachSteps };
  };
  let parameters = withReach(reach ?? REACH_STEP);
  for (let steps = 2; reach === undefined && steps * REACH_STEP <= MAX_REACH; steps++) {
    if (blanketShare(parameters) <= WANTED_BLANKET_SHARE) break;
    parameters = withReach(steps * REACH_STEP);
  }
  if (blanketShare(parameters) <= MAX_BLANKET_SHARE) return parameters;
  throw new BarycastError(
    'CONFIG',
    `With ${dims} features at epsilon ${epsilon}, ${(100 * blanketShare(parameters)).toFixed(1)}% of ` +
      `${algorithm}'s reports would be pure noise. Raise operator.epsilon or operator.reach, or use the default algorithm.`,
  );
}
