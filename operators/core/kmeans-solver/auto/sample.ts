// Counting clusters takes independent readings from a smooth density. A summary has weights, and sensors
// round and repeat their values, so this draws a sample that has none of the three.
import { selectRows, sumOf, type WeightedPoints } from '../../geometry/points.js';
import type { Space } from '../../geometry/space.js';
import type { Random } from '../../random.js';
import { Group } from './group.js';

/** An axis with no tie among this many readings is not rounded enough to matter. */
const TIE_PROBE = 64;
/** This many evenly spaced values are a sensor's resolution. Fewer are states, such as on and off. */
const LEAST_LEVELS = 5;
/** With no more distinct readings than this, each is a state, and its repeats are evidence of that. */
const MOST_STATES = 24;
/** A repeated reading counts once for each time that it has this many times the usual repeats. */
const REPEATS_PER_READING = 3;

/** At most `size` rows, and no more than the points weigh. */
export function drawSample(points: WeightedPoints, size: number, space: Space, random: Random): Float64Array {
  const { dims, coordinates, weights, scatter } = points;
  const drawn = drawByWeight(weights, size, random);
  const rows = selectRows(coordinates, dims, drawn);
  // Two draws of one mean say nothing about rounding.
  const witnesses = [...drawn.keys()].filter(
    (row) => drawn[row] !== drawn[row - 1] || !scatter?.[drawn[row]],
  );
  undoRounding(rows, witnesses, space, random);
  if (scatter)
    spreadOut(
      rows,
      dims,
      drawn.map((index) => scatter[index] / weights[index]),
      random,
    );
  return thinRepeats(rows, dims);
}

/** One draw from each equal slice of the weight, so a window that fits is taken whole. */
function drawByWeight(weights: Float64Array, size: number, random: Random): number[] {
  const total = sumOf(weights);
  const count = Math.max(1, Math.min(size, Math.floor(total)));
  const drawn: number[] = [];
  for (let index = 0, reached = weights[0]; drawn.length < count;) {
    const target = (drawn.length + random()) * (total / count);
    while (reached <= target && index < weights.length - 1) reached += weights[++index];
    drawn.push(index);
  }
  return drawn;
}

/** Moves each row off its point's mean by about `squares[row]`, since a heavy point would pass for a peak. */
function spreadOut(rows: Float64Array, dims: number, squares: number[], random: Random): void {
  let left = squares.reduce((sum, value) => sum + value, 0);
  if (left === 0) return;
  // Scatter has no direction, so the axes share it equally, but none takes more than it varies.
  const [{ axisCosts }, total, shares] = [new Group(rows, dims), left, new Float64Array(dims)];
  const narrowestFirst = [...axisCosts.keys()].sort((a, b) => axisCosts[a] - axisCosts[b]);
  narrowestFirst.forEach((axis, rank) => {
    const taken = Math.min(axisCosts[axis], left / (dims - rank));
    left -= taken;
    // The difference of two uniform draws has variance 1/6.
    shares[axis] = Math.sqrt((6 * taken) / total);
  });
  squares.forEach((square, row) => {
    const reach = Math.sqrt(square);
    for (let axis = 0; reach > 0 && axis < dims; axis++)
      rows[row * dims + axis] += reach * shares[axis] * (random() - random());
  });
}

/** Spreads each rounded value over its step, since the gaps between steps would pass for valleys. */
function undoRounding(rows: Float64Array, witnesses: number[], space: Space, random: Random): void {
  const { dims, isFlat } = space;
  const count = rows.length / dims;
  const tied = Array.from({ length: dims }, (_, axis) => axis).filter((axis) =>
    hasTie(rows, witnesses, dims, axis),
  );
  if (tied.length === 0) return;
  const width = space.measures.length;
  const values = isFlat ? rows : new Float64Array(count * width);
  for (let row = 0; !isFlat && row < count; row++) values.set(space.position(rows, row), row * width);
  for (const axis of isFlat ? tied : space.measures.keys()) {
    const column = new Float64Array(witnesses.length);
    for (let at = 0; at < column.length; at++) column[at] = values[witnesses[at] * width + axis];
    const step = stepOf(column.sort());
    for (let at = axis; step > 0 && at < values.length; at += width) values[at] += step * (random() - 0.5);
  }
  for (let row = 0; !isFlat && row < count; row++) space.embed(values.subarray(row * width), rows, row);
}

/** Whether the axis varies, and yet repeats a value. */
function hasTie(rows: Float64Array, witnesses: number[], dims: number, axis: number): boolean {
  const seen = new Set<number>();
  const stride = Math.ceil(witnesses.length / TIE_PROBE);
  for (let at = 0; at < witnesses.length; at += stride) seen.add(rows[witnesses[at] * dims + axis]);
  return seen.size > 1 && seen.size < Math.ceil(witnesses.length / stride);
}

/** The resolution of sorted values, or 0 if they show none. */
function stepOf(sorted: Float64Array): number {
  const levels: { value: number; count: number }[] = [];
  for (let from = 0, to = 1; from < sorted.length; from = to++) {
    while (to < sorted.length && sorted[to] - sorted[from] <= 1e-13 * Math.abs(sorted[from])) to++;
    if (to - from > 1) levels.push({ value: sorted[from], count: to - from });
  }
  const gaps = levels.slice(1).map(({ value }, at) => value - levels[at].value);
  const step = Float64Array.from(gaps).sort()[(gaps.length - 1) >> 1];
  const isStep = gaps.map((gap) => Math.abs(gap - step) < 0.05 * step);
  // A steady value flickers to the steps on both sides of it.
  const flickers = levels.some(
    ({ count }, at) =>
      isStep[at - 1] && isStep[at] && count > 1.5 * Math.min(levels[at - 1].count, levels[at + 1].count),
  );
  return flickers || isStep.filter(Boolean).length >= LEAST_LEVELS - 1 ? step : 0;
}

function thinRepeats(rows: Float64Array, dims: number): Float64Array {
  const count = rows.length / dims;
  const keys = new Float64Array(count);
  for (let row = 0; row < count; row++) {
    for (let axis = 0; axis < dims; axis++)
      keys[row] += (rows[row * dims + axis] - rows[axis]) / (axis + Math.PI);
  }
  const repeats = new Map<number, number>();
  for (const key of keys) repeats.set(key, (repeats.get(key) ?? 0) + 1);
  if (repeats.size === count || repeats.size <= MOST_STATES) return rows;
  const period = REPEATS_PER_READING * Int32Array.from(repeats.values()).sort()[repeats.size >> 1];
  const kept = [...keys.keys()].filter((row) => {
    const left = repeats.get(keys[row])! - 1;
    repeats.set(keys[row], left);
    return left % period === 0;
  });
  return selectRows(rows, dims, kept);
}
