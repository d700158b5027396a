// What a device has spent, and the reports that it may have to send again.
import { z } from 'zod';
import { BarycastError } from '../../../../common/errors.js';
import type { Residuals } from '../../../../operators/privacy/randomisers/residuals.js';
import type { PlanFields } from '../wire/plan.js';

const LEDGER_FORMAT = 1;
/** For each pipeline. */
export const KEPT_REPORTS = 4;
/** Spending is counted in whole millionths, rounded up, so that sums are exact. */
export const MICROS = 1e6;

const sentReport = z.strictObject({
  pipeline: z.string(),
  windowStartMs: z.int(),
  hex: z.string().regex(/^([0-9a-f]{2})+$/),
});
const ledgerSchema = z.strictObject({
  format: z.literal(LEDGER_FORMAT),
  /** Infinite once a report had no bound, which JSON writes as null. */
  spentMicros: z
    .int()
    .min(0)
    .nullable()
    .transform((micros) => micros ?? Infinity),
  sent: z.array(sentReport),
  /** By method and pipeline, for plans that ask for one. Saved with the report that it is left from. */
  residuals: z.array(z.tuple([z.string(), z.array(z.number())])).optional(),
});

export type SentReport = z.output<typeof sentReport>;
export type Ledger = z.output<typeof ledgerSchema>;

export function parseLedger(text: string | null | undefined): Ledger {
  if (text === null || text === undefined) return { format: LEDGER_FORMAT, spentMicros: 0, sent: [] };
  try {
    return ledgerSchema.parse(JSON.parse(text));
  } catch {
    throw new BarycastError(
      'STATE',
      "The device's stored budget is damaged or from a later release, so it cannot report.",
    );
  }
}

/** Throws for a window so old that its report may have been forgotten: a second one would spend twice. */
export function findSent({ sent }: Ledger, pipeline: string, windowStartMs: number): SentReport | undefined {
  const kept = sent.filter((report) => report.pipeline === pipeline);
  if (kept.length >= KEPT_REPORTS && kept.every((report) => report.windowStartMs > windowStartMs)) {
    throw new BarycastError(
      'STATE',
      `The device has reported in ${KEPT_REPORTS} later windows, so this one is closed to it.`,
    );
  }
  return kept.find((report) => report.windowStartMs === windowStartMs);
}

type Purpose = Pick<PlanFields, 'method' | 'pipeline'>;

/** One method may send in the clear what another keeps private, so a residual never passes between them. */
export const residualOwner = ({ method, pipeline }: Purpose): string => `${method} ${pipeline}`;

/** Without any that the plan's pipeline left under another method. */
export function residualsOf({ residuals = [] }: Ledger, plan: Purpose): Residuals {
  const isStale = (owner: string): boolean =>
    owner !== residualOwner(plan) && owner.slice(owner.indexOf(' ') + 1) === plan.pipeline;
  return new Map(
    residuals
      .filter(([owner]) => !isStale(owner))
      .map(([owner, unsent]) => [owner, Float64Array.from(unsent)]),
  );
}

export function withResiduals(ledger: Ledger, residuals: Residuals): Ledger {
  const stored = [...residuals].map(([pipeline, unsent]): [string, number[]] => [pipeline, [...unsent]]);
  return { ...ledger, residuals: stored.length > 0 ? stored : undefined };
}

export function withSent(ledger: Ledger, report: SentReport, micros: number): Ledger {
  const kept = [report, ...ledger.sent.filter(({ pipeline }) => pipeline === report.pipeline)]
    .sort((a, b) => b.windowStartMs - a.windowStartMs)
    .slice(0, KEPT_REPORTS);
  const others = ledger.sent.filter(({ pipeline }) => pipeline !== report.pipeline);
  return { ...ledger, spentMicros: ledger.spentMicros + micros, sent: [...others, ...kept] };
}
