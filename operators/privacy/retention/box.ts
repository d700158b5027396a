// A box around a reading in which its label does not change, after chapter 7 of Zheng, "Local Differential
// Privacy: Refined Mechanism Design and Utility Analysis". The search only ever returns a box that passed.
import { greatestSatisfying } from '../accountant/planner.js';

/** Within the unit box, ends included. */
export interface Box {
  readonly low: Float64Array;
  readonly high: Float64Array;
}

export type BoxTest = (box: Box) => boolean;

export function cubeAround(reading: Float64Array, radius: number): Box {
  return {
    low: reading.map((value) => Math.max(0, value - radius)),
    high: reading.map((value) => Math.min(1, value + radius)),
  };
}

/** The most boxes that `safeRadius`, or one face of `grown`, tests. */
export const testsPerSearch = (tolerance: number): number => 1 + Math.ceil(-Math.log2(tolerance));

function furthest(holds: (step: number) => boolean, most: number, tolerance: number): number {
  return most === 0 || holds(most) ? most : greatestSatisfying(holds, 0, most, tolerance);
}

/** Half the side of the largest safe cube. */
export function safeRadius(reading: Float64Array, isSafe: BoxTest, tolerance: number): number {
  return furthest((radius) => isSafe(cubeAround(reading, radius)), 1, tolerance);
}

/** Pushes each face in turn as far as is safe. */
export function grown(start: Box, isSafe: BoxTest, tolerance: number): Box {
  const box = { low: start.low.slice(), high: start.high.slice() };
  const push = (faces: Float64Array, axis: number, edge: number): void => {
    const from = faces[axis];
    const room = Math.abs(edge - from);
    const moveBy = (step: number): Box => {
      faces[axis] = step === room ? edge : from + Math.sign(edge - from) * step;
      return box;
    };
    moveBy(furthest((step) => isSafe(moveBy(step)), room, tolerance));
  };
  for (let axis = 0; axis < box.low.length; axis++) {
    push(box.low, axis, 0);
    push(box.high, axis, 1);
  }
  return box;
}
