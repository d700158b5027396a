// From a budget to an oracle's integers, always rounded towards more privacy.
import { chanceAtLeast, flipChanceFor } from '../noise/chances.js';
import { oracleOf, type OracleShape } from '../randomisers/frequency/oracle.js';
import { predictedSquaredError } from './frequency-estimates.js';

/** Subset selection is never less accurate than the other two, and is used when it wins by more than this. */
const WORTHWHILE_GAIN = 1.02;

export function responseFor(size: number, epsilon: number): OracleShape {
  return { kind: 'response', size, decoy: chanceAtLeast(1 / (Math.expm1(epsilon) + size)) };
}

export function unaryFor(size: number, epsilon: number): OracleShape {
  return { kind: 'unary', size, flip: flipChanceFor(epsilon) };
}

/** An infinite budget leaves its item unprotected: it is never a decoy. */
export function perItemFor(budgets: readonly number[]): OracleShape {
  const odds = budgets.map((budget) => 1 / Math.expm1(budget));
  const total = odds.reduce((sum, each) => sum + each, 1);
  return { kind: 'per-item', decoys: odds.map((each) => (each > 0 ? chanceAtLeast(each / total) : 0)) };
}

const errorOf = (shape: OracleShape): number => predictedSquaredError(oracleOf(shape), 1);

export function subsetFor(size: number, epsilon: number): OracleShape {
  const ideal = size / (Math.exp(epsilon) + 1);
  const [fewer, more] = [Math.floor(ideal), Math.ceil(ideal)].map((rounded): OracleShape => {
    const picks = Math.max(1, rounded);
    const omit = chanceAtLeast((size - picks) / (picks * Math.expm1(epsilon) + size));
    return { kind: 'subset', size, picks, omit };
  });
  return errorOf(fewer) <= errorOf(more) ? fewer : more;
}

/** Randomised response for few items, unary encoding for many, and subset selection between the two. */
export function bestOracleFor(size: number, epsilon: number): OracleShape {
  const subset = subsetFor(size, epsilon);
  const allowed = WORTHWHILE_GAIN * errorOf(subset);
  const response = responseFor(size, epsilon);
  if (subset.kind === 'subset' && subset.picks === 1) return response;
  return [response, unaryFor(size, epsilon)].find((shape) => errorOf(shape) <= allowed) ?? subset;
}
