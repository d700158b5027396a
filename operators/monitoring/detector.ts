// Judges one reading after another against a baseline. docs/monitoring-method.md explains the statistics.
import { type Baseline, floats, MAX_MONITORED, nearestMode, placesOf } from './baseline.js';

/** The slow statistics move this share of the way to each new value. */
export const PACE = 0.1;
export const LEAN_PACE = 0.05;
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
  return steps <= ONE_STEP
    ? deviation - persistence * before
    : surpriseAfterGap(deviation, before, persistence, steps);
}

function surpriseAfterGap(deviation: number, before: number, persistence: number, steps: number): number {
  if (persistence === 0) return deviation;
  if (persistence === 1) return (deviation - before) / Math.sqrt(steps);
  const kept = persistence ** steps;
  return (deviation - kept * before) * Math.sqrt((1 - persistence * persistence) / (1 - kept * kept));
}

/** Of the reading in hand. One is enough, since nothing here waits. */
export const surprises = new Float64Array(MAX_MONITORED);
/** Its jump, shift and lean, before they are divided by their limits. */
export const statistics = new Float64Array(3);
const whitened = new Float64Array(MAX_MONITORED);

/** In a table: how many floats a feature has in each mode, and how many end it. */
const PER_FEATURE = 4;
const TAIL = 4;
let lastTable: { baseline: Baseline; tuning: Tuning; table: number[] } | undefined;

/**
 * All that judging reads, in one run of memory, since among thousands of devices most of its time goes to fetching.
 * After `placesOf`, each mode has its features' persistence and the inverses of their limits, and then its whitening.
 */
function tableOf(baseline: Baseline, tuning: Tuning): number[] {
  if (lastTable?.baseline === baseline && lastTable.tuning === tuning) return lastTable.table;
  const { modes, scale, limits, stepMs } = baseline;
  const { tolerance, isClose } = tuning;
  const leeway = Math.sqrt(tolerance);
  const table = placesOf(modes, scale);
  for (const { persistence, spread, reach, stuckAfter, surprise, whitening } of modes) {
    for (let axis = 0; axis < scale.length; axis++) {
      const level = isClose[axis] ? Math.max(NEAR_LEVEL, 1.25 * reach[axis]) : FAR_LEVEL;
      const stuck = stuckAfter[axis] > 0 ? 1 / (stuckAfter[axis] * leeway) : 0;
      table.push(persistence[axis], 1 / (spread[axis] * level * leeway), stuck, 1 / surprise[axis]);
    }
    for (const value of whitening) table.push(value);
  }
  table.push(tolerance * limits.jump, tolerance * limits.shift, tolerance * limits.lean, stepMs);
  return (lastTable = { baseline, tuning, table: table.slice() }).table;
}

export class Detector {
  /** The mode that was nearest to the last reading, or -1. */
  nearest = -1;
  sign: Sign = 'jump';
  /** For the signs that one feature gives alone. */
  axis = 0;
  readonly modes: number;
  private readonly dims: number;
  /**
   * Four lists, one after the other: the last reading, how often each value has repeated, and the moving averages of
   * the surprises and of the whitened surprises.
   */
  readonly memory: number[];
  private readonly table: number[];

  constructor(
    readonly baseline: Baseline,
    tuning: Tuning,
  ) {
    this.modes = baseline.modes.length;
    this.dims = baseline.scale.length;
    this.memory = floats(4 * this.dims);
    this.table = tableOf(baseline, tuning);
  }

  /** How many usual steps a gap is. */
  stepsIn(gapMs: number): number {
    return gapMs / this.table[this.table.length - 1];
  }

  /** Returns the reading's score, which is 1 at the limit. `gapMs` is the time since the one before. */
  judge(values: Float64Array, gapMs: number): number {
    const { memory, table, modes, dims } = this;
    const nearest = nearestMode(table, modes, dims, values);
    const isNew = nearest !== this.nearest;
    if (isNew) memory.fill(0, dims);
    this.nearest = nearest;

    const first = (modes + 1) * dims + nearest * (PER_FEATURE * dims + ((dims * (dims + 1)) >> 1));
    const alone = this.look(first, values, isNew ? Infinity : this.stepsIn(gapMs));
    let jump = 0;
    for (let row = 0, at = first + PER_FEATURE * dims; row < dims; row++) {
      let sum = 0;
      for (let column = 0; column <= row; column++) sum += table[at++] * surprises[column];
      whitened[row] = sum;
      jump += sum * sum;
    }

    const limits = table.length - TAIL;
    const fast = jump / table[limits];
    // One wild reading must not carry the averages over their limits.
    const weight = fast > 1 ? 1 / Math.sqrt(fast) : 1;
    let shift = 0;
    let lean = 0;
    for (let axis = 0; axis < dims; axis++) {
      const own = (1 - LEAN_PACE) * memory[2 * dims + axis] + LEAN_PACE * weight * surprises[axis];
      const joint = (1 - PACE) * memory[3 * dims + axis] + PACE * weight * whitened[axis];
      memory[2 * dims + axis] = own;
      memory[3 * dims + axis] = joint;
      shift += joint * joint;
      const leaning = own * table[first + PER_FEATURE * axis + 3];
      if (leaning * leaning > lean) lean = leaning * leaning;
    }
    statistics[0] = jump;
    statistics[1] = shift;
    statistics[2] = lean;
    const slow = Math.max(shift / table[limits + 1], lean / table[limits + 2]);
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

  /** Works out the surprises, and returns the highest score that a feature has alone. The mode's part of the table starts at `first`. */
  private look(first: number, values: Float64Array, steps: number): number {
    const { memory, table, dims, nearest } = this;
    let highest = 0;
    for (let axis = 0, at = first; axis < dims; axis++, at += PER_FEATURE) {
      const value = values[axis];
      const centre = table[(nearest + 1) * dims + axis];
      surprises[axis] = surpriseOf(value - centre, memory[axis] - centre, table[at], steps);
      const repeats = (memory[dims + axis] = value === memory[axis] ? memory[dims + axis] + 1 : 0);
      memory[axis] = value;
      const level = Math.abs(value - centre) * table[at + 1];
      const stuck = repeats * table[at + 2];
      if (level <= highest && stuck <= highest) continue;
      highest = Math.max(level, stuck);
      this.sign = level > stuck ? 'level' : 'stuck';
      this.axis = axis;
    }
    return highest;
  }
}
