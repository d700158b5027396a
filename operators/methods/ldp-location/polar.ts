// A position as its direction from the reference, in turns, and how far along the way to the boundary it is.
import type { Pair, Region } from './parameters.js';

const TURN = 2 * Math.PI;

/** From the reference to the boundary, in lengths of the longer side. */
export function reachOf({ sides, reference, isDisc }: Region, turns: number): number {
  if (isDisc) return Math.min(...sides) / 2;
  const along = (axis: number, step: number): number =>
    (sides[axis] * (step > 0 ? 1 - reference[axis] : reference[axis])) / Math.abs(step);
  return Math.min(along(0, Math.cos(TURN * turns)), along(1, Math.sin(TURN * turns)));
}

/** `point` is in the unit box. */
export function toPolar(region: Region, point: ArrayLike<number>): Pair {
  const { sides, reference } = region;
  const [a, b] = [0, 1].map((axis) => (point[axis] - reference[axis]) * sides[axis]);
  const turns = (Math.atan2(b, a) / TURN + 1) % 1;
  return [turns, Math.min(1, Math.hypot(a, b) / reachOf(region, turns))];
}

/** Uses the reach along the direction that it is given, never the true one, which would give that away. */
export function fromPolar(region: Region, [turns, relative]: Pair): Pair {
  const { sides, reference } = region;
  const distance = relative * reachOf(region, turns);
  const along = (axis: number, step: number): number =>
    Math.min(1, Math.max(0, reference[axis] + (distance * step) / sides[axis]));
  return [along(0, Math.cos(TURN * turns)), along(1, Math.sin(TURN * turns))];
}
