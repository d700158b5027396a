// A machine takes time to get from one mode to another. Its readings are excused while they lie between the two and make headway.
import { type Baseline, floats, type Mode } from './baseline.js';

/** Readings are smoothed before they are placed, each counting for this share. */
const PACE = 0.2;
/** How far a smoothed reading may lie off the way, in its own standard deviations. */
const MARGIN = 5;
/** And in the distance between the modes, since no ramp is exact. */
const SLACK = 0.02;
/** Headway is a new best by this factor, and by this many units of the baseline's scale. */
const [HEADWAY_FACTOR, HEADWAY_UNITS] = [1.15, 1.5];

function distance(values: ArrayLike<number>, { centre }: Mode, scale: readonly number[]): number {
  let sum = 0;
  for (let axis = 0; axis < scale.length; axis++) sum += ((values[axis] - centre[axis]) / scale[axis]) ** 2;
  return Math.sqrt(sum);
}

/** How far noise alone may take a smoothed feature from the way between two modes, at this share of it. */
export function marginOf(from: Mode, to: Mode, axis: number, share: number): number {
  const kept = (1 - PACE) * Math.max(from.persistence[axis], to.persistence[axis]);
  const narrowing = Math.sqrt(((PACE / (2 - PACE)) * (1 + kept)) / (1 - kept));
  // The noise may change sooner than the level does.
  const mixed = Math.min(1, 5 * Math.min(share, 1 - share));
  const own = (share < 0.5 ? from : to).spread[axis];
  const spread = (1 - mixed) * own + mixed * Math.max(from.spread[axis], to.spread[axis]);
  return MARGIN * narrowing * spread + mixed * SLACK * Math.abs(to.centre[axis] - from.centre[axis]);
}

/** 0 while it leaves a mode in which it had come to rest, and otherwise 1. */
export type Phase = 0 | 1;

export class Passage {
  /** Readings that were over the limit since the last headway. */
  stalled = 0;
  /** The furthest that it has been from the mode that it left, and the nearest to another. Null while there is no passage. */
  furthest: number | null = null;
  nearest = 0;
  readonly smoothed: number[];

  constructor(private readonly baseline: Baseline) {
    this.smoothed = floats(baseline.modes.length > 1 ? baseline.scale.length : 0);
  }

  /** Takes every reading. `isFresh` if the one before says nothing of it. */
  follow(values: Float64Array, isFresh: boolean): void {
    const { smoothed } = this;
    const pace = isFresh ? 1 : PACE;
    for (let axis = 0; axis < smoothed.length; axis++)
      smoothed[axis] += pace * (values[axis] - smoothed[axis]);
  }

  end(): void {
    this.furthest = null;
    this.stalled = 0;
  }

  /** Whether it lies between `home` and another mode. With no `home`, any two will do. */
  isBetween(home: number, isStraight = this.baseline.passage.isStraight): boolean {
    const { modes } = this.baseline;
    return modes.some(
      (from, at) =>
        (home < 0 || at === home) && modes.some((to) => to !== from && this.isOnWay(from, to, isStraight)),
    );
  }

  private isOnWay(from: Mode, to: Mode, isStraight: boolean): boolean {
    const { smoothed } = this;
    const { wanders, passage } = this.baseline;
    const share = isStraight ? this.shareOfWay(from, to) : 0.5;
    for (let axis = 0; axis < smoothed.length; axis++) {
      const way = to.centre[axis] - from.centre[axis];
      const off = smoothed[axis] - from.centre[axis] - share * way;
      // On a curved way, each feature may be anywhere along its own, and overshoot it.
      const leeway = isStraight ? 0 : Math.abs(way) / 2 + (off < 0 ? passage.below : passage.above)[axis];
      if (Math.abs(off) > marginOf(from, to, axis, share) + leeway && !wanders[axis]) return false;
    }
    return true;
  }

  private shareOfWay(from: Mode, to: Mode): number {
    const { smoothed } = this;
    const { scale, wanders } = this.baseline;
    let along = 0;
    let length = 0;
    for (let axis = 0; axis < smoothed.length; axis++) {
      const way = wanders[axis] ? 0 : (to.centre[axis] - from.centre[axis]) / scale[axis];
      along += (way * (smoothed[axis] - from.centre[axis])) / scale[axis];
      length += way * way;
    }
    return Math.max(0, Math.min(1, along / length || 0));
  }

  /** For a reading that is over the limit: whether it has stalled for too long. */
  isOverdue(home: number, phase: Phase): boolean {
    const { smoothed } = this;
    const { modes, scale, passage } = this.baseline;
    const distances = modes.map((mode) => distance(smoothed, mode, scale));
    const come = home < 0 ? Math.min(...distances) : distances.splice(home, 1)[0];
    const left = Math.min(...distances);
    const isBeyond = (more: number, less: number): boolean => more > HEADWAY_FACTOR * less + HEADWAY_UNITS;
    if (this.furthest === null) [this.furthest, this.nearest] = [come, left];
    if (isBeyond(come, this.furthest) || isBeyond(this.nearest, left)) {
      this.furthest = Math.max(this.furthest, come);
      this.nearest = Math.min(this.nearest, left);
      this.stalled = 0;
    }
    return ++this.stalled > passage.patience[phase];
  }
}
