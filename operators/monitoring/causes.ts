// Which features explain an alert. Each is the one whose correction would lower the statistic most (Alcala and Qin,
// "Reconstruction-based contribution for process monitoring", 2009), so a neighbour that only moves with it gets no blame.
import type { Mode } from './baseline.js';
import { type Detector, LEAN_PACE, surprises } from './detector.js';

const MOST_CAUSES = 5;
const LEAST_SHARE = 0.05;
/** Either of two features that always agree explains their disagreement, so a feature's own surprise counts too. */
const OWN_WEIGHT = 0.5;

export interface AxisCause {
  readonly axis: number;
  readonly share: number;
}

const dot = (a: readonly number[], b: readonly number[]): number =>
  a.reduce((sum, value, at) => sum + value * b[at], 0);

/** For the reading that the detector has just judged: the causes, with the largest first, and where it should have been. */
export function causesOf({ baseline, nearest, sign, axis, memory }: Detector): {
  causes: AxisCause[];
  expected: number[];
} {
  const mode = baseline.modes[nearest];
  if (sign === 'level' || sign === 'stuck') return { causes: [{ axis, share: 1 }], expected: mode.centre };
  const dims = mode.centre.length;
  const odd = sign === 'jump' ? [...surprises.subarray(0, dims)] : memory.slice(2 * dims, 3 * dims);
  // A wandering feature belongs where it was before its odd steps.
  const steps = sign === 'jump' ? 1 : 1 / LEAN_PACE;
  const expected = mode.centre.map((value, at) =>
    baseline.wanders[at] ? memory[at] - steps * odd[at] : value,
  );
  return { causes: explain(odd, mode), expected };
}

function explain(odd: readonly number[], { whitening, surprise }: Mode): AxisCause[] {
  const dims = odd.length;
  // What a change of one feature does to the whitened surprises.
  let effects = odd.map((_, column) =>
    odd.map((_, row) => (row < column ? 0 : whitening[(row * (row + 1)) / 2 + column])),
  );
  let rest = odd.map((_, row) => effects.reduce((sum, effect, column) => sum + effect[row] * odd[column], 0));
  const total = dot(rest, rest);

  const causes: AxisCause[] = [];
  while (causes.length < Math.min(dims, MOST_CAUSES)) {
    const gains = effects.map((effect) => dot(effect, rest) ** 2 / dot(effect, effect) || 0);
    const merits = gains.map((gain, at) =>
      causes.some((cause) => cause.axis === at)
        ? -1
        : gain + Math.min(gain, OWN_WEIGHT * (odd[at] / surprise[at]) ** 2),
    );
    const best = merits.indexOf(Math.max(...merits));
    const share = Math.min(1, gains[best] / total) || 0;
    if (share < LEAST_SHARE && causes.length > 0) break;
    // A later one can explain more only because an earlier one was taken first.
    causes.push({ axis: best, share: Math.min(share, causes.at(-1)?.share ?? 1) });
    const taken = effects[best];
    const without = (vector: number[]): number[] => {
      const part = dot(vector, taken) / dot(taken, taken);
      return vector.map((value, at) => value - part * taken[at]);
    };
    [rest, effects] = [without(rest), effects.map(without)];
  }
  return causes;
}
