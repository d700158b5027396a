// What a thread can be asked to do with its share of the points. Requests and answers are plain data.
import type { WeightedPoints } from '../geometry/points.js';
import type { BlockTotals } from './assignment.js';
import type { PointSet } from './point-set.js';

export interface ShardData {
  readonly points: WeightedPoints;
  readonly blockRows: number;
}

export interface Requests {
  assign: { centres: Float64Array };
  addCentres: { centres: Float64Array; firstNew: number };
  distances: undefined;
  labels: undefined;
}

export interface Answers {
  assign: BlockTotals;
  addCentres: void;
  distances: Float64Array;
  labels: Int32Array;
}

export type Task = keyof Requests;

const tasks: { [T in Task]: (set: PointSet, request: Requests[T]) => Answers[T] } = {
  assign: (set, { centres }) => set.assignBlocks(centres),
  addCentres: (set, { centres, firstNew }) => set.addCentres(centres, firstNew),
  distances: (set) => set.distances().slice(),
  labels: (set) => set.labels().slice(),
};

export function perform<T extends Task>(set: PointSet, task: T, request: Requests[T]): Answers[T] {
  return tasks[task](set, request);
}
