import type { Solution, SolveContext } from '../../contract.js';
import { rowOf, sumOf } from '../../core/geometry/points.js';
import type { Space } from '../../core/geometry/space.js';
import type { DensityTest } from './density-test.js';
import { NO_KERNELS, readDictionary, updateDictionary, writeDictionary } from './dictionary.js';
import { explainNoPeak } from './no-peak.js';
import { findPeaks, modeOf } from './peaks.js';
import type { KernelSummary } from './summary.js';
import { costAround, totalWeight } from './tally.js';

export interface PeakSettings {
  readonly space: Space;
  readonly test: DensityTest;
  readonly halfLifeMs: number;
}

/** Peaks and their radii come from the decayed dictionary; weights, noise and cost from this window alone. */
export function solvePeaks(
  { sample, shifter }: KernelSummary,
  { window, memory, previousCentres }: SolveContext,
  { space, test, halfLifeMs }: PeakSettings,
): Solution {
  const { dims } = space;
  const past = window && memory ? readDictionary(memory, dims, window.endMs, halfLifeMs) : NO_KERNELS;
  const dictionary = updateDictionary(past, shifter.tallies(), sample.count, test);
  const peaks = findPeaks(dictionary, sample.count, test, previousCentres);

  const centres = new Float64Array(peaks.length * dims);
  peaks.forEach((kernels, peak) => centres.set(modeOf(kernels, test.radius), peak * dims));
  space.project(centres);
  const radii = Float64Array.from(peaks, (kernels, peak) =>
    Math.sqrt(costAround(rowOf(centres, dims, peak), kernels) / totalWeight(kernels)),
  );
  const fresh = peaks.map((kernels) => kernels.flatMap((kernel) => kernel.fresh));
  const weights = Float64Array.from(fresh, totalWeight);
  const costs = Float64Array.from(fresh, (tallies, peak) => costAround(rowOf(centres, dims, peak), tallies));
  const noise = sample.count - sumOf(weights);

  const { note, ...advice } = peaks.length === 0 ? explainNoPeak(sample, dictionary.total, test) : {};
  return {
    clusters: { centres, weights, radii },
    cost: sumOf(costs) + noise * test.radius ** 2,
    memory: window && writeDictionary(dictionary, window.endMs),
    details: { noiseShare: noise / Math.max(sample.count, 1), ...advice },
    notes: note ? [note] : [],
  };
}
