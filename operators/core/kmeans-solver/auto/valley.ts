// Two groups are two clusters if, on a line through both, readings are clearly sparser between them than in
// either. No shape is assumed, so one blob stays whole whether it is Gaussian, uniform or skewed.
import { dot } from '../../geometry/points.js';
import type { Group } from './group.js';

/** A peak is the shortest stretch that holds one of these shares of its group. */
const PEAK_SHARES = [0.5, 0.75, 0.95];
/** A valley is at least this share of the way between the peaks wide, and under this share of their density. */
const [LEAST_WIDTH, MOST_DENSITY] = [0.15, 0.85];
/** A direction that is fitted to the groups' shapes invents a valley unless it has this many readings a coordinate. */
const READINGS_PER_AXIS = 8;
/** Even then it finds about this much evidence in noise, for each coordinate. */
const OVERFIT_PER_AXIS = 0.3;
const FITTING_STEPS = 3;

/** So many gaps between neighbouring readings, and their total width. */
interface Stretch {
  readonly gaps: number;
  readonly width: number;
  readonly from: number;
}

/** The evidence for a valley on the line through the groups' means, as a log likelihood ratio. */
export function valleyBetween(a: Group, b: Group): number {
  const direction = b.mean.map((value, axis) => value - a.mean[axis]);
  return valleyAlong(direction, a, b, true);
}

/** The same on Fisher's discriminant, which parts long clusters that lie side by side. */
export function valleyAcross(a: Group, b: Group): number {
  if (a.dims === 1 || a.size + b.size < READINGS_PER_AXIS * a.dims) return 0;
  return valleyAlong(discriminant(a, b), a, b, false) - (1 + OVERFIT_PER_AXIS * a.dims);
}

function valleyAlong(direction: Float64Array, a: Group, b: Group, leavesOneOut: boolean): number {
  const places = new Float64Array(a.size + b.size);
  const { dims } = a;
  const middle = a.mean.map((value, axis) => (value + b.mean[axis]) / 2);
  let placed = 0;
  for (const group of [a, b]) {
    const { rows, mean, size } = group;
    // A reading pulls the line towards itself, which in many dimensions is enough to open a valley.
    const pull = leavesOneOut && size > 1 ? (group === a ? 1 : -1) / (size - 1) : 0;
    for (let at = 0; at < rows.length; at += dims) {
      let place = 0;
      for (let axis = 0; axis < dims; axis++) {
        const own = pull * (rows[at + axis] - mean[axis]);
        place += (rows[at + axis] - middle[axis]) * (direction[axis] + own);
      }
      places[placed++] = place;
    }
  }
  return valleyIn(places.sort(), a.size);
}

/** The first `border` of the sorted places are one group's. */
function valleyIn(places: Float64Array, border: number): number {
  const [left, right] = [peaksIn(places, 0, border), peaksIn(places, border, places.length)];
  if (left.length === 0 || right.length === 0) return 0;
  const [from, to] = [left[0].from + (left[0].gaps >> 1), right[0].from + (right[0].gaps >> 1)];
  const span = places[to] - places[from];
  let evidence = 0;
  for (let gaps = 1; gaps <= to - from && span > 0; gaps = Math.ceil(1.5 * gaps)) {
    let width = 0;
    for (let at = from; at + gaps <= to; at++) width = Math.max(width, places[at + gaps] - places[at]);
    if (width < LEAST_WIDTH * span) continue;
    width *= MOST_DENSITY;
    evidence = Math.max(evidence, Math.min(contrast(left, gaps, width), contrast(right, gaps, width)));
  }
  return evidence;
}

function peaksIn(places: Float64Array, start: number, end: number): Stretch[] {
  const peaks: Stretch[] = [];
  for (const share of end - start > 1 ? PEAK_SHARES : []) {
    const gaps = Math.min(end - start - 1, Math.max(4, Math.round(share * (end - start - 1))));
    let from = start;
    for (let at = start + 1; at + gaps < end; at++) {
      if (places[at + gaps] - places[at] < places[from + gaps] - places[from]) from = at;
    }
    peaks.push({ gaps, from, width: places[from + gaps] - places[from] });
  }
  return peaks;
}

/** How much likelier the gaps are if the best of the peaks is denser than the valley, than if it is as dense. */
function contrast(peaks: readonly Stretch[], gaps: number, width: number): number {
  const fit = (count: number, length: number): number => count * Math.log(count / length);
  let best = 0;
  for (const peak of peaks) {
    const peakWidth = Math.max(peak.width, 1e-6 * width);
    if (peak.gaps / peakWidth <= gaps / width) continue;
    best = Math.max(
      best,
      fit(peak.gaps, peakWidth) + fit(gaps, width) - fit(peak.gaps + gaps, peakWidth + width),
    );
  }
  return best;
}

/** A few steps of conjugate gradients towards scatter⁻¹ (b.mean - a.mean), which need no matrix. */
function discriminant(a: Group, b: Group): Float64Array {
  const { dims } = a;
  const unit = a.distanceTo(b);
  const ridge = (1e-3 * (a.cost + b.cost)) / dims;
  const residual = b.mean.map((value, axis) => (value - a.mean[axis]) / unit);
  const [direction, search] = [new Float64Array(dims), residual.slice()];
  for (let step = 0, error = 1; step < FITTING_STEPS && error > 1e-6 && ridge > 0; step++) {
    const image = search.map((value) => ridge * value);
    for (const { rows, mean } of [a, b]) {
      for (let at = 0; at < rows.length; at += dims) {
        let along = 0;
        for (let axis = 0; axis < dims; axis++) along += (rows[at + axis] - mean[axis]) * search[axis];
        for (let axis = 0; axis < dims; axis++) image[axis] += along * (rows[at + axis] - mean[axis]);
      }
    }
    const length = error / dot(search, image);
    for (let axis = 0; axis < dims; axis++) {
      direction[axis] += length * search[axis];
      residual[axis] -= length * image[axis];
    }
    const left = dot(residual, residual);
    for (let axis = 0; axis < dims; axis++) search[axis] = residual[axis] + (left / error) * search[axis];
    error = left;
  }
  return direction;
}
