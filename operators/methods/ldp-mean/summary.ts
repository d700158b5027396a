import type { ByteReader } from '../../../common/bytes.js';
import { sumBy } from '../../../common/sum-by.js';
import { addToLine, LINE_SUMS } from '../../privacy/estimators/fleet-mean.js';
import { outputsOf } from '../../privacy/randomisers/number-noise.js';
import { isZeroFrom } from '../../privacy/randomisers/unary-encoding.js';
import { type Tally, TallySummary } from '../../privacy/summaries/tally-summary.js';
import { addToCircle, CIRCLE_SUMS } from './directions.js';
import { angleFlags, type MeanParameters, PAIR_BYTES, reportBytesOf } from './parameters.js';

/** Half of two bytes, squared. */
const LARGEST_STEP = 2 ** 30;

const strideOf = ({ angles }: MeanParameters): number => (angles.length > 0 ? CIRCLE_SUMS : LINE_SUMS);
const uint16At = (bytes: Uint8Array, at: number): number => bytes[at] | (bytes[at + 1] << 8);

function tallyOf(parameters: MeanParameters): Tally {
  const { dims, tiers } = parameters;
  const [isAngle, stride] = [angleFlags(parameters), strideOf(parameters)];
  const outputs = tiers.map(({ noise, angleNoise = noise }) => [outputsOf(noise), outputsOf(angleNoise)]);
  return {
    reportBytes: reportBytesOf(parameters),
    size: tiers.length * dims * stride,
    largestStep: LARGEST_STEP,
    add(report, sums) {
      const tier = report[0];
      if (tier >= tiers.length) return false;
      const { sampled, angleNoise } = tiers[tier];
      const end = 1 + PAIR_BYTES * sampled;
      for (let at = 1, previous = -1; at < end; at += PAIR_BYTES) {
        const feature = uint16At(report, at);
        if (feature <= previous || feature >= dims) return false;
        if (uint16At(report, at + 2) >= outputs[tier][isAngle[feature]]) return false;
        previous = feature;
      }
      if (!isZeroFrom(report, end)) return false;
      for (let at = 1; at < end; at += PAIR_BYTES) {
        const feature = uint16At(report, at);
        const start = (tier * dims + feature) * stride;
        if (isAngle[feature]) addToCircle(sums, start, uint16At(report, at + 2), angleNoise!);
        else addToLine(sums, start, uint16At(report, at + 2), outputs[tier][0]);
      }
      return true;
    },
  };
}

/** A few sums for each tier and feature, of which the first counts its reports. */
export class MeanSummary extends TallySummary<MeanParameters> {
  constructor(parameters: MeanParameters) {
    super(parameters, tallyOf(parameters));
  }

  sumsOf(tier: number, feature: number): Float64Array {
    const stride = strideOf(this.parameters);
    const start = (tier * this.parameters.dims + feature) * stride;
    return this.sums.subarray(start, start + stride);
  }

  private countsIn(tier: number): number[] {
    return Array.from({ length: this.parameters.dims }, (_, feature) => this.sumsOf(tier, feature)[0]);
  }

  override tierCounts(): number[] {
    return this.parameters.tiers.map(({ sampled }, tier) => sumBy(this.countsIn(tier), Number) / sampled);
  }

  protected override readState(reader: ByteReader): void {
    super.readState(reader);
    const isCounted = this.parameters.tiers.every((_, tier) =>
      this.countsIn(tier).every((count) => count >= 0),
    );
    reader.expect(
      isCounted && sumBy(this.tierCounts(), Number) === this.count,
      'its features do not add up to its count',
    );
  }
}
