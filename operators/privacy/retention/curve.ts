// Retention: how often a randomised reading keeps the label of the true one, over a set of reference readings.
// It does not rise steadily with epsilon, so every step is worked out and nothing is bisected.
import { sumBy } from '../../../common/sum-by.js';
import { rowOf, sumOf, type WeightedPoints } from '../../core/geometry/points.js';
import type { Coins } from '../noise/coins.js';
import type { Box } from './box.js';
import { LabelGrid, MAX_GRID_FEATURES } from './label-grid.js';
import { boxChance, isOnGrid, type NoiseAt } from './noise.js';

export const EPSILON_STEP = 0.25;
/** This many readings get a retention of their own, from which the percentile and the minimum come. */
const PROBES = 200;
const DRAWS_PER_PROBE = 100;
/** With more labels, exact sums are slower than sampling. */
const MAX_GRID_LABELS = 100;

/** A whole number from 0 for a point of the unit box, which it must not keep. */
export type PointClassifier = (point: Float64Array) => number;

export interface Classifier {
  readonly labelOf: PointClassifier;
  /** If one can be proven. */
  readonly safeBox?: (reading: Float64Array) => Box;
}

export interface Accuracy {
  readonly tolerance: number;
  readonly confidence: number;
}

export interface Retained {
  readonly epsilon: number;
  readonly estimate: number;
  /** Proven, for the reference readings. */
  readonly bound: number | null;
  readonly fifthPercentile: number;
  readonly minimum: number;
  /** With gaps: for each true label, the share of all readings that end with each label. */
  readonly flows: number[][];
}

/** By Hoeffding's inequality. */
export function drawsFor({ tolerance, confidence }: Accuracy): number {
  return Math.ceil(Math.log(2 / (1 - confidence)) / (2 * tolerance ** 2));
}

/** Gives the retention at an epsilon. No weight is 0. */
export function retentionMeter(
  { labelOf, safeBox }: Classifier,
  { dims, coordinates, weights }: WeightedPoints,
  noiseAt: NoiseAt,
  accuracy: Accuracy,
): (epsilon: number, coins: Coins) => Retained | undefined {
  const [total, stride, draws] = [sumOf(weights), Math.ceil(weights.length / PROBES), drawsFor(accuracy)];
  const readings = Array.from(weights, (weight, row) => {
    const point = rowOf(coordinates, dims, row);
    return {
      point,
      share: weight / total,
      label: labelOf(point),
      box: safeBox?.(point),
      isProbe: row % stride === 0,
    };
  });
  const suitsGrid =
    dims <= MAX_GRID_FEATURES && new Set(readings.map(({ label }) => label)).size <= MAX_GRID_LABELS;
  const output = new Float64Array(dims);
  let grid: LabelGrid | undefined;

  return (epsilon, coins) => {
    const noise = noiseAt(epsilon);
    if (!noise) return undefined;
    const { axes } = noise;
    const gridAxes = suitsGrid && axes?.every(isOnGrid) ? axes : undefined;
    const flows: number[][] = [];
    const probes: { kept: number; share: number }[] = [];
    for (const { point, share, label, isProbe } of readings) {
      const row = (flows[label] ??= []);
      const before = row[label] ?? 0;
      if (isProbe && gridAxes) {
        grid ??= new LabelGrid(labelOf, gridAxes);
        grid.chances(gridAxes, point).forEach((chance, to) => (row[to] = (row[to] ?? 0) + share * chance));
      } else {
        const own = Math.max(isProbe ? DRAWS_PER_PROBE : 1, Math.ceil(draws * share));
        for (let draw = 0; draw < own; draw++) {
          noise.randomise(point, coins, output);
          const to = labelOf(output);
          row[to] = (row[to] ?? 0) + share / own;
        }
      }
      if (isProbe) probes.push({ kept: Math.min(1, ((row[label] ?? 0) - before) / share), share });
    }
    probes.sort((a, b) => a.kept - b.kept);
    let below = 0.05 * sumBy(probes, ({ share }) => share);
    return {
      epsilon,
      estimate: Math.min(
        1,
        sumBy(flows, (row, label) => row[label] ?? 0),
      ),
      bound:
        safeBox && axes
          ? sumBy(readings, ({ point, share, box }) => share * boxChance(axes, point, box!))
          : null,
      fifthPercentile: probes.find(({ share }) => (below -= share) <= 0)!.kept,
      minimum: probes[0].kept,
      flows,
    };
  };
}

/** The least epsilon of a rising curve from which all larger ones pass. Null if the largest fails. */
export function leastEpsilonFrom<Point extends { readonly epsilon: number }>(
  curve: readonly Point[],
  passes: (point: Point) => boolean,
): number | null {
  return curve.at(curve.findLastIndex((point) => !passes(point)) + 1)?.epsilon ?? null;
}

/** If a device finds the label itself, and sends only that by randomised response. */
export function labelOnlyRetention(labels: number, epsilon: number): number {
  return 1 / (1 + (labels - 1) * Math.exp(-epsilon));
}

export function labelOnlyEpsilon(labels: number, retention: number): number {
  return Math.max(0, Math.log(((labels - 1) * retention) / (1 - retention)));
}
