// The question about one byte that best tells two kinds of report apart.
import { hadamardSign } from '../numerics/hadamard.js';

const VALUES = 256;
const IS_ODD = Array.from({ length: VALUES }, (_, value) => hadamardSign(value, VALUES - 1) < 0);
/** Keeps a part with few reports from looking sure. */
const CAUTION = 1;

export interface Split {
  /** About twice the log-likelihood that it gains, less what chance alone would. */
  readonly gain: number;
  /** By the byte's value: 1 for yes. */
  readonly answers: Uint8Array;
}

/** By a byte's value, the sums of the logistic loss's slopes and curvatures. */
export class ByteTally {
  readonly slopes = new Float64Array(VALUES);
  readonly curvatures = new Float64Array(VALUES);
  private readonly seen = new Uint8Array(VALUES);

  /** Undefined unless a question gains more than `least`. */
  bestSplit(least: number): Split | undefined {
    const { slopes, curvatures, seen } = this;
    let [count, allSlope, allCurvature] = [0, 0, 0];
    for (let value = 0; value < VALUES; value++) {
      if (curvatures[value] === 0) continue;
      seen[count++] = value;
      allSlope += slopes[value];
      allCurvature += curvatures[value];
    }
    let [gain, best]: [number, ((value: number) => boolean)?] = [least];
    const gainOf = (slope: number, curvature: number): number =>
      slope ** 2 / (curvature + CAUTION) +
      (allSlope - slope) ** 2 / (allCurvature - curvature + CAUTION) -
      allSlope ** 2 / (allCurvature + CAUTION);
    const consider = (isYes: (value: number) => boolean, luck = 0): void => {
      let [slope, curvature] = [0, 0];
      for (let at = 0; at < count; at++) {
        if (!isYes(seen[at])) continue;
        slope += slopes[seen[at]];
        curvature += curvatures[seen[at]];
      }
      if (gainOf(slope, curvature) - luck > gain) [gain, best] = [gainOf(slope, curvature) - luck, isYes];
    };
    if (count < 2) return undefined;

    // The byte as a number, without a sign and with one.
    for (const sign of [0, 0x80]) {
      for (let rank = 0, slope = 0, curvature = 0; rank < VALUES; rank++) {
        const own = rank ^ sign;
        if (curvatures[own] === 0) continue;
        slope += slopes[own];
        curvature += curvatures[own];
        if (gainOf(slope, curvature) > gain)
          [gain, best] = [gainOf(slope, curvature), (value) => (value ^ sign) <= rank];
      }
    }
    // As eight bits, as the row of a Hadamard sign, as one name, and as any set of names.
    for (let bit = 1; bit < VALUES; bit *= 2) consider((value) => (value & bit) > 0);
    consider((value) => IS_ODD[value]);
    for (let at = 0; at < count; at++) {
      const own = seen[at];
      const alone = gainOf(slopes[own], curvatures[own]);
      if (alone > gain) [gain, best] = [alone, (value) => value === own];
    }
    consider((value) => slopes[value] * allCurvature > allSlope * curvatures[value], count);

    if (!best) return undefined;
    const answers = new Uint8Array(VALUES);
    for (let value = 0; value < VALUES; value++) answers[value] = Number(best(value));
    return { gain, answers };
  }
}

/** The Newton step that suits reports with these sums. */
export const stepFor = (slope: number, curvature: number): number => slope / (curvature + CAUTION);
