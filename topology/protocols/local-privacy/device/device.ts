// A device trusts neither the plan nor the servers with its budget: it sets its own limits and keeps its own books.
import { z } from 'zod';
import { BarycastError } from '../../../../common/errors.js';
import { type Bytes, fromHex, toHex } from '../../../../common/portable-bytes.js';
import { tierWithin } from '../../../../operators/privacy/local/tiers.js';
import { secureCoins } from '../../../../operators/privacy/noise/coins.js';
import { randomiseAs, type Residuals } from '../../../../operators/privacy/randomisers/residuals.js';
import { withToken } from '../../../../operators/privacy/randomisers/tokens.js';
import { reportSealerFor } from '../wire/envelope.js';
import {
  hexBytes,
  type Plan,
  planInForce,
  readPlan,
  type KeyHolder,
  KEY_HOLDERS,
  windowStartOf,
} from '../wire/plan.js';
import { pointOf, type Reading } from '../wire/reading-point.js';
import { tokenAmong } from '../wire/token.js';
import {
  findSent,
  MICROS,
  parseLedger,
  residualOwner,
  residualsOf,
  withResiduals,
  withSent,
} from './device-ledger.js';
import { type DeviceStorage, exclusively } from './device-storage.js';
import { checkItemCeilings } from './item-ceilings.js';

export interface DeviceOptions {
  /** The most that one report may spend. Of a plan's tiers, the device takes the dearest within it. */
  readonly maxEpsilon: number;
  /** By category, the loosest budget that a plan may give it. With unprotected categories, `maxEpsilon` must be Infinity. */
  readonly maxItemEpsilon?: Readonly<Record<string, number>>;
  /** For joint response: the private key from `newTokenKey`. */
  readonly tokenKey?: string;
  /** The most that all reports may ever spend together. Infinity for no limit. */
  readonly totalEpsilon: number;
  readonly storage: DeviceStorage;
  /** Public keys in hex. A plan that names another for the role is refused. List the next key before a rotation. */
  readonly pinnedKeys?: Partial<Record<KeyHolder, readonly string[]>>;
  /** Accepts a plan whose reports carry a lasting pseudonym, and so form a track. */
  readonly allowTracks?: boolean;
}

/** A plan's text or bytes, exactly as published. */
export type PublishedPlan = string | Uint8Array;

const pins = z.array(hexBytes(32)).min(1).optional();
const limit = z.union([z.number().positive(), z.literal(Infinity)], 'must be a number above 0, or Infinity');
const optionsSchema = z.strictObject({
  maxEpsilon: limit,
  totalEpsilon: limit,
  maxItemEpsilon: z.record(z.string(), limit).optional(),
  tokenKey: hexBytes(32).optional(),
  storage: z.custom<DeviceStorage>(
    (given) =>
      ['load', 'save'].every(
        (name) => typeof (given as Record<string, unknown> | undefined)?.[name] === 'function',
      ),
    'must have load and save',
  ),
  pinnedKeys: z.strictObject({ shuffler: pins, aggregator: pins }).optional(),
  allowTracks: z.boolean().optional(),
});

export class Device {
  readonly #options: DeviceOptions;

  constructor(options: DeviceOptions) {
    const { data, error } = optionsSchema.safeParse(options);
    if (error)
      throw new BarycastError('CONFIG', `The device's options are not valid: ${z.prettifyError(error)}`);
    this.#options = data;
  }

