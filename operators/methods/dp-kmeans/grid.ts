// k-means on a grid of noisy counts (EUGkM), alone or followed by one noisy Lloyd round, after Su, Cao, Li,
// Bertino and Jin, "Differentially Private k-Means Clustering", 2016. Starts are drawn by k-means++ from the
// cells that stand out, where the paper packs spheres. The round gives whole cells to centres, so it too needs
// no single reading.
import { withPointSet } from '../../core/kmeans-solver/point-set.js';
import type { Random } from '../../core/random.js';
import type { Curator } from '../../privacy/central/curator.js';
import type { Brief, PrivateAlgorithm, NoisyClusters } from './algorithm-contract.js';
import { binned, MAX_CELLS } from './cells.js';
import { lloydRound } from './lloyd.js';
import { clusterSigned } from './noisy-points.js';
import type { Population } from './population.js';

/** Two slices on each of more axes would be too many cells. */
export const MAX_GRID_DIMS = 16;

/** The number of cells that EUGkM, UGkM and MkM ask for. */
const WANTED_CELLS = {
  extended: (count: number, epsilon: number, dims: number) =>
    ((count * epsilon) / 10) ** ((2 * dims) / (2 + dims)),
  uniform: (count: number, epsilon: number) => (count * epsilon) / 10,
  'count-only': (count: number, _epsilon: number, dims: number) =>
    (count / Math.sqrt(Math.log(Math.max(2, count)))) ** ((2 * dims) / (2 + dims)),
};
export type GridSize = keyof typeof WANTED_CELLS;

function slicesFor({ dims, expectedCount }: Brief, epsilon: number, size: GridSize): number {
  const wanted = Math.min(MAX_CELLS, WANTED_CELLS[size](expectedCount, epsilon, dims));
  const slices = Math.max(2, Math.round(wanted ** (1 / dims)));
  return slices ** dims > MAX_CELLS ? slices - 1 : slices;
}

/** Whether a Lloyd round at half the budget is expected to err less than the grid's noise does. */
export function suitsHybrid({ dims, k, expectedCount, budget }: Brief): boolean {
  return (
    WANTED_CELLS.extended(expectedCount, budget.epsilon, dims) >
    14.43 * (dims + 1) ** 2 * k ** ((dims + 2) / dims)
  );
}

function clusterCells(
  cells: Population,
  k: number,
  epsilon: number,
  curator: Curator,
  random: Random,
): Promise<NoisyClusters> {
  const { dims, coordinates, weights: exact } = cells;
  const weights = curator({ kind: 'laplace', name: 'cell counts', exact, sensitivity: 1, epsilon });
  return clusterSigned({ dims, coordinates, weights }, k, Math.log(weights.length) / epsilon, random);
}

export function gridMechanism(brief: Brief, size: GridSize = 'extended'): PrivateAlgorithm {
  const { epsilon } = brief.budget;
  const slices = slicesFor(brief, epsilon, size);
  return {
    slices,
    details: { slices },
    run: (population, curator, random) =>
      clusterCells(binned(population, slices), brief.k, epsilon, curator, random),
  };
}

export function hybridMechanism(brief: Brief, size: GridSize = 'extended'): PrivateAlgorithm {
  const epsilon = brief.budget.epsilon / 2;
  const slices = slicesFor(brief, epsilon, size);
  return {
    slices,
    details: { slices },
    async run(population, curator, random) {
      const cells = binned(population, slices);
      const { centres } = await clusterCells(cells, brief.k, epsilon, curator, random);
      return withPointSet(cells, (set) => lloydRound([set, cells], centres, { epsilon }, curator));
    },
  };
}
