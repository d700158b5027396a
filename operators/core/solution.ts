// What a solver finds in a window. contract.ts has the rest of a method.

export interface Clusters {
  /** Row after row, each a point that `Space.project` leaves in place. */
  readonly centres: Float64Array;
  readonly weights: Float64Array;
  /** Root mean square distance to the centre. */
  readonly radii: Float64Array;
  /** From a method that follows its clusters by something other than their centres. */
  readonly ids?: readonly number[];
  /** For a method with an `attribute`: the share of each cluster's weight that has each value. */
  readonly shares?: Record<string, number>[];
}

/** A statistic, in the sensor's units or as a share. */
export interface Estimate {
  readonly name: string;
  readonly value: number;
  /** Null where none is known. */
  readonly standardError: number | null;
}

/** A result that is neither a cluster nor a single figure, such as a density map. */
export interface Table {
  readonly columns: string[];
  readonly rows: (number | string | null)[][];
}

/** How far a reading is from a centre. `great-circle` is along the globe, where `euclidean` takes the chord. */
export type Distance = 'euclidean' | 'manhattan' | 'great-circle';

/** The guarantee under which a private window is published. */
export interface Privacy {
  readonly epsilon: number;
  readonly delta: number;
  /** `local` when shuffling earns nothing, because one process holds both keys. */
  readonly model: 'shuffle' | 'local' | 'central';
  readonly unit: 'device' | 'event';
  /** Null under central privacy. */
  readonly localEpsilon: number | null;
  /** Epsilon and delta added up over all windows so far, for a device that was in the smallest crowd of each. */
  readonly spent: number;
  readonly spentDelta: number;
  readonly simulated: boolean;
}

export interface Solution {
  readonly clusters: Clusters;
  /** The method's objective, summed over the window's readings. */
  readonly cost: number;
  /** What the solver keeps for the group's next window. Starts with a format number. */
  readonly memory?: Uint8Array;
  /** Figures of this method alone, published as they are. */
  readonly details?: Record<string, number>;
  readonly estimates?: Estimate[];
  /** By name. The whole update must fit one Kafka message. */
  readonly tables?: Record<string, Table>;
  /** Tables whose first column is a row of `clusters`, which is published as that cluster's id. */
  readonly clusterTables?: Record<string, Table>;
  /** Euclidean unless given. */
  readonly distance?: Distance;
  /** Sentences for the user, such as why there is no cluster. */
  readonly notes?: string[];
  /** The window has no result. Clusters keep their ids for the next. */
  readonly isWithheld?: boolean;
  /** For a private method: the count that may be published, and the guarantee. Cost and radii are then not published. */
  readonly release?: { readonly count: number | null; readonly privacy: Privacy };
}
