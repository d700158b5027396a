// From a local method's solution to what may be published.
import type { Clusters, Solution } from '../../contract.js';
import type { Privacy } from '../../core/solution.js';
import { shuffledEpsilon } from '../accountant/clones.js';
import type { Guarantee } from '../accountant/composition.js';
import { dealtEpsilon } from '../accountant/dealt-tokens.js';
import type { Randomiser } from '../randomisers/mechanism.js';
import type { LocalSolution } from './local-contract.js';

export interface CrowdRules {
  readonly delta: number;
  /** The fewest reports that are released. */
  readonly minBatch: number;
  /** How many reports may come from devices that work with the aggregator, and so hide nobody. */
  readonly assumedCorrupt: number;
}

export const NOTHING_SPENT: Guarantee = { epsilon: 0, delta: 0 };
export const TOO_FEW_REPORTS = 'Suppressed: fewer devices reported than privacy.minBatch.';

/** The proven guarantee of one shuffled batch in which `reports` were valid. */
export function guaranteeOf(
  reports: number,
  { epsilon, kind, residual, dealt }: Randomiser,
  rules: CrowdRules,
): Guarantee {
  if (residual || epsilon === Infinity) return { epsilon, delta: 0 };
  const devices = Math.max(1, reports - rules.assumedCorrupt);
  const shuffled = dealt
    ? dealtEpsilon(dealt, rules.assumedCorrupt, rules.delta)
    : shuffledEpsilon({ devices, localEpsilon: epsilon, randomiser: kind }, rules.delta);
  return shuffled < epsilon ? { epsilon: shuffled, delta: rules.delta } : { epsilon, delta: 0 };
}

export function privacyOf(
  window: Guarantee,
  spent: Guarantee,
  rest: Pick<Privacy, 'model' | 'localEpsilon' | 'simulated'>,
): Privacy {
  return { unit: 'device', ...window, spent: spent.epsilon, spentDelta: spent.delta, ...rest };
}

const none = new Float64Array(0);
export const NO_CLUSTERS: Clusters = { centres: none, weights: none, radii: none };

export function withheld(note: string, details: Record<string, number> = {}): Solution {
  return {
    clusters: NO_CLUSTERS,
    cost: 0,
    isWithheld: true,
    notes: [note],
    details,
  };
}

/** A window with no result leaves the solver's `memory` as it was. `tables` are added to the solution's own. */
export function asSolution(
  solution: LocalSolution,
  memory?: Uint8Array,
  tables?: Solution['tables'],
): Solution {
  const own = 'swamped' in solution ? { ...withheld(solution.swamped, solution.details), memory } : solution;
  return { ...own, tables: { ...own.tables, ...tables } };
}
