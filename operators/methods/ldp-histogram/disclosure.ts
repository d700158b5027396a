// What an update says about a mechanism whose loss is more than one number.
import type { Solution, Table } from '../../contract.js';
import { allReportsEpsilon, oneReportEpsilon } from '../../privacy/accountant/dealt-tokens.js';
import { type DealtResponse, epsilonOfLie } from '../../privacy/randomisers/dealt-response.js';
import { oracleOf, type OracleShape } from '../../privacy/randomisers/frequency/oracle.js';

export type Disclosure = Pick<Solution, 'details' | 'notes' | 'tables'>;

const UNBOUNDED =
  'Some categories are unprotected: a report that names one is true. So no epsilon bounds a whole report, and shuffling earns nothing. The table "budgets" has what the others keep.';
const NO_TOKENS =
  'No device used a token, so this is plain randomised response with more noise than it needs.';

export function perItemDisclosure(shape: OracleShape, items: readonly string[]): Disclosure {
  const { gain, epsilon, itemEpsilons } = oracleOf(shape);
  const budgets: Table = {
    columns: ['name', 'epsilon'],
    rows: items.map((name, item) => {
      const budget = itemEpsilons?.[item] ?? epsilon;
      return [name, budget < Infinity ? budget : 'unprotected'];
    }),
  };
  return {
    details: { truthChance: gain },
    tables: { budgets },
    notes: epsilon < Infinity ? [] : [UNBOUNDED],
  };
}

/** The update's `privacy` has the other two losses: with the token known, and for all reports but for delta. */
export function dealtDisclosure(shape: DealtResponse, sums: Float64Array, colluders: number): Disclosure {
  const tokensUsed = sums.subarray(shape.size).reduce((sum, count) => sum + count, 0);
  return {
    details: {
      tokensUsed,
      nominalEpsilon: epsilonOfLie(shape.size, shape.lie),
      oneReportEpsilon: oneReportEpsilon(shape, colluders),
      ...(shape.size === 2 && colluders === 0 && { allReportsEpsilon: allReportsEpsilon(shape) }),
    },
    notes: tokensUsed > 0 ? [] : [NO_TOKENS],
  };
}
