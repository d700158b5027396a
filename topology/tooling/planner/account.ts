import { asymptoticEstimate } from '../../../operators/privacy/accountant/asymptotic.js';
import type { Crowd } from '../../../operators/privacy/accountant/clones.js';
import { composedEpsilon } from '../../../operators/privacy/accountant/composition.js';
import { responseLowerBound } from '../../../operators/privacy/accountant/response-bounds.js';
import type { RandomiserKind } from '../../../operators/privacy/randomisers/mechanism.js';

export type { RandomiserKind };

/** The exact lower bound takes time in proportion to the crowd. */
const MAX_DEVICES_FOR_LOWER_BOUND = 1e6;

export interface Account {
  /** The proven guarantee for all the windows together, rounded up. */
  readonly epsilon: number;
  readonly delta: number;
  readonly bound: 'clones' | 'strong-clones';
  readonly localEpsilon: number;
  readonly devices: number;
  readonly randomizer: RandomiserKind;
  readonly windows: number;
  /** What randomised response over two or three symbols really leaks in one window. */
  readonly lowerBound: number | null;
  readonly estimates: { name: string; epsilon: number; isBelowLowerBound: boolean | null; note: string }[];
}

export function accountFor(crowd: Crowd, delta: number, windows = 1): Account {
  const { devices, localEpsilon, randomiser } = crowd;
  const epsilon = Math.min(
    windows * localEpsilon,
    Math.ceil(composedEpsilon(crowd, windows, delta) * 1e6) / 1e6,
  );
  const lowerBound =
    windows === 1 && devices <= MAX_DEVICES_FOR_LOWER_BOUND
      ? Math.floor(Math.max(...[2, 3].map((symbols) => responseLowerBound(crowd, symbols, delta))) * 1e6) /
        1e6
      : null;
  const estimate = asymptoticEstimate([crowd], delta, windows)?.epsilon;
  return {
    epsilon,
    delta,
    bound: randomiser === 'rr' ? 'strong-clones' : 'clones',
    localEpsilon,
    devices,
    randomizer: randomiser,
    windows,
    lowerBound,
    estimates:
      estimate === undefined
        ? []
        : [
            {
              name: 'asymptotic',
              epsilon: Number(estimate.toFixed(6)),
              isBelowLowerBound: lowerBound === null ? null : estimate < lowerBound,
              note: 'An estimate from the Gaussian limit of Chen, Cao and Ge, not a guarantee.',
            },
          ],
  };
}
