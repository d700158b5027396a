import type { Random } from '../../core/random.js';
import type { Curator } from '../../privacy/central/curator.js';
import type { Population } from './population.js';

/** What one release may spend. A pure mechanism reads `epsilon`, and a Gaussian one the rest. */
export interface Budget {
  readonly epsilon: number;
  readonly rho: number;
  /** For thresholds. */
  readonly delta: number;
}

/** All that shapes a mechanism. None of it may come from the readings. */
export interface Brief {
  readonly dims: number;
  readonly k: number;
  readonly expectedCount: number;
  readonly budget: Budget;
}

export interface NoisyClusters {
  /** k rows. */
  readonly centres: Float64Array;
  /** Noisy, so possibly negative. */
  readonly weights: Float64Array;
}

export interface Release extends NoisyClusters {
  /** Weighted points that may be published too. */
  readonly coreset?: NoisyClusters;
}

export interface PrivateAlgorithm {
  /** Set if it reads no more than the count and sum of each cell of a grid with so many slices on each axis. */
  readonly slices?: number;
  /** Public figures. */
  readonly details: Record<string, number>;
  /** A pure function, in the box [-1, 1]. `random` is public, and how it is used depends on noisy answers alone. */
  readonly run: (population: Population, curator: Curator, random: Random) => Promise<Release>;
}
