import { z } from 'zod';

const UNIT_MS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };
const DURATION = /^(\d+(?:\.\d+)?) ?(ms|s|m|h|d|w)$/;
const EXPECTED = 'must be a duration with a unit, such as 500ms, 30s, 15m, 2h, 1d or 1w';

/** Text such as "15m", parsed to whole milliseconds. */
export const duration = z
  .string({ error: (issue) => (issue.input === undefined ? undefined : EXPECTED) })
  .regex(DURATION, EXPECTED)
  .transform((text) => {
    const [, amount, unit] = DURATION.exec(text)!;
    return Math.round(Number(amount) * UNIT_MS[unit as keyof typeof UNIT_MS]);
  })
  .refine((ms) => ms <= 36_500 * UNIT_MS.d, 'must be at most 100 years');

export const positiveDuration = duration.refine((ms) => ms > 0, 'must be at least 1ms');

/** A duration that may have a minus before it. */
export const signedDuration = z.string({ error: EXPECTED }).transform((text, context) => {
  const { data: ms = NaN, error } = duration.safeParse(text.replace(/^[-+]/, ''));
  if (error) context.addIssue(error.issues[0].message);
  return text.startsWith('-') ? 0 - ms : ms;
});

export function formatDuration(ms: number): string {
  const [unit, size] = Object.entries(UNIT_MS).findLast(([name, size]) => name !== 'w' && ms % size === 0)!;
  return ms === 0 ? '0s' : `${ms / size}${unit}`;
}
