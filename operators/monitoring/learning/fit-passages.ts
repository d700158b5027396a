// Replays the learning readings, and allows what their passages needed.
import { type Baseline, floats, type Mode } from '../baseline.js';
import { PLAIN } from '../detector.js';
import { marginOf, type Phase } from '../passage.js';
import { Watcher } from '../watcher.js';
import { forEachRow, type Rows } from './sample.js';

/** By phase. */
const LEAST_PATIENCE = [15, 20];
/** What was needed is multiplied by this. */
const ALLOWANCE = 1.5;
/** Fewer readings in a row over the limit are noise. */
const LEAST_PASSAGE = 3;
/** A sample must hold this many readings of passages to show that all are straight. */
const ENOUGH_PASSING = 60;

/** How far each feature is below (negative) or above both modes, for the two that leave the least to allow. */
function overshootOf({ baseline: { modes, scale }, passage, home }: Watcher): number[] {
  const beyond = (from: Mode, to: Mode): number[] =>
    passage.smoothed.map((value, axis) => {
      const [a, b, margin] = [from.centre[axis], to.centre[axis], marginOf(from, to, axis, 0.5) / ALLOWANCE];
      return Math.min(0, value - Math.min(a, b) + margin) + Math.max(0, value - Math.max(a, b) - margin);
    });
  const sizeOf = (excess: number[]): number =>
    excess.reduce((sum, value, axis) => sum + Math.abs(value) / scale[axis], 0);
  return (home < 0 ? modes : [modes[home]])
    .flatMap((from) => modes.filter((to) => to !== from).map((to) => beyond(from, to)))
    .reduce((a, b) => (sizeOf(b) < sizeOf(a) ? b : a));
}

export function passageOf(baseline: Baseline, rows: Rows): Baseline['passage'] {
  const { dims, weights } = rows;
  const [below, above, anywhere] = [floats(dims), floats(dims), floats(dims, Infinity)];
  const lenient: Baseline['passage'] = {
    patience: [Infinity, Infinity],
    isStraight: false,
    below: anywhere,
    above: anywhere,
  };
  const watcher = new Watcher({ ...baseline, passage: lenient }, PLAIN);
  const { passage, detector } = watcher;
  const stalled = [0, 0];
  let [over, straight, isCurved, passing, crossings] = [0, 0, false, 0, 0];
  forEachRow(rows, (reading, gapMs, row) => {
    const before = detector.nearest;
    if (gapMs === Infinity) passage.end();
    watcher.watch(reading, gapMs);
    if (gapMs < Infinity && detector.nearest !== before) crossings += weights[row];
    over = watcher.score > 1 && gapMs < Infinity ? over + 1 : 0;
    if (over > 0) passing += weights[row];
    if (over < LEAST_PASSAGE) return;
    stalled[watcher.phase] = Math.max(stalled[watcher.phase], passage.stalled);
    if (passage.isBetween(watcher.home, true)) return void straight++;
    isCurved = true;
    overshootOf(watcher).forEach((excess, axis) => {
      below[axis] = Math.max(below[axis], -ALLOWANCE * excess);
      above[axis] = Math.max(above[axis], ALLOWANCE * excess);
    });
  });
  const isWhole = rows.count === baseline.readings;
  // A sample has only pieces of a long passage, so its length is judged by their weight.
  const pieced = isWhole ? 0 : passing / Math.max(crossings, weights[0]) / 3;
  const patienceOf = (phase: Phase): number =>
    Math.ceil(Math.max(LEAST_PATIENCE[phase], ALLOWANCE * stalled[phase] + 5, pieced));
  return {
    // A ramp that is slow to arrive is slow to leave, though a sample may not have caught it leaving.
    patience: [Math.max(patienceOf(0), patienceOf(1) - LEAST_PATIENCE[1]), patienceOf(1)],
    isStraight: !isCurved && (isWhole || straight >= ENOUGH_PASSING),
    below,
    above,
  };
}
