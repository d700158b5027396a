// Centroids that reveal no device, from a pipeline that is trusted with the readings. Each device becomes one
// clipped point, and one of six mechanisms reads the points through exact integer noise. Each mechanism's file
// names its paper and the departures from it; docs/methods/dp-kmeans.md has the rest.
import { BarycastError } from '../../../common/errors.js';
import { sumOf } from '../../core/geometry/points.js';
import {
  type CentralOperator,
  type CentralSetting,
  defineCentralMethod,
} from '../../privacy/central/central-contract.js';
import { curatorWith } from '../../privacy/central/curator.js';
import { clusterErrorModel } from '../../privacy/errors/cluster-error.js';
import { secureCoins } from '../../privacy/noise/coins.js';
import { checkRanges } from '../../privacy/randomisers/ranged-features.js';
import { ALGORITHMS, checkAlgorithm, chooseAlgorithm, warningsFor } from './algorithms.js';
import { Allowance } from './allowance.js';
import { Contributions, type Shape } from './contributions.js';
import { dpKMeansOptions, type DpKMeansOptions } from './options.js';
import { unitsAt } from './population.js';
import { solutionOf } from './solution.js';

const DEFAULT_POINTS = 2_000_000;
/** Of all kept points together. Their snapshot and their copy in the kernel must each stay under 1 GiB. */
const MAX_COORDINATES = 2 ** 26;
const LEAST_EPSILON = 0.001;
const CROWDED =
  'The window may have more units than operator.maxPoints, so the noise is doubled, and weights count only the units that were kept.';

function pointLimit({ maxPoints }: DpKMeansOptions, dims: number): number {
  const most = Math.floor(MAX_COORDINATES / dims);
  if (maxPoints !== undefined && maxPoints > most)
    throw new BarycastError('CONFIG', `operator.maxPoints must be at most ${most} with ${dims} features.`);
  return maxPoints ?? Math.min(DEFAULT_POINTS, Math.floor(most / 2));
}

function create(options: DpKMeansOptions, setting: CentralSetting): CentralOperator<Contributions> {
  const { space, namesDevices, overlap } = setting;
  const { dims } = space;
  checkRanges('dp-kmeans', space);
  if (options.epsilon / overlap < LEAST_EPSILON) {
    throw new BarycastError(
      'CONFIG',
      `operator.epsilon is shared by the ${overlap} windows that hold a reading, which leaves each under ${LEAST_EPSILON}. Raise window.every.`,
    );
  }
  const sizes = { dims, k: options.k, expectedCount: options.expectedCount };
  const algorithm = chooseAlgorithm(options, {
    ...sizes,
    budget: new Allowance(options, 'laplace', overlap).usual,
  });
  checkAlgorithm(algorithm, options, dims);
  const { noise, build } = ALGORITHMS[algorithm];

  const { slices } = build({ ...sizes, budget: new Allowance(options, noise, overlap).usual }, options);
  const shape: Shape =
    slices && !namesDevices
      ? { dims, rowPer: 'cell', slices }
      : { dims, rowPer: namesDevices ? 'device' : 'reading', limit: pointLimit(options, dims) };
  const allowance = new Allowance(options, noise, overlap, shape.rowPer === 'cell' ? Infinity : shape.limit);
  const [usual, crowded] = [allowance.usual, allowance.crowded].map((budget) =>
    build({ ...sizes, budget }, options),
  );
  const likelyBudget = allowance.isAlwaysCrowded ? allowance.crowded : allowance.usual;
  const warnings = warningsFor(algorithm, options, { ...sizes, budget: likelyBudget });
  const notes = [
    ...(options.algorithm === 'auto' ? [`auto chose the algorithm ${algorithm}.`] : []),
    ...warnings,
  ];

  const release: CentralOperator<Contributions>['release'] = (summary, curator) => {
    const populations = summary.populations();
    const kept = [...populations.values()].reduce((sum, { weights }) => sum + sumOf(weights), 0);
    const isCrowded = allowance.isCrowded(kept, curator);
    const { run, details } = isCrowded ? crowded : usual;
    return async (group, { random }) => ({
      ...solutionOf(
        await run(populations.get(group) ?? unitsAt(new Float64Array(0), dims), curator, random),
        space,
      ),
      details,
      notes: isCrowded ? [...notes, CROWDED] : notes,
    });
  };
  return {
    warnings,
    costOf: (releases) => allowance.costOf(releases),
    open: () => new Contributions(shape),
    restore: (snapshot) => Contributions.restore(snapshot, shape),
    release,
    solve: (summary, context) => release(summary, curatorWith(secureCoins()))(0, context),
  };
}

export const dpKMeans = defineCentralMethod({
  options: dpKMeansOptions,
  // The ledger counts releases, so all that sets their price is fixed for a generation, as is the summary's shape.
  stateOptions: [
    'k',
    'epsilon',
    'delta',
    'expectedCount',
    'unit',
    'algorithm',
    'maxPoints',
    'gridSize',
    'centre',
    'cover',
  ],
  create,
  errorModel: clusterErrorModel,
});
