// From the options to the tables that are wanted, and what devices report.
import { refuse } from '../../../common/errors.js';
import { suggestion } from '../../../common/suggest.js';
import { bestOracleFor } from '../../privacy/estimators/choose-oracle.js';
import { checkResultBytes, jsonBytes, NUMBER_BYTES, type SlicedFeature } from '../../privacy/local/slices.js';
import { flipChanceFor } from '../../privacy/noise/chances.js';
import { MAX_ITEMS } from '../../privacy/randomisers/frequency/oracle.js';
import { bloomBook, oneHotBook } from './bits/codes.js';
import { widestDifference } from './bits/randomiser.js';
import { allPairs, cellCount } from './cells.js';
import type { JointOptions } from './options.js';
import {
  type BitParameters,
  bitsIn,
  type JointParameters,
  MAX_BITS,
  MAX_FEATURES,
  MAX_PATTERN_BITS,
  MAX_PATTERNS,
  type PairParameters,
} from './parameters.js';

const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

/** Each is in the order of the pipeline's features. */
export function wantedTables({ tables }: JointOptions, features: readonly SlicedFeature[]): number[][] {
  if (features.length < 2) refuse('ldp-joint needs at least two features. For one, use ldp-histogram.');
  if (features.length > MAX_FEATURES) refuse(`ldp-joint takes at most ${MAX_FEATURES} features.`);
  const names = features.map(({ name }) => name);
  const sets = tables?.map((table) => {
    const unknown = table.find((name) => !names.includes(name));
    if (unknown !== undefined)
      refuse(
        `operator.tables names ${JSON.stringify(unknown)}, which is not a feature.${suggestion(unknown, names)}`,
      );
    if (new Set(table).size < table.length) refuse('operator.tables has a table that names a feature twice.');
    return table.map((name) => names.indexOf(name)).sort((a, b) => a - b);
  });
  const distinct = [...new Map((sets ?? allPairs(names.length)).map((set) => [set.join(), set])).values()];
  for (const set of distinct) {
    const cells = cellCount(set.map((feature) => features[feature].slices.length));
    if (cells > MAX_ITEMS)
      refuse(
        `The table of ${set.map((feature) => names[feature]).join(' and ')} has ${cells} cells, and the limit is ${MAX_ITEMS}. Use fewer categories or bins, or list other operator.tables.`,
      );
  }
  return distinct;
}

function pairsFor(
  { epsilon }: JointOptions,
  features: readonly SlicedFeature[],
  tables: number[][],
): PairParameters {
  const left = features.find((_, at) => !tables.flat().includes(at));
  if (left)
    refuse(
      `operator.tables leaves out ${JSON.stringify(left.name)}, so no device would report it. Pair it, or drop the feature.`,
    );
  const sizes = features.map(({ slices }) => slices.length);
  return {
    mechanism: 'pairs',
    sizes,
    pairs: tables.map(([a, b]) => ({
      features: [a, b],
      oracle: bestOracleFor(sizes[a] * sizes[b], epsilon),
    })),
  };
}

function bitsFor(
  options: JointOptions,
  features: readonly SlicedFeature[],
  tables: number[][],
): BitParameters {
  const { epsilon, bloom, estimator = 'moment', bootstrap } = options;
  const total = sum(features.map(({ slices }) => bloom?.bits ?? slices.length));
  if (total > MAX_BITS)
    refuse(
      `A report would have ${total} bits, and the limit is ${MAX_BITS}. Use fewer features, values or operator.bloom.bits.`,
    );
  const books = features.map(({ name, slices: { length } }) =>
    bloom
      ? (bloomBook(length, bloom.bits, bloom.hashes) ??
        refuse(
          `operator.bloom cannot tell the ${length} values of ${JSON.stringify(name)} apart. Give it more bits.`,
        ))
      : oneHotBook(length),
  );
  const readsPairPatterns = bootstrap !== undefined || (estimator !== 'moment' && estimator !== 'lasso');
  const widthOf = (set: number[]): number => bitsIn(set.map((feature) => books[feature]));
  let patterns = 0;
  const counted = tables
    .filter((set) => (set.length > 2 || readsPairPatterns) && widthOf(set) <= MAX_PATTERN_BITS)
    .sort((a, b) => widthOf(a) - widthOf(b))
    .filter((set) => (patterns += 2 ** widthOf(set)) <= MAX_PATTERNS);
  return { mechanism: 'bits', flip: flipChanceFor(epsilon / widestDifference(books)), books, counted };
}

function resultBytes(
  options: JointOptions,
  features: readonly SlicedFeature[],
  tables: number[][],
  hasCliques: boolean,
): number {
  const sizes = features.map(({ slices }) => slices.length);
  const labelBytes = features.map(({ slices }) => jsonBytes(slices) / slices.length);
  const nameBytes = features.map(({ name }) => jsonBytes(name));
  const cells = tables.map((set) => cellCount(set.map((feature) => sizes[feature])));
  const numbers = options.bootstrap ? 4 : 3;
  const tableBytes = tables.map(
    (set, at) =>
      cells[at] * (numbers * NUMBER_BYTES + sum(set.map((each) => labelBytes[each]))) +
      2 * sum(set.map((each) => nameBytes[each] + 20)),
  );
  const linkedCells = hasCliques
    ? (sizes.length - 1) * Math.min(options.maxCells, cellCount(sizes))
    : sum(cells.toSorted((a, b) => b - a).slice(0, sizes.length - 1));
  const estimateBytes = sizes.map((size, at) => size * (nameBytes[at] + labelBytes[at] + 5 * NUMBER_BYTES));
  const graphBytes = 2 * sizes.length * sum(nameBytes.map((bytes) => bytes + 2 * NUMBER_BYTES));
  return sum(tableBytes) + linkedCells * (NUMBER_BYTES + 10) + sum(estimateBytes) + graphBytes;
}

export function design(
  options: JointOptions,
  features: readonly SlicedFeature[],
  tables: number[][],
): JointParameters {
  const { estimator, bloom, bootstrap } = options;
  const needs = { estimator, bloom, bootstrap, tables: tables.find((set) => set.length > 2) };
  const needsBits = Object.entries(needs).find(([, given]) => given !== undefined)?.[0];
  if (needsBits && options.mechanism === 'pairs')
    refuse(
      `operator.${needsBits} needs mechanism: bits${needsBits === 'tables' ? ' for a table of more than two features' : ''}.`,
    );
  const usesBits = needsBits !== undefined || options.mechanism === 'bits';
  checkResultBytes(
    resultBytes(options, features, tables, usesBits),
    'List the operator.tables that you need, or use fewer categories or bins.',
  );
  return (usesBits ? bitsFor : pairsFor)(options, features, tables);
}
