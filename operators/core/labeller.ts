import type { WeightedPoints } from './geometry/points.js';
import type { Table } from './solution.js';

/** Labels readings for a method under which the nearest centroid is not always a reading's own. */
export interface Labeller {
  /** The field that it needs of each reading, beside the features. */
  readonly attribute: string;
  /** The cluster for a reading with these squared distances. Undefined leaves it to the nearest. */
  label(value: string, squares: Float64Array): number | undefined;
  /** The lowest and highest of a value's share of a cluster over its overall share, among the labels so far. */
  balance(): [number, number];
  /** A labeller that suits these very readings, which are to be labelled next. */
  fittedTo(readings: WeightedPoints, values: readonly string[], centres: Float64Array): Promise<Labeller>;
}

/** Takes an update's tables and the ids of its clusters. With `isReplay`, the readings are of its own window. */
export type LabellerClass = new (
  tables: Record<string, Table>,
  ids: readonly number[],
  isReplay: boolean,
) => Labeller;
