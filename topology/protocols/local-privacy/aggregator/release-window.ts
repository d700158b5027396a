import type { Privacy } from '../../../../operators/core/solution.js';
import { asSolution, withheld } from '../../../../operators/privacy/local/release.js';
import type { BatchGuarantee } from '../../../../operators/privacy/local/tiers.js';
import { standingModel } from '../../../../operators/privacy/local/training.js';
import type { Job } from '../../../pipeline/compile.js';
import { type GroupWindow, publish, type Published } from '../../../stages/publish.js';

/** One group's shuffled window, as plain data that can be sent to a thread. */
export interface ReleaseRequest extends Omit<GroupWindow, 'count'>, Pick<BatchGuarantee, 'tables'> {
  /** The summary of the valid reports, or why there is no result. */
  readonly reports: Uint8Array | string;
  readonly privacy: Privacy;
}

export interface Released extends Published {
  /** For a later plan. Undefined if the window says nothing new. */
  readonly nextParameters?: unknown;
}

export async function releaseWindow(
  job: Job,
  { reports, privacy, tables, ...window }: ReleaseRequest,
): Promise<Released> {
  const local = job.local!;
  let nextParameters: unknown;
  const published = await publish(job, { ...window, count: 0 }, async (context) => {
    if (typeof reports === 'string') {
      const { memory, random } = context;
      const standing = standingModel(local, memory, reports);
      if (standing) nextParameters = local.nextParameters(local.firstParameters(random), standing, random);
      return { ...(standing ?? withheld(reports)), memory, release: { count: null, privacy } };
    }
    const summary = local.restore(reports);
    const solution = await local.solve(summary, context);
    nextParameters = local.nextParameters(summary.parameters, solution, context.random);
    return { ...asSolution(solution, context.memory, tables), release: { count: summary.count, privacy } };
  });
  return { ...published, nextParameters };
}
