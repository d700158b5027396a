// What the curator's queries promise, given how far a unit was seen to move them.
import { sumBy } from '../../../common/sum-by.js';
import type { Guarantee } from '../accountant/composition.js';
import { epsilonOfRho } from '../accountant/concentrated.js';
import { moveOf, type Shift } from './replay.js';

/** A rho holds at every delta. At this one the loss lies in common answers, so that few runs show it. */
const TELLING_DELTA = 0.1;

interface Price {
  readonly epsilon: number;
  readonly rho: number;
  readonly delta: number;
}

/** What the query's stated noise lets out, at a move of `least` sensitivities or the one that was seen. */
function priceOf(shift: Shift, least: number): Price {
  const { query } = shift;
  const move = Math.max(least, moveOf(shift) / query.sensitivity);
  if (query.kind === 'laplace') return { epsilon: move * query.epsilon, rho: 0, delta: 0 };
  return {
    epsilon: 0,
    rho: move ** 2 * query.rho,
    delta: query.kind === 'sparse' ? move ** 2 * query.delta : 0,
  };
}

/** The epsilon of all these queries together, with the thresholds' part taken out of `delta`. */
export function totalEpsilon(shifts: readonly Shift[], delta: number, leastMove = 0): number {
  const prices = shifts.map((shift) => priceOf(shift, leastMove));
  const [epsilon, rho, used] = (['epsilon', 'rho', 'delta'] as const).map((part) =>
    sumBy(prices, (price) => price[part]),
  );
  return rho === 0 ? epsilon : used < delta ? epsilon + epsilonOfRho(rho, delta - used) : Infinity;
}

/** In scales or deviations of the noise. */
export function visibilityOf(shift: Shift): number {
  const { epsilon, rho } = priceOf(shift, 0);
  return epsilon + Math.sqrt((shift.query.kind === 'choice' ? 8 : 2) * rho);
}

/** The shift of as many such units as stand out from the noise. A sparse count that one input lacks stays. */
export function magnified(shift: Shift): { units: number; shift: Shift } {
  const { query, before, after } = shift;
  const units = Math.max(1, Math.round(1 / visibilityOf(shift)));
  const further = after.map((value, at) => {
    const change = units * (value - before[at]);
    if (query.kind !== 'sparse') return before[at] + change;
    return value * before[at] === 0 ? value : before[at] + Math.abs(change);
  });
  return { units, shift: { query, before, after: further } };
}

/** Of one query by itself. */
export function promiseOf(shift: Shift): Guarantee {
  const { kind } = shift.query;
  if (kind === 'laplace' || kind === 'choice') return { epsilon: visibilityOf(shift), delta: 0 };
  const { rho, delta } = priceOf(shift, 0);
  return { epsilon: epsilonOfRho(rho, TELLING_DELTA), delta: TELLING_DELTA + delta };
}
