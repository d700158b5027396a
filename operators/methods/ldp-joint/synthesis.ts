// The model as two tables of an update, and rows drawn from them. Drawing costs no privacy and adds no information.
import type { Table } from '../../contract.js';
import type { Space } from '../../core/geometry/space.js';
import { drawIndex, type Random } from '../../core/random.js';
import { boundsOf, valueAt } from '../../privacy/randomisers/unit-box.js';
import { valuesOfCell } from './cells.js';
import type { Clique } from './junction-tree.js';

export interface ModelPart extends Clique {
  readonly shares: Float64Array;
}

export function modelTables(
  parts: readonly ModelPart[],
  names: readonly string[],
  sizes: readonly number[],
): Record<string, Table> {
  return {
    cliques: {
      columns: ['clique', 'parent', 'feature', 'values'],
      rows: parts.flatMap(({ features, parent }, at) =>
        features.map((feature) => [at, parent, names[feature], sizes[feature]]),
      ),
    },
    model: {
      columns: ['clique', 'cell', 'share'],
      rows: parts.flatMap(({ shares }, at) =>
        [...shares].map((share, cell) => [at, cell, share]).filter((row) => row[2] > 0),
      ),
    },
  };
}

interface Choices {
  readonly values: number[][];
  readonly shares: number[];
  total: number;
}

/** Draws the clique's features that are still unset, given those that are set. */
function cliqueSampler(
  features: readonly number[],
  sizes: readonly number[],
  cells: readonly number[][],
  isSet: readonly boolean[],
): (row: number[], random: Random) => void {
  const given = features.filter((_, at) => isSet[at]);
  const all: Choices = { values: [], shares: [], total: 0 };
  const byGiven = new Map<string, Choices>();
  for (const [, cell, share] of cells) {
    const values = valuesOfCell(cell, sizes);
    const key = values.filter((_, at) => isSet[at]).join();
    if (!byGiven.has(key)) byGiven.set(key, { values: [], shares: [], total: 0 });
    for (const choices of [all, byGiven.get(key)!]) {
      choices.values.push(values);
      choices.shares.push(share);
      choices.total += share;
    }
  }
  return (row, random) => {
    // Cliques are estimated apart, so an earlier one may draw values that have no mass here.
    const { values, shares, total } = byGiven.get(given.map((feature) => row[feature]).join()) ?? all;
    const drawn = values[drawIndex(shares.length, (at) => shares[at], total, random)];
    features.forEach((feature, at) => (row[feature] ??= drawn[at]));
  };
}

/** Gives a row of values in the order of the features: a category, or a number drawn evenly from its bin. */
export function rowSampler(
  { cliques, model }: Record<string, Table>,
  { labels, measures }: Space,
): (random: Random) => (string | number)[] {
  const sizes: number[] = [];
  const samplers = [...new Set(cliques.rows.map(([clique]) => clique))].map((clique) => {
    const members = cliques.rows.filter((row) => row[0] === clique);
    const features = members.map((row) => labels.findIndex(({ name }) => name === row[2]));
    const isSet = features.map((feature) => feature in sizes);
    features.forEach((feature, at) => (sizes[feature] = members[at][3] as number));
    const cells = model.rows.filter((row) => row[0] === clique) as number[][];
    return cliqueSampler(
      features,
      features.map((feature) => sizes[feature]),
      cells,
      isSet,
    );
  });
  return (random) => {
    const row: number[] = [];
    for (const sample of samplers) sample(row, random);
    return labels.map(({ categories }, feature) => {
      if (categories) return categories[row[feature]];
      return valueAt(boundsOf(measures[feature])!, (row[feature] + random()) / sizes[feature]);
    });
  };
}