  /**
   * The report for the window that holds `timeMs`, under the one of `plans` that is then in force. Asking again
   * for the same pipeline and window gives the same bytes at no cost, whatever the reading or plan. Whether it
   * throws never depends on the reading. `tokens` are those dealt to the device, if the plan is for joint response.
   */
  async report(
    plans: PublishedPlan | readonly PublishedPlan[],
    reading: Reading,
    timeMs = Date.now(),
    tokens: readonly Uint8Array[] = [],
  ): Promise<Bytes> {
    const offered = await choosePlan([plans].flat(), timeMs);
    const windowStartMs = windowStartOf(offered, timeMs);
    const token = await tokenAmong(tokens, this.#options.tokenKey, offered, windowStartMs);
    const plan = {
      ...offered,
      randomiser: withToken(tierWithin(offered.randomiser, this.#options.maxEpsilon), token),
    };
    const { storage, totalEpsilon } = this.#options;
    return exclusively(storage, async () => {
      const ledger = parseLedger(await storage.load());
      const sent = findSent(ledger, plan.pipeline, windowStartMs);
      if (sent) return fromHex(sent.hex);

      this.#checkPlan(plan);
      checkItemCeilings(plan, this.#options.maxItemEpsilon);
      const micros = Math.ceil(plan.randomiser.epsilon * MICROS);
      if ((ledger.spentMicros + micros) / MICROS > totalEpsilon) {
        throw new BarycastError(
          'LIMIT',
          `The device has spent ${ledger.spentMicros / MICROS} of its totalEpsilon of ${totalEpsilon}, and a report needs ${micros / MICROS}.`,
        );
      }
      const residuals = residualsOf(ledger, plan);
      const report = await makeReport(plan, reading, windowStartMs, residuals);
      // Saved before anyone sees it, so that a crash cannot lead to a second report.
      await storage.save(
        JSON.stringify(
          withSent(
            withResiduals(ledger, residuals),
            { pipeline: plan.pipeline, windowStartMs, hex: toHex(report) },
            micros,
          ),
        ),
      );
      return report;
    });
  }

  /** The sum of the epsilons of all reports so far. */
  spentEpsilon(): Promise<number> {
    const { storage } = this.#options;
    return exclusively(storage, async () => parseLedger(await storage.load()).spentMicros / MICROS);
  }

  #checkPlan({ randomiser: { epsilon, namesDevice }, keys }: Plan): void {
    const { maxEpsilon, pinnedKeys, allowTracks } = this.#options;
    if (namesDevice && !allowTracks) {
      throw new BarycastError(
        'CONFIG',
        "The plan would link this device's reports into a track, and the device does not have allowTracks.",
      );
    }
    if (!(epsilon <= maxEpsilon)) {
      throw new BarycastError(
        'LIMIT',
        `The plan spends an epsilon of ${epsilon}, and the device's maxEpsilon is ${maxEpsilon}.`,
      );
    }
    for (const role of KEY_HOLDERS) {
      if (pinnedKeys?.[role]?.includes(keys[role].publicKey) === false) {
        throw new BarycastError(
          'CONFIG',
          `The plan names a key for the ${role} that is not among the device's pinnedKeys.`,
        );
      }
    }
  }
}

async function choosePlan(published: PublishedPlan[], timeMs: number): Promise<Plan> {
  if (!Number.isSafeInteger(Math.floor(timeMs)))
    throw new BarycastError('CONFIG', 'The time must be in milliseconds since 1970.');
  const plans = await Promise.all(published.map(readPlan));
  if (plans.some(({ pipeline, group }) => pipeline !== plans[0].pipeline || group !== plans[0].group)) {
    throw new BarycastError('CONFIG', 'The plans must all be for one pipeline and group.');
  }
  const plan = planInForce(plans, timeMs);
  if (!plan)
    throw new BarycastError('CONFIG', 'No plan is in force yet. Keep each plan until the next one starts.');
  return plan;
}

async function makeReport(
  plan: Plan,
  reading: Reading,
  windowStartMs: number,
  residuals: Residuals,
): Promise<Bytes> {
  const coins = secureCoins();
  const randomised = randomiseAs(
    residualOwner(plan),
    residuals,
    plan.randomiser,
    pointOf(plan.features, reading, coins),
    coins,
  );
  try {
    return await (
      await reportSealerFor(plan)
    )(randomised, windowStartMs);
  } catch (cause) {
    throw new BarycastError(
      'CORRUPT',
      "Cannot seal to the plan's keys: one is not valid, or this runtime has no X25519.",
      { cause },
    );
  }
}
