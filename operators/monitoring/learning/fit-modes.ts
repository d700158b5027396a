// Describes each mode by the readings that lie well within it.
import { floats, type Mode, nearestMode, placesOf } from '../baseline.js';
import { ONE_STEP, surpriseOf } from '../detector.js';
import { type RoughMode, RUN_ROWS } from './find-modes.js';
import type { Rows } from './sample.js';
import { inverseFactor } from './statistics.js';

/** In spreads. Beyond it a reading is part of a passage or, where there is one mode, a glitch. */
const [FAR, FAR_RUN, FAR_FROM_ONLY] = [5, 4, 30];
/** So many readings beside a passage are taken for its ends. */
const PASSAGE_ENDS = 4;
/** A feature wanders if its mean differs by this many spreads between the halves of the learning period. */
const WANDERING = 0.8;
/** In a mode where a feature is constant, it may vary by this share of what it does in all. */
const LEAST_SPREAD = 0.1;
const LEAST_MEMBERS = 16;
const LEAST_STUCK = 30;
/** A feature that repeats its value more often than this is never called stuck. */
const MOST_REPEATS = 0.2;

export interface FittedModes {
  readonly modes: Mode[];
  readonly scale: number[];
  readonly wanders: boolean[];
  /** For each row, the mode that it has helped to describe, or -1. */
  readonly labels: Int8Array;
  /** How much larger the statistics of a new reading are than of one that the modes were fitted to. */
  readonly optimism: number;
}

function pooled(modes: readonly Pick<Mode, 'spread'>[]): number[] {
  return modes[0].spread.map((_, axis) =>
    Math.sqrt(modes.reduce((sum, { spread }) => sum + spread[axis] ** 2, 0) / modes.length),
  );
}

function countOf(mode: number, labels: Int8Array): number {
  let count = 0;
  for (let row = 0; row < labels.length; row++) if (labels[row] === mode) count++;
  return count;
}

function labelsOf({ count, dims, values, gapsMs }: Rows, rough: readonly RoughMode[]): Int8Array {
  const scale = pooled(rough);
  const places = placesOf(rough, scale);
  const far = rough.length > 1 ? FAR : FAR_FROM_ONLY;
  const nearest = new Int8Array(count);
  const labels = new Int8Array(count);
  for (let row = 0; row < count; row++) {
    const mode = (labels[row] = nearest[row] = nearestMode(places, rough.length, dims, values, row * dims));
    const { centre, spread } = rough[mode];
    for (let axis = 0; axis < dims; axis++) {
      const limit = far * Math.max(spread[axis], LEAST_SPREAD * scale[axis]);
      if (Math.abs(values[row * dims + axis] - centre[axis]) > limit) labels[row] = -1;
    }
  }
  const trimmed = labels.slice();
  for (let row = 1; row < count && rough.length > 1; row++) {
    const isPassing = nearest[row] !== nearest[row - 1] || (labels[row] < 0 && labels[row - 1] < 0);
    if (isPassing && gapsMs[row] < Infinity)
      trimmed.fill(-1, Math.max(0, row - 1 - PASSAGE_ENDS), row + PASSAGE_ENDS);
  }
  // A slow ramp stays within a mode's noise for long, but the mean of a run shows it.
  for (let first = 0; first + RUN_ROWS <= count && rough.length > 1; first += RUN_ROWS) {
    const { centre, runSpread } = rough[nearest[first]];
    for (let axis = 0; axis < dims; axis++) {
      let sum = 0;
      for (let row = first; row < first + RUN_ROWS; row++) sum += values[row * dims + axis] - centre[axis];
      const limit = FAR_RUN * Math.max(runSpread[axis], LEAST_SPREAD * scale[axis]);
      if (Math.abs(sum) / RUN_ROWS > limit) trimmed.fill(-1, first, first + RUN_ROWS);
    }
  }
  // A mode keeps what it can, if that is all that it has.
  for (let mode = 0; mode < rough.length; mode++) {
    const isShort = (given: Int8Array): boolean => countOf(mode, given) < LEAST_MEMBERS;
    if (!isShort(trimmed)) continue;
    (isShort(labels) ? nearest : labels).forEach((label, row) => label === mode && (trimmed[row] = mode));
  }
  return trimmed;
}

/** The rows of one mode, and for each whether the row before is its neighbour in that mode. */
interface Members {
  readonly rows: number[];
  readonly follows: boolean[];
}

