// k-means from one locally private report for each device: the reports give noisy weighted points, and the
// shared k-means runs on those. The trees follow Chang, Ghazi, Kumar and Manurangsi, "Locally Private k-Means
// in One Round", 2021; metric privacy follows Yang, Tjuawinata and Lam, "K-means clustering with local
// dχ-privacy for privacy-preserving data analysis", 2022.
// The defaults, a flat grid and cell sums, are in neither paper. In the trees a device spends its budget on
// one level, and the net is made of cubes with no projection, which keeps the privacy proof and loses the
// approximation one. Metric reports lie on a lattice, `epsilon` is their worst case and not their rate, and
// deconvolution is added. docs/methods/ldp-kmeans.md has the rest.
import { BarycastError } from '../../../common/errors.js';
import { clusterErrorModel } from '../../privacy/errors/cluster-error.js';
import { defineLocalMethod, type LocalOperator } from '../../privacy/local/local-contract.js';
import { checkRanges } from '../../privacy/randomisers/ranged-features.js';
import { ReportSummary } from '../../privacy/summaries/report-summary.js';
import { adapt, design } from './design.js';
import { ldpKMeansMechanism } from './mechanism.js';
import { ldpKMeansOptions } from './options.js';
import { type KMeansParameters, parametersSchema } from './parameters.js';
import { kMeansReportNoise } from './report-noise.js';
import { solveReports } from './solve.js';
import { openSummary } from './summaries.js';

export const ldpKMeans = defineLocalMethod({
  options: ldpKMeansOptions,
  stateOptions: [],
  mechanism: ldpKMeansMechanism,
  errorModel: clusterErrorModel,
  reportNoise: kMeansReportNoise,
  create(options, { space }): LocalOperator<KMeansParameters> {
    checkRanges('ldp-kmeans', space);
    const base = design(options, space.dims);
    const schema = parametersSchema.refine(({ dims }) => dims === space.dims);
    return {
      firstParameters: (random) => adapt(base, random),
      nextParameters: (_used, solution, random) => adapt(base, random, solution),
      open(parameters) {
        const { data } = schema.safeParse(parameters);
        if (!data)
          throw new BarycastError('STATE', "The plan's parameters do not suit ldp-kmeans on these features.");
        return openSummary(data);
      },
      restore: (snapshot) => ReportSummary.restore(snapshot, schema, openSummary),
      solve: (summary, context) => solveReports(summary, options.k, space, context),
    };
  },
});
