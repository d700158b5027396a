// How a pipeline's epsilon and delta become the budget of one release, and what releases cost together.
//
// A window at its limit keeps the units with the lowest hashes, so a new unit displaces another: twice the
// change that the noise was made for. A noisy count of the kept units therefore decides whether the release
// halves its budget. It errs, at the limit, with a chance under 2^-128: that of guessing the generator's key.
import type { Guarantee } from '../../privacy/accountant/composition.js';
import { epsilonOfRho, rhoWithin } from '../../privacy/accountant/concentrated.js';
import type { CentralOptions } from '../../privacy/central/central-contract.js';
import type { Curator } from '../../privacy/central/curator.js';
import type { Budget } from './algorithm-contract.js';

/** A window counts as crowded from this share of the limit on. */
const CROWDED_SHARE = 0.75;
const SURPRISE = 128 * Math.LN2;
/** If the noisy count would cost more of the budget than this, every window is taken as crowded. */
const MAX_COUNT_SHARE = 0.25;

export class Allowance {
  readonly usual: Budget;
  /** Private also when one unit replaces another. */
  readonly crowded: Budget;
  /** Of the noisy count. 0 if none is taken. */
  private readonly countEpsilon: number;
  /** The part of delta at which rho is stated as an epsilon. */
  private readonly rhoDelta: number;

  /** `overlap` releases share epsilon and delta. `limit` is Infinity for a summary that sheds nothing. */
  constructor(
    private readonly options: Pick<CentralOptions, 'epsilon' | 'delta'>,
    private readonly noise: 'laplace' | 'gaussian' | 'threshold',
    private readonly overlap = 1,
    private readonly limit = Infinity,
  ) {
    const { epsilon, delta } = options;
    const countEpsilon = SURPRISE / ((1 - CROWDED_SHARE) * limit);
    this.countEpsilon = overlap * countEpsilon <= MAX_COUNT_SHARE * epsilon ? countEpsilon : 0;
    this.rhoDelta = { laplace: 0, gaussian: delta, threshold: delta / 2 }[noise];
    const left = epsilon - overlap * this.countEpsilon;
    this.usual = {
      epsilon: left / overlap,
      rho: noise === 'laplace' ? 0 : rhoWithin(left, this.rhoDelta) / overlap,
      delta: noise === 'threshold' ? delta / 2 / overlap : 0,
    };
    this.crowded = { epsilon: this.usual.epsilon / 2, rho: this.usual.rho / 4, delta: this.usual.delta / 2 };
  }

  /** The limit is too low for a noisy count to tell anything. */
  get isAlwaysCrowded(): boolean {
    return this.limit < Infinity && this.countEpsilon === 0;
  }

  isCrowded(keptUnits: number, curator: Curator): boolean {
    if (this.countEpsilon === 0) return this.isAlwaysCrowded;
    const query = {
      name: 'kept units',
      exact: Float64Array.of(keptUnits),
      sensitivity: 1,
      epsilon: this.countEpsilon,
    };
    return curator({ kind: 'laplace', ...query })[0] > CROWDED_SHARE * this.limit;
  }

  /** Epsilons add up, and so do rhos, which makes a Gaussian total grow only with about the square root. */
  costOf(releases: number): Guarantee {
    const { options, overlap, usual } = this;
    if (releases === 0) return { epsilon: 0, delta: 0 };
    if (this.noise === 'laplace') return { epsilon: (releases / overlap) * options.epsilon, delta: 0 };
    if (releases === overlap) return { epsilon: options.epsilon, delta: options.delta };
    return {
      epsilon: releases * this.countEpsilon + epsilonOfRho(releases * usual.rho, this.rhoDelta),
      delta: Math.min(1, this.rhoDelta + releases * usual.delta),
    };
  }
}