/** Fills in one feature's entries but for its surprise. Returns the difference between the means of the halves. */
function describe(
  mode: Mode,
  axis: number,
  { rows, follows }: Members,
  { dims, values, weights }: Rows,
): number {
  let weight = 0;
  let sum = 0;
  const origin = values[rows[0] * dims + axis];
  for (const row of rows) {
    weight += weights[row];
    sum += weights[row] * (values[row * dims + axis] - origin);
  }
  const centre = origin + sum / weight;
  let squares = 0,
    products = 0,
    earlier = 0,
    furthest = 0,
    firstWeight = 0,
    firstSum = 0;
  let pairs = 0,
    repeats = 0,
    run = 0,
    longest = 0;
  for (let at = 0; at < rows.length; at++) {
    const row = rows[at];
    const deviation = values[row * dims + axis] - centre;
    squares += weights[row] * deviation * deviation;
    furthest = Math.max(furthest, Math.abs(deviation));
    if (firstWeight + weights[row] / 2 <= weight / 2) {
      firstWeight += weights[row];
      firstSum += weights[row] * deviation;
    }
    if (!follows[at]) continue;
    const before = values[(row - 1) * dims + axis] - centre;
    products += weights[row] * deviation * before;
    earlier += weights[row] * before * before;
    pairs++;
    run = deviation === before ? run + 1 : 0;
    if (run > 0) repeats++;
    if (run > longest) longest = run;
  }
  const persistence = Math.min(1, products / earlier || 0);
  mode.centre[axis] = centre;
  mode.spread[axis] = Math.sqrt(squares / weight);
  mode.persistence[axis] = persistence > 2 / Math.sqrt(pairs) ? persistence : 0;
  mode.reach[axis] = furthest;
  mode.stuckAfter[axis] = repeats < MOST_REPEATS * pairs ? Math.max(LEAST_STUCK, 5 * longest) : 0;
  return firstSum / firstWeight + firstSum / (weight - firstWeight) || 0;
}

/** The lower triangle of the surprises' covariance. */
function covarianceOf({ centre, persistence }: Mode, { rows, follows }: Members, all: Rows): Float64Array {
  const { dims, values, weights } = all;
  const covariance = new Float64Array((dims * (dims + 1)) / 2);
  const surprises = new Float64Array(dims);
  const hasPairs = follows.includes(true);
  let total = 0;
  for (let member = 0; member < rows.length; member++) {
    if (hasPairs && !follows[member]) continue;
    const first = rows[member] * dims;
    const weight = weights[rows[member]];
    total += weight;
    for (let row = 0, at = 0; row < dims; row++) {
      const before = hasPairs ? values[first - dims + row] - centre[row] : 0;
      const own =
        weight *
        (surprises[row] = surpriseOf(values[first + row] - centre[row], before, persistence[row], 1));
      for (let column = 0; column <= row; column++) covariance[at++] += own * surprises[column];
    }
  }
  return covariance.map((sum) => sum / total);
}

/** Correlations are shrunk, the more the fewer readings there are for each feature. */
function whiten(mode: Mode, covariance: Float64Array, shrinkage: number): void {
  const { surprise } = mode;
  const dims = surprise.length;
  for (let row = 0, at = 0; row < dims; row++) {
    for (let column = 0; column <= row; column++, at++)
      covariance[at] =
        column === row ? 1 : ((1 - shrinkage) * covariance[at]) / surprise[row] / surprise[column];
  }
  mode.whitening = inverseFactor(covariance, dims);
  for (let row = 0, at = 0; row < dims; row++)
    for (let column = 0; column <= row; column++) mode.whitening[at++] /= surprise[column];
}

export function fitModes(
  rows: Rows,
  rough: readonly RoughMode[],
  grain: readonly number[],
  stepMs: number,
): FittedModes {
  const { dims, gapsMs, weights } = rows;
  const labels = labelsOf(rows, rough);
  const members = rough.map((): Members => ({ rows: [], follows: [] }));
  labels.forEach((label, row) => {
    if (label < 0) return;
    members[label].rows.push(row);
    members[label].follows.push(labels[row - 1] === label && gapsMs[row] <= ONE_STEP * stepMs);
  });
  const found = members.filter((own) => own.rows.length > 0);
  const shares = found.map((own) => own.rows.reduce((sum, row) => sum + weights[row], 0));
  const total = shares.reduce((sum, share) => sum + share);
  const modes = shares.map((share): Mode => ({
    ...{ share: share / total, centre: floats(dims), spread: floats(dims), persistence: floats(dims) },
    ...{ surprise: floats(dims), whitening: [], reach: floats(dims), stuckAfter: floats(dims) },
  }));
  const drifts = grain.map((_, axis) => modes.map((mode, at) => describe(mode, axis, found[at], rows)));
  const scale = pooled(modes).map((spread, axis) => Math.max(spread, grain[axis]));
  const wanders = drifts.map(
    (drift, axis) =>
      Math.abs(modes.reduce((sum, { share }, at) => sum + share * drift[at], 0)) > WANDERING * scale[axis],
  );
  for (const { spread, persistence, reach } of modes) {
    for (let axis = 0; axis < dims; axis++) {
      spread[axis] = Math.max(spread[axis], LEAST_SPREAD * scale[axis], grain[axis]);
      reach[axis] /= spread[axis];
      if (wanders[axis]) persistence[axis] = 1;
    }
  }

  const covariances = modes.map((mode, at) => covarianceOf(mode, found[at], rows));
  const own = covariances.map((covariance) => ({
    spread: grain.map((_, axis) => Math.sqrt(covariance[(axis * (axis + 3)) / 2])),
  }));
  const usual = pooled(own);
  let optimism = 1;
  modes.forEach((mode, at) => {
    mode.surprise = own[at].spread.map((spread, axis) =>
      Math.max(spread, LEAST_SPREAD * usual[axis], grain[axis]),
    );
    const count = found[at].rows.length;
    whiten(mode, covariances[at], Math.max(0.01, dims / (dims + count)));
    optimism = Math.max(optimism, 1 + Math.min(1.5, (dims + 4) / count));
  });
  return { modes, scale, wanders, labels, optimism };
}
