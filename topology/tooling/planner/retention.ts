// A retention curve, and what it recommends.
import { sumBy } from '../../../common/sum-by.js';
import type { WeightedPoints } from '../../../operators/core/geometry/points.js';
import { seededCoins } from '../../../operators/privacy/noise/seeded-coins.js';
import {
  type Accuracy,
  type Classifier,
  EPSILON_STEP,
  labelOnlyEpsilon,
  labelOnlyRetention,
  leastEpsilonFrom,
  type Retained,
  retentionMeter,
} from '../../../operators/privacy/retention/curve.js';
import type { NoiseAt } from '../../../operators/privacy/retention/noise.js';

export const USUAL = { target: 0.9, maxEpsilon: 16, tolerance: 0.01, confidence: 0.95 };

export interface RetentionPoint extends Omit<Retained, 'flows'> {
  /** If the device sent only its label, by randomised response. */
  readonly labelOnly: number;
  /** In the order of `labels`. Null for a label that no reference reading has. */
  readonly byLabel: (number | null)[];
}

export interface Retention<Label = number> extends Accuracy {
  readonly labels: Label[];
  /** Of the reference readings, by label. */
  readonly shares: number[];
  /** At the epsilon that was asked about. A row of `confusion` gives the labels that one true label ends with. */
  readonly at: (RetentionPoint & { readonly confusion: (number[] | null)[] }) | null;
  readonly curve: RetentionPoint[];
  readonly target: number;
  /** The least on the curve from which all larger ones meet the target. Null if the largest does not. */
  readonly smallestEpsilon: {
    readonly estimate: number | null;
    readonly bound: number | null;
    readonly labelOnly: number;
  };
}

export interface RetentionQuestion extends Accuracy {
  readonly epsilon?: number;
  readonly target: number;
  readonly maxEpsilon: number;
  readonly seed: number;
  readonly onProgress?: (step: string) => void;
}

/** `labels` may grow as the classifier is asked. */
export function planRetention<Label>(
  classifier: Classifier,
  labels: Label[],
  readings: WeightedPoints,
  noiseAt: NoiseAt,
  question: RetentionQuestion,
): Retention<Label> {
  const { epsilon, target, maxEpsilon, seed, tolerance, confidence, onProgress } = question;
  const meter = retentionMeter(classifier, readings, noiseAt, question);
  const measure = (at: number): Retained | undefined => {
    onProgress?.(`Retention at epsilon ${at}`);
    // The same coins at every epsilon keep the curve smooth.
    return meter(at, seededCoins(`retention ${seed}`));
  };
  const steps = Array.from(
    { length: Math.floor(maxEpsilon / EPSILON_STEP) },
    (_, at) => (at + 1) * EPSILON_STEP,
  );
  const measured = steps.flatMap((step) => measure(step) ?? []);
  const own = epsilon === undefined ? undefined : measure(epsilon);

  const shares = labels.map((_, label) => sumBy((own ?? measured[0]).flows[label] ?? [], Number));
  const pointOf = ({ flows, ...rest }: Retained): RetentionPoint => ({
    ...rest,
    labelOnly: labelOnlyRetention(labels.length, rest.epsilon),
    byLabel: shares.map((share, label) => (share > 0 ? (flows[label][label] ?? 0) / share : null)),
  });
  const confusionOf = ({ flows }: Retained): (number[] | null)[] =>
    shares.map((share, from) => (share > 0 ? labels.map((_, to) => (flows[from][to] ?? 0) / share) : null));
  return {
    labels,
    shares,
    at: own ? { ...pointOf(own), confusion: confusionOf(own) } : null,
    curve: measured.map(pointOf),
    target,
    smallestEpsilon: {
      estimate: leastEpsilonFrom(measured, ({ estimate }) => estimate >= target),
      bound: leastEpsilonFrom(measured, ({ bound }) => (bound ?? 0) >= target),
      labelOnly: labelOnlyEpsilon(labels.length, target),
    },
    tolerance,
    confidence,
  };
}
