// The terminal uses these too, so nothing here may need a document.
import type { Estimate } from '../../../updates/update.js';

/** The 95% interval, where a standard error is known. */
export function intervalOf({ value, standardError }: Estimate): number[] | undefined {
  return standardError === null ? undefined : [value - 1.96 * standardError, value + 1.96 * standardError];
}

/** Enough significant digits to tell the ends of the interval apart, even for a latitude. */
export function digitsOf({ value, standardError }: Estimate): number {
  const needed = standardError ? 2 + Math.floor(Math.log10(Math.abs(value) / standardError)) : 0;
  return Math.min(12, Math.max(4, needed));
}
