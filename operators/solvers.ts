// The shared solvers, for points that are already in memory.
import { BarycastError, refuse } from '../common/errors.js';
import { MAX_COORDINATE, type WeightedPoints } from './core/geometry/points.js';
import { Space } from './core/geometry/space.js';
import { MAX_DIMS } from './core/kernel/kernel.js';
import {
  kMeans as solveKMeans,
  type KMeansOptions as FullKMeansOptions,
} from './core/kmeans-solver/k-means.js';
import {
  kMedian as solveKMedian,
  type KMedianOptions as FullKMedianOptions,
} from './core/kmedian-solver/k-median.js';
import { type Random, seededRandom } from './core/random.js';
import type { Solution } from './core/solution.js';

/** A list of points, each a list of numbers, or weighted points in columns. */
export type Points = readonly ArrayLike<number>[] | WeightedPoints;

interface Defaulted {
  /** How the values are measured. Default: as plain numbers. */
  readonly space?: Space;
  /** Default: the same draws at every call. */
  readonly random?: Random;
}

export type KMeansOptions = Omit<FullKMeansOptions, keyof Defaulted> & Defaulted;
export type KMedianOptions = Omit<FullKMedianOptions, keyof Defaulted> & Defaulted;

function embedAll(rows: readonly ArrayLike<number>[], space: Space): WeightedPoints {
  const [{ dims }, { length }] = [space, space.measures];
  const coordinates = new Float64Array(rows.length * dims);
  for (const [at, row] of rows.entries()) {
    if (!(row?.length > 0)) throw new BarycastError('INPUT', `points[${at}] must be a list of numbers.`);
    if (row.length !== length)
      throw new BarycastError(
        'INPUT',
        `points[${at}] has ${row.length} values, and each point needs ${length}.`,
      );
    for (let value = 0; value < length; value++) {
      if (typeof row[value] !== 'number' || !(Math.abs(row[value]) <= MAX_COORDINATE))
        throw new BarycastError(
          'INPUT',
          `points[${at}][${value}] must be a number, at most ${MAX_COORDINATE} from zero.`,
        );
    }
    space.embed(row, coordinates, at);
  }
  return { dims, coordinates, weights: new Float64Array(rows.length).fill(1) };
}

function withDefaults<Options extends Defaulted & { k: number }>(
  points: Points,
  options: Options,
): [WeightedPoints, Options & Required<Defaulted>] {
  if (!(Number.isInteger(options?.k) && options.k >= 1))
    refuse('k must be a whole number from 1, as in { k: 3 }.');
  const isList = Array.isArray(points);
  if (!isList && !(points as WeightedPoints | undefined)?.coordinates)
    throw new BarycastError(
      'INPUT',
      'The points must be a list of lists of numbers, or { dims, coordinates, weights }.',
    );
  const [rows, weighted] = [points as ArrayLike<number>[], points as WeightedPoints];
  const { space = Space.plain(isList ? rows[0]?.length || 1 : weighted.dims), random = seededRandom('1') } =
    options;
  if (space.dims > MAX_DIMS)
    refuse(`The points have ${space.dims} coordinates, and the limit is ${MAX_DIMS}.`);
  return [isList ? embedAll(rows, space) : weighted, { ...options, space, random }];
}

/** At most k clusters, none empty, with the least sum of squared distances that several runs find. */
export async function kMeans(points: Points, options: KMeansOptions): Promise<Solution> {
  return solveKMeans(...withDefaults(points, options));
}

/** At most k clusters, none empty, with a low sum of distances. Outliers move them less than k-means. */
export function kMedian(points: Points, options: KMedianOptions): Solution {
  return solveKMedian(...withDefaults(points, options));
}
