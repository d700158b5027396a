import type { z } from 'zod';
import { messageOf } from '../../../common/errors.js';
import type { Method } from '../../../operators/contract.js';
import { nameOfLent } from '../../pipeline/methods.js';
import { type CheckName, METHOD_CHECKS } from './method-checks.js';
import { MethodTrial, type TrialSettings } from './method-trial.js';

export interface CheckMethodOptions extends TrialSettings {
  /** Checks that the method is known not to meet. */
  readonly skip?: readonly CheckName[];
}

/**
 * Holds a method to the promises that exactly-once results rest on, and returns the names of the checks. Throws
 * an error with a line for each that fails. `operator` holds the method's options, as a pipeline file would.
 */
export async function checkMethod<Options extends z.ZodObject>(
  method: Method<Options>,
  operator: Partial<z.input<Options>> = {},
  { skip = [], ...settings }: CheckMethodOptions = {},
): Promise<CheckName[]> {
  const lent = method as unknown as Method;
  const name = nameOfLent(lent);
  const trial = new MethodTrial({ ...operator, method: name }, settings, lent);
  const checks = (Object.keys(METHOD_CHECKS) as CheckName[]).filter((check) => !skip.includes(check));
  const failures: Error[] = [];
  for (const check of checks) {
    try {
      await METHOD_CHECKS[check](trial);
    } catch (cause) {
      failures.push(new Error(`${check}: ${messageOf(cause)}`, { cause }));
    } finally {
      trial.dispose();
    }
  }
  if (failures.length === 0) return checks;
  const lines = failures.map(({ message }) => `\n- ${message}`).join('');
  throw new AggregateError(
    failures,
    `The method ${name} fails ${failures.length} of ${checks.length} checks:${lines}`,
  );
}
