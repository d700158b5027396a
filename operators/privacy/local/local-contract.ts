// What a locally private method is: public parameters for each window, a randomiser that devices run under
// them (mechanism.ts), a summary of the reports (report-summary.ts), and a solver. Whatever the solver does
// with reports is post-processing, so privacy rests on the randomiser alone.
import { z } from 'zod';
import type { Declaration, Setting, Solution, SolveContext } from '../../contract.js';
import type { Space } from '../../core/geometry/space.js';
import type { Random } from '../../core/random.js';
import type { Table } from '../../core/solution.js';
import type { ErrorCase, ErrorModel } from '../errors/error-model.js';
import type { Mechanism } from '../randomisers/mechanism.js';
import type { PointNoise } from '../retention/noise.js';
import type { ReportSummary } from '../summaries/report-summary.js';

/** Noise outweighs the signal, so the window has no result. */
export interface Swamped {
  /** A sentence for the user. */
  readonly swamped: string;
  readonly details: Record<string, number>;
}

/** Weights are estimated numbers of devices. Cost and radii describe the decoded points, not the readings. */
export type LocalSolution = Solution | Swamped;

/**
 * For a method whose windows are the rounds that train one model, which it keeps in `Solution.memory`. The
 * shuffler then releases only reports under the plan of their own window.
 */
export interface Training {
  /** A file that has no windows is dealt into rounds of about this many devices. */
  readonly roundSize: number;
  /** The model as it stands, for a window with no reports: the last update must always hold it. */
  standing(memory: Uint8Array): Solution;
}

/** `Parameters` is small, public JSON. Reports and summaries made under different ones never mix. */
export interface LocalOperator<Parameters = unknown> {
  /** Some readings are unprotected by choice, so `operator.epsilon` does not bound a report. */
  readonly isUnbounded?: boolean;
  firstParameters(random: Random): Parameters;
  /** For a later window, given the solution of one that ran under `used`. Keeps epsilon and the report length. */
  nextParameters(used: Parameters, solution: LocalSolution, random: Random): Parameters;
  /** Throws unless `parameters` are this method's, such as those of a stored plan. */
  open(parameters: unknown): ReportSummary<Parameters>;
  /** Throws a BarycastError on damaged bytes. A snapshot holds its own parameters. */
  restore(snapshot: Uint8Array): ReportSummary<Parameters>;
  /** Must not change the summary. May run in any thread, and again after a crash. */
  solve(summary: ReportSummary<Parameters>, context: SolveContext): Promise<LocalSolution>;
  readonly training?: Training;
}

export interface LocalMethod<Options extends z.ZodObject = z.ZodObject> extends Declaration<Options> {
  readonly kind: 'local';
  /** The device's half. mechanisms.ts lists it again, so that devices load no solver. */
  readonly mechanism: Mechanism;
  /** Features may have `categories`, which `Space.labels` lists. Other methods are never given one. */
  readonly takesCategories?: boolean;
  /** The estimates are a model's weights, and so not in the units of the features that they are named after. */
  readonly estimatesAreWeights?: boolean;
  /** For a method whose devices may need tokens from the shuffler. `setting` tells the user when they do. */
  readonly tokens?: { readonly setting: string; areDealt(options: z.output<Options>): boolean };
  /** Throws a CONFIG error if the options do not suit the setting. */
  create(options: z.output<Options>, setting: Setting): LocalOperator;
  errorModel(given: ErrorCase<z.output<Options>>): ErrorModel;
  /** If a report under these parameters is itself a randomised reading: the noise in it. */
  reportNoise?(parameters: unknown): PointNoise | undefined;
  /** Draws made-up rows, in the order of the features, from an update's tables. Undefined if they hold no model. */
  rowSampler?(
    tables: Record<string, Table>,
    space: Space,
  ): ((random: Random) => (string | number)[]) | undefined;
}

export function defineLocalMethod<Options extends z.ZodObject>(
  method: Omit<LocalMethod<Options>, 'kind'>,
): LocalMethod<Options> {
  return { ...method, kind: 'local' };
}

export const localEpsilon = z.number().min(0.01).max(64).describe('The most that one report may reveal.');

export const expectedCount = z
  .int()
  .min(1)
  .describe('A public guess at the number of devices in a window. It affects accuracy, never privacy.');
