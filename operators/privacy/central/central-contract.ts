// What a centrally private method is: a trusted summary of a window's readings, and a release that reads it
// only through a Curator. One summary holds all groups, so that a device can be made to count in one.
import { z } from 'zod';
import { duration } from '../../../common/duration.js';
import type {
  Declaration,
  Operator,
  Readings,
  Setting,
  Solution,
  SolveContext,
  Summary,
} from '../../contract.js';
import type { Guarantee } from '../accountant/composition.js';
import type { ErrorCase, ErrorModel } from '../errors/error-model.js';
import { expectedCount } from '../local/local-contract.js';
import type { Curator } from './curator.js';

export interface GroupedReadings extends Readings {
  /** Each reading's place among the declared groups. Absent if there are none. */
  readonly groups?: Uint16Array;
}

export interface CentralSetting extends Setting {
  /** Readings come with `devices`. Otherwise each is a unit of its own. */
  readonly namesDevices: boolean;
  /** How many windows a reading is in. They share the budget. */
  readonly overlap: number;
}

export interface CentralOperator<S extends Summary = Summary> extends Operator<S> {
  /** Sentences for the user, from the settings alone. */
  readonly warnings: readonly string[];
  /** What so many releases reveal together of a unit that is in all of them. */
  costOf(releases: number): Guarantee;
  /** Begins one release of a window. Call the result once for each declared group, with its place. */
  release(summary: S, curator: Curator): (group: number, context: SolveContext) => Promise<Solution>;
}

export interface CentralMethod<Options extends z.ZodObject = z.ZodObject> extends Declaration<Options> {
  readonly kind: 'central';
  /** Throws a CONFIG error if the options do not suit the setting. */
  create(options: z.output<Options>, setting: CentralSetting): CentralOperator;
  errorModel(given: ErrorCase<z.output<Options>>): ErrorModel;
}

export function defineCentralMethod<Options extends z.ZodObject>(
  method: Omit<CentralMethod<Options>, 'kind'>,
): CentralMethod<Options> {
  return { ...method, kind: 'central' };
}

/** The options that every central method has, and that its stages read. */
export const centralOptions = z.strictObject({
  epsilon: z.number().min(0.001).max(64).describe('The most that a window may reveal of one unit.'),
  delta: z
    .number()
    .refine(
      (delta) => delta === 0 || (delta >= 1e-30 && delta <= 0.01),
      'must be 0, or from 1e-30 to 0.01: it is the chance that epsilon fails',
    )
    .default(1e-6)
    .describe('The chance that epsilon fails. Keep it well under 1 / expectedCount.'),
  expectedCount,
  unit: z
    .enum(['device', 'event'])
    .default('device')
    .describe('What is hidden: all that a device sent in a window, or one reading.'),
  totalEpsilon: z
    .number()
    .positive()
    .optional()
    .describe('Publishing stops before privacy.spent would pass this.'),
  publishAfter: duration
    .optional()
    .describe(
      'How long after its grace a window is published, which hides how long it took to solve. Default: a tenth of window.every, up to 1m.',
    ),
});

export type CentralOptions = z.output<typeof centralOptions>;
