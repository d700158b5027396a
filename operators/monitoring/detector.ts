// Judges one reading after another against a baseline. docs/monitoring-method.md explains the statistics.
import { type Baseline, floats, MAX_MONITORED, type Mode, nearestMode } from './baseline.js';

/** The slow statistics move this share of the way to each new value. */
export const [PACE, LEAN_PACE] = [0.1, 0.05];
/** They are held at this multiple of their limits, so that an alert clears soon after its fault. */
const CEILING = 2;
/** In spreads, for a feature that is free to wander, and for one whose level is watched closely. */
const [FAR_LEVEL, NEAR_LEVEL] = [30, 4.5];
/** A gap of up to this many usual steps counts as one. */
export const ONE_STEP = 1.5;
const HIGHEST_SCORE = 1e6;

export interface Tuning {
  /** Multiplies the limits of the squared statistics. */
  readonly tolerance: number;
  /** For each feature, whether its level is watched closely. */
  readonly isClose: readonly boolean[];
}

export const PLAIN: Tuning = { tolerance: 1, isClose: [] };

/** Why a reading scores as it does. */
export type Sign = 'jump' | 'shift' | 'level' | 'stuck';

/** What is new in a deviation, given the one `steps` earlier. It is scaled to vary as it would after one step. */
export function surpriseOf(deviation: number, before: number, persistence: number, steps: number): number {
  if (steps <= ONE_STEP) return deviation - persistence * before;
  if (persistence === 1) return (deviation - before) / Math.sqrt(steps);
  const kept = persistence ** steps;
  return (deviation - kept * before) * Math.sqrt((1 - persistence * persistence) / (1 - kept * kept));
}

/** Of the reading in hand. One is enough, since nothing here waits. */
export const surprises = new Float64Array(MAX_MONITORED);
const whitened = new Float64Array(MAX_MONITORED);

export class Detector {
  /** The mode that was nearest to the last reading, or -1. */
  nearest = -1;
  /** Of the last reading, before they are divided by their limits. */
  jump = 0;
  shift = 0;
  lean = 0;
  sign: Sign = 'jump';
  /** For the signs that one feature gives alone. */
  axis = 0;
  /**
   * Four lists, one after the other: the last reading, how often each value has repeated, and the moving averages of
   * the surprises and of the whitened surprises.
   */
  readonly memory: number[];

  constructor(
    readonly baseline: Baseline,
    private readonly tuning: Tuning,
  ) {
    this.memory = floats(4 * baseline.scale.length);
  }

  /** Returns the reading's score, which is 1 at the limit. `gapMs` is the time since the one before. */
  judge(values: ArrayLike<number>, gapMs: number): number {
    const { memory, baseline } = this;
    const { modes, scale, limits } = baseline;
    const { tolerance } = this.tuning;
    const dims = scale.length;
    const nearest = nearestMode(modes, scale, values);
    const isNew = nearest !== this.nearest;
    if (isNew) memory.fill(0, dims);
    this.nearest = nearest;

    const mode = modes[nearest];
    const alone = this.look(mode, values, isNew ? Infinity : gapMs / baseline.stepMs);
    const { whitening, surprise } = mode;
    let jump = 0;
    for (let row = 0, at = 0; row < dims; row++) {
      let sum = 0;
      for (let column = 0; column <= row; column++) sum += whitening[at++] * surprises[column];
      whitened[row] = sum;
      jump += sum * sum;
    }

    // One wild reading must not carry the averages over their limits.
    const weight = Math.min(1, Math.sqrt((tolerance * limits.jump) / jump));
    let shift = 0;
    let lean = 0;
    for (let axis = 0; axis < dims; axis++) {
      const own = (memory[2 * dims + axis] =
        (1 - LEAN_PACE) * memory[2 * dims + axis] + LEAN_PACE * weight * surprises[axis]);
      const joint = (memory[3 * dims + axis] =
        (1 - PACE) * memory[3 * dims + axis] + PACE * weight * whitened[axis]);
      shift += joint * joint;
      lean = Math.max(lean, (own * own) / (surprise[axis] * surprise[axis]));
    }
    this.jump = jump;
    this.shift = shift;
    this.lean = lean;
    const fast = jump / limits.jump / tolerance;
    const slow = Math.max(shift / limits.shift, lean / limits.lean) / tolerance;
    if (slow > CEILING) {
      const factor = Math.sqrt(CEILING / slow);
      for (let at = 2 * dims; at < 4 * dims; at++) memory[at] *= factor;
    }
    const joint = Math.sqrt(Math.max(fast, slow));
    if (joint >= alone) this.sign = fast > slow ? 'jump' : 'shift';
    return Math.min(HIGHEST_SCORE, Math.max(joint, alone));
  }

  /** Whether most features of the last reading lie where its nearest mode has them, as they do not halfway between two. */
  isNear(): boolean {
    const { modes, scale } = this.baseline;
    const { centre } = modes[this.nearest];
    const telling = [...centre.keys()].filter((axis) =>
      modes.some((other) => Math.abs(other.centre[axis] - centre[axis]) > NEAR_LEVEL * scale[axis]),
    );
    const near = telling.filter(
      (axis) => Math.abs(this.memory[axis] - centre[axis]) < NEAR_LEVEL * scale[axis],
    );
    return near.length >= telling.length / 2;
  }

  /** Works out the surprises, and returns the highest score that a feature has alone. */
  private look(mode: Mode, values: ArrayLike<number>, steps: number): number {
    const { centre, spread, persistence, reach, stuckAfter } = mode;
    const { memory } = this;
    const { tolerance, isClose } = this.tuning;
    const dims = centre.length;
    const leeway = Math.sqrt(tolerance);
    let highest = 0;
    for (let axis = 0; axis < dims; axis++) {
      const value = values[axis];
      const deviation = value - centre[axis];
      surprises[axis] = surpriseOf(deviation, memory[axis] - centre[axis], persistence[axis], steps);
      const repeats = (memory[dims + axis] = value === memory[axis] ? memory[dims + axis] + 1 : 0);
      memory[axis] = value;
      const limit = isClose[axis] ? Math.max(NEAR_LEVEL, 1.25 * reach[axis]) : FAR_LEVEL;
      const level = Math.abs(deviation) / (spread[axis] * limit * leeway);
      const stuck = stuckAfter[axis] > 0 ? repeats / (stuckAfter[axis] * leeway) : 0;
      if (level <= highest && stuck <= highest) continue;
      highest = Math.max(level, stuck);
      this.sign = level > stuck ? 'level' : 'stuck';
      this.axis = axis;
    }
    return highest;
  }
}
