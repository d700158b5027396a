// What a method is: a summary that can be added to, merged and saved, and a solver that turns a merged
// summary into a result. A method does no I/O and reads no clock. `checkMethod` holds each to the
// promises made here and in core/summary.ts.
import type { z } from 'zod';
import type { EdgeReader } from './core/edge-list.js';
import type { Space } from './core/geometry/space.js';
import type { Random } from './core/random.js';
import type { Clusters, Distance, Estimate, Solution, Table } from './core/solution.js';
import type { Readings, Summary } from './core/summary.js';

export type { Clusters, Distance, Estimate, Readings, Solution, Summary, Table };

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

/** What a method of any kind says of itself, so that no code outside its folder needs to know its name. */
export interface Declaration<Options extends z.ZodObject = z.ZodObject> {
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
  /** The method brings features to one scale itself, so their ranges do not matter. */
  scalesFeatures?(options: z.output<Options>): boolean;
}

/** A plain method sees readings, and publishes what it finds. */
export interface Method<Options extends z.ZodObject = z.ZodObject> extends Declaration<Options> {
  readonly kind?: 'plain';
  /** The names of the parties that solve each window together, if each runs a process of its own. */
  separateParties?(options: z.output<Options>): string[] | undefined;
  /** Throws a CONFIG error if the options do not suit the setting. */
  create(options: z.output<Options>, setting: Setting): Operator;
}

export function defineMethod<Options extends z.ZodObject>(method: Method<Options>): Method<Options> {
  return method;
}
