// NOT PRIVATE. The top-k report of Ye et al. as printed, kept as a case that an audit must flag. The device
// picks its largest features and names them with no noise, so no epsilon holds, shuffled or not. It is absent
// from mechanisms.ts, so no pipeline file or plan can reach it.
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
