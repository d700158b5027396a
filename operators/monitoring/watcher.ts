// Turns scores into few events: the delays of alarm management, for modes and for alerts.
import type { Baseline } from './baseline.js';
import { Detector, type Tuning } from './detector.js';
import { Passage, type Phase } from './passage.js';

/** Readings in a row. */
const [RAISE_AFTER, CLEAR_AFTER, CHANGE_AFTER, CALM_AFTER] = [3, 10, 10, 10];
/** A fault of another mode may show for a while on the way there. */
const PROVEN_AFTER = 40;
/** On coming back to a mode the slow statistics start afresh, so its health takes longer to believe. */
const RETURN_DELAY = 30;
/** After a gap of this many usual steps, the machine may be anywhere. */
const LONG_GAP = 20;

/** What a reading has brought about, as bits. */
export const [CHANGED, RAISED, CLEARED] = [1, 2, 4];

export class Watcher {
  readonly detector: Detector;
  readonly passage: Passage;
  /** Of the last reading. */
  score = 0;
  /** -1 until one has lasted. */
  mode = -1;
  /** The mode that a passage would start from, or -1 for any. */
  home = -1;
  phase: Phase = 1;
  isAlerting = false;
  /** As bits, the modes in which the open alert's fault has shown, and that have not been healthy since. */
  private faultyModes = 0;
  /** Those of them in which it has lasted. Health in one of these shows that it is mended. */
  private provenModes = 0;
  /** Readings in a row: with the same nearest mode and no excuse, over the limit, and under it. */
  private stayed = 0;
  private over = 0;
  private under = 0;
  /** Readings since the last that counted as a fault, and how many more must be healthy in a faulty mode. */
  private sinceFault = 0;
  private owed = 0;

  constructor(
    readonly baseline: Baseline,
    tuning: Tuning,
  ) {
    this.detector = new Detector(baseline, tuning);
    this.passage = new Passage(baseline);
  }

  /** Puts it in a mode with no event. If it `mayBePassing`, that is only the nearest one. */
  begin(mode: number, mayBePassing = false): void {
    this.mode = mode;
    this.home = mayBePassing ? -1 : mode;
    if (mayBePassing) this.passage.follow(Float64Array.from(this.detector.memory), true);
  }

  /** `gapMs` is the time since the reading before. */
  watch(values: Float64Array, gapMs: number): number {
    const { detector, passage } = this;
    const before = detector.nearest;
    const isOver = (this.score = detector.judge(values, gapMs)) > 1;
    const { nearest } = detector;
    let isExcused = false;
    let isStranded = false;
    if (detector.modes > 1) {
      const isFresh = before < 0 || detector.stepsIn(gapMs) > LONG_GAP;
      if (isFresh) this.home = -1;
      // With no mode to start from, headway is measured from the nearest.
      if (this.home < 0 && nearest !== before) passage.end();
      if (nearest !== this.home) this.phase = 1;
      passage.follow(values, isFresh);
      if (isOver && detector.sign !== 'stuck' && passage.isBetween(this.home)) {
        isStranded = passage.isOverdue(this.home, this.phase);
        isExcused = !isStranded;
      }
    }
    this.under = isOver ? 0 : this.under + 1;
    this.over = isOver && !isExcused ? this.over + 1 : 0;
    if (this.under === CALM_AFTER) passage.end();
    if (this.under >= CALM_AFTER && nearest === this.home) this.phase = 0;
    if (nearest !== before || isExcused) this.stayed = 0;
    if (nearest !== before && this.faultyModes & (1 << nearest)) this.owed = CLEAR_AFTER + RETURN_DELAY;
    // Stranded halfway, it is in neither mode.
    const isInMode = !isStranded || detector.isNear();
    return (
      (isInMode && !isExcused ? this.followMode(nearest) : 0) | this.followAlert(isInMode ? 1 << nearest : 0)
    );
  }

  private followMode(nearest: number): number {
    if (++this.stayed < CHANGE_AFTER) return 0;
    if (nearest !== this.home) this.passage.end();
    const isChanged = nearest !== this.mode;
    this.begin(nearest);
    return isChanged ? CHANGED : 0;
  }

  private followAlert(modeBit: number): number {
    if (this.over >= RAISE_AFTER) {
      this.faultyModes |= modeBit;
      if (Math.min(this.over, this.stayed) >= PROVEN_AFTER) this.provenModes |= modeBit;
      this.sinceFault = 0;
      this.owed = CLEAR_AFTER;
      if (this.isAlerting) return 0;
      this.isAlerting = true;
      return RAISED;
    }
    if (!this.isAlerting) return 0;
    if (this.faultyModes & modeBit) {
      this.owed = this.under === 0 ? Math.max(this.owed, CLEAR_AFTER) : this.owed - 1;
      if (this.owed <= 0) this.faultyModes &= this.provenModes & modeBit ? 0 : ~modeBit;
    }
    // A mode that it never comes back to must not hold the alert open for good.
    const isLongAgo = ++this.sinceFault > this.baseline.readings;
    if (this.under < CLEAR_AFTER || (this.faultyModes !== 0 && !isLongAgo)) return 0;
    this.isAlerting = false;
    this.faultyModes = this.provenModes = 0;
    return CLEARED;
  }

  /** Appends all that it remembers. */
  save(numbers: number[] = []): number[] {
    const { detector, passage } = this;
    numbers.push(
      this.mode,
      this.home,
      this.phase,
      Number(this.isAlerting),
      this.faultyModes,
      this.provenModes,
    );
    numbers.push(this.stayed, this.over, this.under, this.sinceFault, this.owed);
    numbers.push(detector.nearest, passage.stalled, passage.furthest ?? -1, passage.nearest);
    numbers.push(...detector.memory, ...passage.smoothed);
    return numbers;
  }

  /** False if it is not what `save` gives for this baseline. */
  restore(saved: readonly number[]): boolean {
    const { detector, passage } = this;
    if (saved.length !== this.save().length) return false;
    let at = 0;
    const next = (): number => saved[at++];
    [this.mode, this.home, this.phase] = [next(), next(), next() ? 1 : 0];
    [this.isAlerting, this.faultyModes, this.provenModes] = [next() === 1, next(), next()];
    [this.stayed, this.over, this.under, this.sinceFault, this.owed] = [
      next(),
      next(),
      next(),
      next(),
      next(),
    ];
    [detector.nearest, passage.stalled, passage.furthest, passage.nearest] = [next(), next(), next(), next()];
    if (passage.furthest < 0) passage.furthest = null;
    for (const list of [detector.memory, passage.smoothed])
      list.forEach((_, place) => (list[place] = next()));
    return true;
  }
}
