import type { Distance, Estimate, Table } from '../../operators/contract.js';
import type { Measure } from '../../operators/core/geometry/space.js';
import type { Privacy } from '../../operators/core/solution.js';
import type { Change } from '../../operators/core/tracking/follow.js';

export type { Change, Distance, Estimate, Measure, Privacy, Table };

export interface Centroid {
  /** Kept from window to window, and never reused within a generation. */
  readonly id: number;
  /** In the sensor's units, in the order of `features`. */
  readonly position: number[];
  readonly weight: number;
  /** Root mean square distance of the cluster's readings, in the pipeline's metric. Null if private. */
  readonly radius: number | null;
  /** Only from a method with an `attribute`: the share of the weight that has each value. */
  readonly shares?: Record<string, number>;
}

/** The result for one group and window. schemas/update.avsc describes the same record. */
export interface Update {
  readonly pipeline: string;
  readonly group: string | null;
  readonly method: string;
  /** Rises after a reset, or when a group returns after it expired. Ids and `sequence` then start again. */
  readonly generation: number;
  /** Counts the group's updates from 0. */
  readonly sequence: number;
  /** Null for a file that is clustered whole. */
  readonly window: { readonly start: string; readonly end: string } | null;
  readonly features: string[];
  /** How each feature is measured. */
  readonly metric: readonly Measure[];
  /** Null for a private window that was suppressed. */
  readonly count: number | null;
  /** Null if private. */
  readonly cost: number | null;
  readonly centroids: Centroid[];
  readonly changes: Change[];
  /** Figures that belong to one method. */
  readonly details: Record<string, number>;
  readonly notes: string[];
  readonly privacy: Privacy | null;
  readonly distance: Distance;
  /** Of a statistics method. */
  readonly estimates: Estimate[];
  /** Larger results that belong to one method, by name. */
  readonly tables: Record<string, Table>;
}
