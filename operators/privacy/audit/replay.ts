// Stands in the curator's door: records one release, and gives a neighbouring input the same answers.
import type { Curator, Query } from '../central/curator.js';

export interface Exchange {
  readonly query: Query;
  readonly answer: Float64Array;
}

/** One query's exact statistics on two inputs, place by place. A sparse count of 0 is not asked. */
export interface Shift {
  readonly query: Query;
  readonly before: Float64Array;
  readonly after: Float64Array;
}

/** The neighbour asked something else, although it had been told the same. */
export class Divergence extends Error {}

export function recording(curator: Curator, exchanges: Exchange[]): Curator {
  return (query) => {
    const answer = curator(query);
    exchanges.push({ query: { ...query, exact: query.exact.slice() }, answer: answer.slice() });
    return answer;
  };
}

function termsOf(query: Query): string {
  return JSON.stringify({ ...query, keys: undefined, exact: query.kind === 'sparse' || query.exact.length });
}

function byKey(keys: readonly string[], values: Float64Array, wanted: readonly string[]): Float64Array {
  const places = new Map(keys.map((key, at) => [key, at]));
  return Float64Array.from(wanted, (key) => values[places.get(key) ?? -1] ?? 0);
}

export function replaying(exchanges: readonly Exchange[], onShift: (shift: Shift) => void): Curator {
  let asked = 0;
  return (query) => {
    const earlier = exchanges.at(asked++);
    if (!earlier || termsOf(earlier.query) !== termsOf(query))
      throw new Divergence(`The query for the ${query.name} depends on the readings.`);
    const { query: old, answer } = earlier;
    if (query.kind !== 'sparse' || old.kind !== 'sparse') {
      onShift({ query, before: old.exact, after: query.exact.slice() });
      return answer.slice();
    }
    const keys = [...new Set([...old.keys, ...query.keys])];
    onShift({ query, before: byKey(old.keys, old.exact, keys), after: byKey(query.keys, query.exact, keys) });
    return byKey(old.keys, answer, query.keys);
  };
}

/** For each row of a choice, the changes of its scores. */
export function rowChanges({ before, after }: Shift, options: number): Float64Array[] {
  const changes = after.map((value, at) => value - before[at]);
  return Array.from({ length: changes.length / options }, (_, row) =>
    changes.subarray(row * options, (row + 1) * options),
  );
}

export function spreadOf(values: Float64Array): number {
  return values.reduce((a, b) => Math.max(a, b)) - values.reduce((a, b) => Math.min(a, b));
}

/** In the norm that the query's sensitivity is stated in. */
export function moveOf(shift: Shift): number {
  const { query, before, after } = shift;
  if (query.kind === 'choice')
    return rowChanges(shift, query.options).reduce((sum, row) => sum + spreadOf(row), 0);
  const power = query.kind === 'laplace' ? 1 : 2;
  return after.reduce((sum, value, at) => sum + Math.abs(value - before[at]) ** power, 0) ** (1 / power);
}
