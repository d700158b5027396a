// Joint tables, a dependency graph and a model for synthetic rows, from one locally private report for each
// device. After Ren, Yu, Yu, Yang, Yang, McCann and Yu, "LoPub: High-Dimensional Crowdsourced Data Publication
// with Local Differential Privacy", 2018.
// Here `epsilon` is the cost of all features together, where the paper's is that of one. Pair sampling, the
// moment estimator and the test behind each link are added. docs/methods/ldp-joint.md has the rest.
import { BarycastError } from '../../../common/errors.js';
import { defineLocalMethod, type LocalOperator } from '../../privacy/local/local-contract.js';
import { resliced, slicedFeatures, suitsSlices } from '../../privacy/local/slices.js';
import { tallyOneOf } from '../../privacy/randomisers/frequency/one-question.js';
import { oracleOf } from '../../privacy/randomisers/frequency/oracle.js';
import { ReportSummary } from '../../privacy/summaries/report-summary.js';
import { TallySummary } from '../../privacy/summaries/tally-summary.js';
import { decoderOf } from './bits/codes.js';
import { BitSummary } from './bits/summary.js';
import { design, wantedTables } from './design.js';
import { jointErrorModel } from './error-model.js';
import { ldpJointMechanism } from './mechanism.js';
import { ldpJointOptions } from './options.js';
import { type JointParameters, parametersSchema, sizesOf } from './parameters.js';
import { solveJoint } from './solve.js';
import { rowSampler } from './synthesis.js';

function openSummary(parameters: JointParameters): ReportSummary<JointParameters> {
  if (parameters.mechanism === 'bits') return new BitSummary(parameters);
  return new TallySummary(
    parameters,
    tallyOneOf(parameters.pairs.map(({ oracle }) => oracleOf(oracle).tally())),
  );
}

export const ldpJoint = defineLocalMethod({
  options: ldpJointOptions,
  stateOptions: [],
  mechanism: ldpJointMechanism,
  errorModel: jointErrorModel,
  rowSampler: (tables, space) => ('model' in tables ? rowSampler(tables, space) : undefined),
  takesCategories: true,
  create(options, { space }): LocalOperator<JointParameters> {
    const features = slicedFeatures('ldp-joint', space, options.bins);
    const tables = wantedTables(options, features);
    const parameters = design(options, features, tables);
    const schema = parametersSchema.refine(
      (given) =>
        suitsSlices(features, sizesOf(given)) &&
        (given.mechanism === 'pairs' || given.books.every(decoderOf)),
    );
    return {
      firstParameters: () => parameters,
      nextParameters: () => parameters,
      open(given) {
        const { data } = schema.safeParse(given);
        if (data) return openSummary(data);
        throw new BarycastError('STATE', "The plan's parameters do not suit ldp-joint on these features.");
      },
      restore: (snapshot) => ReportSummary.restore(snapshot, schema, openSummary),
      solve(summary, { random }) {
        const planned = resliced(features, sizesOf(summary.parameters));
        return Promise.resolve(solveJoint(summary, { options, features: planned, tables }, random));
      },
    };
  },
});
