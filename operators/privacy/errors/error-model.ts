// How a private method's error is measured, so that the planner can predict it.
import type { Solution } from '../../contract.js';
import type { Space } from '../../core/geometry/space.js';
import type { Coins } from '../noise/coins.js';

/** The `rms` errors are the root of a mean loss, and the others a mean loss. */
export type ErrorMeasure =
  'excess-cost' | 'misclassified' | 'rms-of-means' | 'rms-of-shares' | 'rms-of-positions' | 'misplaced';

/** The best clusters of some of the sample, found with no privacy. In the coordinates of the space. */
export interface ExactClusters {
  readonly coordinates: Float64Array;
  readonly centres: Float64Array;
  readonly cost: number;
  /** The standard error of the cost, as a share of it, from the choice of the sample. */
  readonly costError: number;
}

export interface ErrorCase<Options = unknown, Parameters = unknown> {
  readonly options: Options;
  /** Of a local method's first window. */
  readonly parameters: Parameters;
  readonly space: Space;
  /** The sample in the unit box, in random order. Empty if there is none. */
  readonly points: Float64Array;
  /** If there is a sample, and the method has a `k`. */
  readonly exact?: ExactClusters;
  /** Coins that repeat, which a method may use for nothing else. */
  readonly coinsFor: (seed: string) => Coins;
}

export interface Formula {
  /** What it assumes or leaves out, for the user. */
  readonly caveat?: string;
  /** The expected loss of each part. */
  lossesAt(devices: number): number[];
  /** The chance that no part's error is above `error`. */
  chanceWithin?(devices: number, error: number): number;
}

export interface ErrorModel {
  readonly measure: ErrorMeasure;
  /** Features or tables that have errors of their own. `scale` turns one into the sensor's units. */
  readonly parts?: readonly { readonly name: string; readonly scale: number }[];
  /** One loss, or one for each part, with NaN for a part that is missing. `held` counts the devices that held each of the points. */
  lossesOf(solution: Solution, held: Float64Array): number[];
  readonly formula?: Formula;
  /** Changes to the options that the formula may rank. */
  readonly alternatives?: readonly Record<string, string | number>[];
}

/** Leaves out what is missing. NaN if all is. */
export function meanLoss(losses: readonly number[]): number {
  const known = losses.filter((loss) => !Number.isNaN(loss));
  return known.reduce((sum, loss) => sum + loss, 0) / known.length;
}

export function errorOf(measure: ErrorMeasure, losses: readonly number[]): number {
  return measure.startsWith('rms') ? Math.sqrt(meanLoss(losses)) : meanLoss(losses);
}
