// What a method is: a summary that can be added to, merged and saved, and a solver that turns a merged
// summary into a result. A method does no I/O and reads no clock. test/conformance holds each to the
// promises below.
import { z } from 'zod';
import type { Space } from './core/geometry/space.js';
import type { Random } from './core/random.js';
import type { EdgeReader } from './methods/graph/network.js';
import type { Privacy } from './privacy/local/release.js';

/** A batch of readings in columns. The arrays are reused: copy what you keep. */
export interface Readings {
  readonly dims: number;
  /** Row after row, `dims` finite coordinates each, as the Space embeds them. */
  readonly coordinates: Float64Array;
  readonly timesMs: Float64Array;
  /** Only for a method that counts devices, and if the pipeline names their field. */
  readonly devices?: string[];
  /** Only for a method with an `attribute`: each reading's value of it, never empty. */
  readonly attributes?: string[];
}

export interface Summary {
  /** Adds rows `from` up to but not including `to`. How rows are split over calls must change nothing. */
  add(readings: Readings, from: number, to: number): void;
  /** Takes in another summary of the same group, which stays as it was. Callers keep a fixed order. */
  merge(other: this): void;
  /** Bytes from which `Operator.restore` continues exactly as this summary would. They start with a format number. */
  snapshot(): Uint8Array;
  /** What the group's next pane on this partition starts from. Must not change the summary. */
  carry?(): Uint8Array;
  /** Frees kernel memory. The owner calls it once, last. */
  dispose(): void;
}

export interface PaneContext {
  /** Differs for each pipeline seed, group, pane and partition. */
  readonly seed: string;
  /** From `Summary.carry` of the pane that was opened before this one. */
  readonly carried?: Uint8Array;
}

export interface SolveContext {
  /** Undefined for a file that is clustered whole. */
  readonly window?: { readonly startMs: number; readonly endMs: number };
  readonly random: Random;
  /** The centres last published for this group, row after row. */
  readonly previousCentres?: Float64Array;
  /** `Solution.memory` of this group's last window. */
  readonly memory?: Uint8Array;
}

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

export interface Operator<S extends Summary = Summary> {
  /** Called before a run that solves, so that a bad file or an update too large stops it at once. */
  prepare?(maxUpdateBytes: number): Promise<void>;
  open(pane: PaneContext): S;
  /** Throws a BarycastError on damaged bytes. Opens every format that a release has written. */
  restore(snapshot: Uint8Array): S;
  /** Must not change the summary. May run in any thread, and again after a crash. */
  solve(summary: S, context: SolveContext): Promise<Solution>;
}

export interface Setting {
  readonly space: Space;
  /** The length of a pane. Undefined for a file that is clustered whole. */
  readonly everyMs?: number;
  readonly readEdges?: EdgeReader;
  /** For a local method that publishes a loss of its own: `privacy.assumedCorrupt`. */
  readonly assumedCorrupt?: number;
}

export interface Method<Options extends z.ZodObject = z.ZodObject> {
  /** The `operator` section of a pipeline file: a strict object with a literal `method`. */
  readonly options: Options;
  /** The options under which stored summaries or memory would mean something else. A change stops a restart. */
  readonly stateOptions: readonly string[];
  /** The solver keeps its own past, so a window must be one pane. */
  readonly remembers?: boolean;
  /** Every reading comes with its device: the pipeline's `device` field, or else the message key. */
  readonly needsDevices?: boolean;
  /** The options that name a file. Their paths are made absolute, in place. */
  files?(options: z.output<Options>): { file: string }[];
  /** A field, by name or column number, that is no coordinate and reaches summaries as `Readings.attributes`. */
  attribute?(options: z.output<Options>): string | number;
  /** Throws a CONFIG error if the options do not suit the setting. */
  create(options: z.output<Options>, setting: Setting): Operator;
}

export function defineMethod<Options extends z.ZodObject>(method: Method<Options>): Method<Options> {
  return method;
}

export const MAX_K = 10_000;

export const clusterCount = z.int().min(1).max(MAX_K).describe('The number of clusters.');
