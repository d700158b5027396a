// NOT PRIVATE. The top-k report of Ye et al. as printed, kept as a case that an audit must flag. The device
// picks its largest features and names them with no noise, so no epsilon holds, shuffled or not. It is absent
// from mechanisms.ts, so no pipeline file or plan can reach it.
import { shuffledEpsilon } from '../../privacy/accountant/clones.js';
import { responseLowerBound } from '../../privacy/accountant/response-bounds.js';
import type { Randomiser } from '../../privacy/randomisers/mechanism.js';
import { laplaceFor, sampleNumber } from '../../privacy/randomisers/number-noise.js';
import { topFeatures } from './keep.js';
import { PAIR_BYTES } from './parameters.js';

/** Its `epsilon` is what the paper claims. A report is (feature: uint16, output: uint16) for each chosen feature. */
export function deviceChosenTopFeatures(dims: number, share: number, epsilon: number): Randomiser {
  const choose = (point: Float64Array): number[] =>
    topFeatures(
      Array.from(point, (fraction) => 2 * fraction - 1),
      [],
      'magnitude',
      share,
    );
  const count = choose(new Float64Array(dims)).length;
  const noise = laplaceFor(epsilon / count);
  return {
    dims,
    reportBytes: count * PAIR_BYTES,
    epsilon,
    kind: 'any',
    randomise(point, coins) {
      const report = new DataView(new ArrayBuffer(count * PAIR_BYTES));
      choose(point).forEach((feature, at) => {
        report.setUint16(at * PAIR_BYTES, feature, true);
        report.setUint16(at * PAIR_BYTES + 2, sampleNumber(noise, point[feature], coins), true);
      });
      return new Uint8Array(report.buffer);
    },
  };
}

export interface PaperSetting {
  readonly devices: number;
  readonly dims: number;
  readonly share: number;
  /** For one feature. */
  readonly localEpsilon: number;
  readonly delta: number;
}

export interface PaperEstimate {
  readonly name: string;
  readonly epsilon: number;
  /** Less than binary randomised response is known to leak in this crowd. */
  readonly isBelowLowerBound: boolean;
  readonly note: string;
}

/** The paper's central epsilons for one window of binary randomised response, beside what is known to hold. */
export function paperEstimates({ devices, dims, share, localEpsilon, delta }: PaperSetting): {
  lowerBound: number;
  provenBound: number;
  estimates: PaperEstimate[];
} {
  const crowd = { devices, localEpsilon, randomiser: 'rr' } as const;
  const lowerBound = responseLowerBound(crowd, 2, delta);
  const square = (crowdSize: number, scale: number): number =>
    (14 * Math.log((2 * scale) / delta) * (Math.exp(localEpsilon) + 1)) / (crowdSize - 1);
  const figures = {
    'Lemma 1 as printed': square(devices, 1),
    'Lemma 1 with its square root': Math.sqrt(square(devices, 1)),
    'Theorem 1': Math.log1p(share * Math.expm1(Math.sqrt(square(dims, share)))),
  };
  return {
    lowerBound,
    provenBound: shuffledEpsilon(crowd, delta),
    estimates: Object.entries(figures).map(([name, epsilon]) => ({
      name,
      epsilon,
      isBelowLowerBound: epsilon < lowerBound,
      note: 'An estimate from the paper of Ye et al., not a guarantee.',
    })),
  };
}
