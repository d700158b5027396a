// Federated training in which a device sends one privately chosen coordinate of its gradient, and one noisy
// value: Liu, Cao, Yoshikawa and Chen, "FedSel: Federated SGD under Local Differential Privacy with Top-k
// Dimension Selection", 2020. A round is a window.
// The paper's perturbed encoding spends more than it says, so ours is calibrated. Ties are ranked at random,
// values lie on a lattice, a gradient is a round old when it is applied, and k-means is our addition.
// docs/methods/fedsel.md has the rest.
import { BarycastError } from '../../../common/errors.js';
import type { Random } from '../../core/random.js';
import {
  defineLocalMethod,
  type LocalOperator,
  type LocalSolution,
  type Training,
} from '../../privacy/local/local-contract.js';
import { standingModel } from '../../privacy/local/training.js';
import { checkRanges } from '../../privacy/randomisers/ranged-features.js';
import { ReportSummary } from '../../privacy/summaries/report-summary.js';
import type { TallySummary } from '../../privacy/summaries/tally-summary.js';
import { design, firstWeights } from './design.js';
import { trainingErrorModel } from './error-model.js';
import { fedselMechanism } from './mechanism.js';
import { fedselOptions } from './options.js';
import { featureCount, type FedselParameters, parametersSchema, weightCount } from './parameters.js';
import { gradientTable, solutionOf } from './results.js';
import { epsilonOfSelector } from './selectors.js';
import { coordinatesOf, openSummary } from './sums.js';
import { decodeModel, type Model, stepCentroids, stepClassifier } from './training.js';
import { epsilonOfValue } from './values.js';

const DEFAULT_WEIGHT_DECAY = 1e-4;

export const fedsel = defineLocalMethod({
  options: fedselOptions,
  mechanism: fedselMechanism,
  errorModel: trainingErrorModel,
  takesCategories: true,
  estimatesAreWeights: true,
  stateOptions: ['model', 'label', 'k'],
  create(options, { space }): LocalOperator<FedselParameters> {
    checkRanges('fedsel', space);
    const { learningRate, weightDecay = DEFAULT_WEIGHT_DECAY } = options;
    const base = design(options, space);
    const shape = base.model;
    const schema = parametersSchema.refine(({ model }) => featureCount(model) === space.dims);
    const modelIn = (memory: Uint8Array): Model => decodeModel(memory, weightCount(shape));
    const planFor = ({ round, weights }: Model): FedselParameters => ({
      ...base,
      round,
      weights: [...weights],
    });
    const firstParameters = (random: Random): FedselParameters => ({
      ...base,
      round: 0,
      weights: firstWeights(base, options, space, random),
    });
    const training: Training = {
      roundSize: options.expectedCount,
      standing: (memory) => solutionOf(shape, modelIn(memory), space),
    };

    function step(summary: TallySummary<FedselParameters>, memory?: Uint8Array): LocalSolution {
      const { parameters: used, count } = summary;
      const unchanged = (note: string): LocalSolution =>
        standingModel({ training }, memory, note) ?? { swamped: note, details: {} };
      if (count === 0) return unchanged('This round has no valid report.');
      // A plan can outlive the reset that a change of model needs.
      if (JSON.stringify(used.model) !== JSON.stringify(shape))
        return unchanged("This round's reports are about another kind of model.");

      const before = memory
        ? modelIn(memory)
        : { round: used.round, weights: Float64Array.from(used.weights), sizes: new Float64Array(0) };
      const round = { used, count, coordinates: coordinatesOf(summary) };
      const after =
        shape.kind === 'kmeans'
          ? stepCentroids(before, round, learningRate, shape)
          : stepClassifier(before, round, learningRate, weightDecay);
      return {
        ...solutionOf(shape, after, space),
        details: {
          round: after.round,
          roundsBehind: before.round - used.round,
          selectionEpsilon: epsilonOfSelector(used.selector, used.weights.length),
          valueEpsilon: epsilonOfValue(used.value),
        },
        tables: { gradient: gradientTable(shape, round.coordinates, space) },
      };
    }

    return {
      firstParameters,
      nextParameters: (_used, solution, random) =>
        'swamped' in solution ? firstParameters(random) : planFor(modelIn(solution.memory!)),
      open(parameters) {
        const { data } = schema.safeParse(parameters);
        if (!data)
          throw new BarycastError('STATE', "The plan's parameters do not suit fedsel on these features.");
        return openSummary(data);
      },
      restore: (snapshot) => ReportSummary.restore(snapshot, schema, openSummary),
      solve: (summary, { memory }) =>
        Promise.resolve(step(summary as TallySummary<FedselParameters>, memory)),
      training,
    };
  },
});
