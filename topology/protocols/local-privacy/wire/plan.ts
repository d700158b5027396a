// The public plan: all that a device needs to report. It travels as JSON and is known by the SHA-256 of its
// exact bytes, to which every report is bound. So a device that was handed a plan of its own, to make its
// report stand out, sends one that the shuffler drops.
import { z } from 'zod';
import { BarycastError } from '../../../../common/errors.js';
import { type Bytes, sha256, toHex, utf8 } from '../../../../common/portable-bytes.js';
import { mechanisms } from '../../../../operators/mechanisms.js';
import type { Randomiser } from '../../../../operators/privacy/randomisers/mechanism.js';

export const PLAN_FORMAT = 1;
export const PLAN_ID_BYTES = 8;
export const KEY_ID_BYTES = 4;
const MAX_PLAN_BYTES = 256 * 1024;

export const KEY_HOLDERS = ['shuffler', 'aggregator'] as const;
export type KeyHolder = (typeof KEY_HOLDERS)[number];

export const hexBytes = (length: number): z.ZodString =>
  z.string().regex(new RegExp(`^[0-9a-f]{${2 * length}}$`), `must be ${length} bytes in lower-case hex`);

export const publicKey = z.strictObject({ id: hexBytes(KEY_ID_BYTES), publicKey: hexBytes(32) });
export type PublicKey = z.output<typeof publicKey>;

const planSchema = z
  .strictObject({
    format: z.literal(PLAN_FORMAT),
    pipeline: z.string().min(1).max(100),
    group: z.string().nullable(),
    /** The start of the first window under this plan. It stands until one with a later start. */
    fromMs: z.int(),
    everyMs: z.int().min(1),
    method: z.string().max(100),
    features: z
      .array(
        z.strictObject({
          name: z.string(),
          range: z
            .tuple([z.number(), z.number()])
            .refine(([low, high]) => low < high && Number.isFinite(high - low), 'must run from low to high'),
          /** The range is one turn. */
          wraps: z.boolean().optional(),
          /** Each has a slice of the range, in this order. */
          categories: z.array(z.string()).min(2).optional(),
          other: z.string().optional(),
        }),
      )
      .min(1),
    /** For people to read. Devices work out the true figure from `parameters`. Null if nothing bounds it. */
    epsilon: z.number().nullable(),
    parameters: z.unknown(),
    keys: z.strictObject({ shuffler: publicKey, aggregator: publicKey }),
  })
  .refine(({ fromMs, everyMs }) => fromMs % everyMs === 0, 'must start with a window')
  .refine(
    ({ keys }) => keys.shuffler.publicKey !== keys.aggregator.publicKey,
    'needs a different key for each role',
  );

export type PlanFields = z.output<typeof planSchema>;

/** A plan that has been checked. */
export interface Plan extends PlanFields {
  readonly digest: Bytes;
  /** The start of the digest, in hex. */
  readonly id: string;
  readonly randomiser: Randomiser;
}

/** The text to publish. */
export function writePlan(fields: Omit<PlanFields, 'format'>): string {
  return JSON.stringify({ format: PLAN_FORMAT, ...fields });
}

/** Takes the plan exactly as it was published. Throws a CORRUPT error unless it is sound. */
export async function readPlan(published: string | Uint8Array): Promise<Plan> {
  const invalid = (problem: string): BarycastError =>
    new BarycastError('CORRUPT', `The plan is not valid: ${problem}`);
  if (typeof published !== 'string' && !ArrayBuffer.isView(published)) {
    throw invalid('pass its text or bytes as they were published, not parsed.');
  }
  if (published.length > MAX_PLAN_BYTES) throw invalid(`it is longer than ${MAX_PLAN_BYTES} bytes.`);
  const bytes = typeof published === 'string' ? utf8(published) : new Uint8Array(published);
  let json: unknown;
  try {
    json = JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    throw invalid('it is not JSON.');
  }
  const { data: fields, error } = planSchema.safeParse(json);
  if (error) throw invalid(z.prettifyError(error));
  const randomiser = mechanisms.get(fields.method)?.(fields.parameters);
  if (!randomiser) throw invalid('this release does not know its method. Upgrade Barycast.');
  if (randomiser.dims !== fields.features.length) throw invalid('its parameters do not match its features.');
  const digest = await sha256(bytes);
  return { ...fields, digest, id: toHex(digest.subarray(0, PLAN_ID_BYTES)), randomiser };
}

export function windowStartOf({ everyMs }: PlanFields, timeMs: number): number {
  return Math.floor(timeMs / everyMs) * everyMs + 0;
}

/** Of one group's plans, the last to have started. Plans are published ahead, so that is seldom the newest. */
export function planInForce<Known extends PlanFields>(
  plans: readonly Known[],
  timeMs: number,
): Known | undefined {
  return plans.toSorted((a, b) => a.fromMs - b.fromMs).findLast(({ fromMs }) => fromMs <= timeMs);
}

export interface KnownPlan extends Plan {
  readonly text: string;
}
