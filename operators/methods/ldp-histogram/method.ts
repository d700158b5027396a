// The share of a fleet in each category or bin, from one locally private report for each device.
// Per-item budgets and joint response are opt-in, since both give less than their papers claim: a per-item
// budget bounds the odds in one direction only, and joint response reveals more than its nominal epsilon.
// Here `epsilon` is the true cost of a report, and tokens from the shuffler replace the pairing of devices.
// docs/methods/ldp-histogram.md has the sources and the rest.
import { BarycastError } from '../../../common/errors.js';
import { defineLocalMethod, type LocalOperator } from '../../privacy/local/local-contract.js';
import {
  checkResultBytes,
  jsonBytes,
  NUMBER_BYTES,
  resliced,
  slicedFeatures,
  suitsSlices,
} from '../../privacy/local/slices.js';
import { tallyOneOf } from '../../privacy/randomisers/frequency/one-question.js';
import { ReportSummary } from '../../privacy/summaries/report-summary.js';
import { TallySummary } from '../../privacy/summaries/tally-summary.js';
import { design } from './design.js';
import { histogramErrorModel } from './error-model.js';
import { ldpHistogramMechanism } from './mechanism.js';
import { ldpHistogramOptions } from './options.js';
import { type HistogramParameters, itemsOf, parametersSchema } from './parameters.js';
import { type Counting, estimateNames, solveHistogram, tallyOf } from './solve.js';

/** An estimate's two numbers and keys, and the three numbers of its row in the table. */
const SHARE_BYTES = 5 * NUMBER_BYTES + 36;

function resultBytes({ options, features }: Counting): number {
  const names = estimateNames(features).flat();
  const budgets = options.mechanism === 'per-item' ? jsonBytes(names) + NUMBER_BYTES * names.length : 0;
  const ranged = features.filter(({ range }) => range).map(({ name }) => name);
  const quantiles = options.quantiles.length * (jsonBytes(ranged) + 3 * NUMBER_BYTES * ranged.length);
  return 2 * jsonBytes(names) + SHARE_BYTES * names.length + budgets + quantiles;
}

const openSummary = (parameters: HistogramParameters): TallySummary<HistogramParameters> =>
  new TallySummary(parameters, tallyOneOf(parameters.questions.map(tallyOf)));

export const ldpHistogram = defineLocalMethod({
  options: ldpHistogramOptions,
  stateOptions: [],
  mechanism: ldpHistogramMechanism,
  errorModel: histogramErrorModel,
  tokens: { setting: 'mechanism: joint', areDealt: ({ mechanism }) => mechanism === 'joint' },
  takesCategories: true,
  create(options, { space, assumedCorrupt = 0 }): LocalOperator<HistogramParameters> {
    const features = slicedFeatures('ldp-histogram', space, options.bins);
    const counting = { options, features, colluders: assumedCorrupt };
    checkResultBytes(resultBytes(counting), 'Use fewer features, categories or bins, or shorter names.');
    const parameters = design(options, features);
    const schema = parametersSchema.refine(({ questions }) => suitsSlices(features, questions.map(itemsOf)));
    return {
      isUnbounded: parameters.questions.some(
        (asked) => asked.kind === 'per-item' && asked.decoys.includes(0),
      ),
      firstParameters: () => parameters,
      nextParameters: () => parameters,
      open(given) {
        const { data } = schema.safeParse(given);
        if (data) return openSummary(data);
        throw new BarycastError(
          'STATE',
          "The plan's parameters do not suit ldp-histogram on these features.",
        );
      },
      restore: (snapshot) => ReportSummary.restore(snapshot, schema, openSummary),
      solve(summary, { random }) {
        const planned = resliced(features, summary.parameters.questions.map(itemsOf));
        const tallied = summary as TallySummary<HistogramParameters>;
        return Promise.resolve(solveHistogram(tallied, { ...counting, features: planned }, random));
      },
    };
  },
});
