import type { Privacy } from '../../operators/core/solution.js';
import { type Curator, curatorWith } from '../../operators/privacy/central/curator.js';
import { secureCoins } from '../../operators/privacy/noise/coins.js';
import type { Job } from '../pipeline/compile.js';
import { type GroupWindow, publish, type Published } from './publish.js';
import { type Panes, withMergedPanes } from './solve-window.js';

/** A centrally private window, as plain data that can be sent to a thread. */
export interface CurateRequest extends Panes {
  readonly endMs: number;
  /** Every declared group, in order. */
  readonly groups: Pick<GroupWindow, 'group' | 'state'>[];
  readonly privacy: Privacy;
  /** For every update. */
  readonly notes: string[];
}

export interface Curated {
  readonly published: Published[];
  /** The newest pane, if later windows hold it. */
  readonly kept?: Uint8Array;
}

/** Draws new noise at every call. With a test's or an audit's own `curator`, the updates say they are simulated. */
export function curateWindow(job: Job, request: CurateRequest, curator?: Curator): Promise<Curated> {
  const { endMs, groups, notes } = request;
  const release = { count: null, privacy: { ...request.privacy, simulated: curator !== undefined } };
  return withMergedPanes(job, request, async (summary) => {
    const solveGroup = job.central!.release(summary, curator ?? curatorWith(secureCoins()));
    const published: Published[] = [];
    for (const [place, group] of groups.entries()) {
      published.push(
        await publish(job, { ...group, endMs, count: 0 }, async (context) => {
          const solution = await solveGroup(place, context);
          return { ...solution, notes: [...(solution.notes ?? []), ...notes], release };
        }),
      );
    }
    return { published };
  });
}
