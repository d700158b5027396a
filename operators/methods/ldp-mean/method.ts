// The fleet's mean of each feature, from one locally private report for each device.
// - Windows: Zheng, "Local Differential Privacy: Refined Mechanism Design and Utility Analysis". Reports are
//   debiased, where the thesis averages them raw.
// - Predicted error and re-calibration: Duan, Ye and Hu, "Utility Analysis and Enhancement of LDP Mechanisms in
//   High-Dimensional Space", 2022. Its penalties cannot be computed as printed, so they come from standard errors.
// - Tiers: Chen, Cao and Ge, "A Generalized Shuffle Framework for Privacy Amplification", 2024. Each tier is
//   accounted as a crowd of its own, since the paper's bound does not hold for devices that keep their budgets.
// - keep: Ye et al., "AdaCOS: adaptive differential privacy shuffle model based on cosine similarity", 2025. The
//   aggregator chooses the features, since a device that chose them would give its reading away.
import { BarycastError } from '../../../common/errors.js';
import { defineLocalMethod, type LocalOperator } from '../../privacy/local/local-contract.js';
import { CERTAIN } from '../../privacy/noise/coins.js';
import { ReportSummary } from '../../privacy/summaries/report-summary.js';
import { design } from './design.js';
import { meanErrorModel } from './error-model.js';
import { readKeepState } from './keep.js';
import { ldpMeanMechanism } from './mechanism.js';
import { ldpMeanOptions } from './options.js';
import { type MeanParameters, parametersSchema } from './parameters.js';
import { solveMeans } from './solve.js';
import { MeanSummary } from './summary.js';

export const ldpMean = defineLocalMethod({
  options: ldpMeanOptions,
  stateOptions: [],
  mechanism: ldpMeanMechanism,
  errorModel: meanErrorModel,
  create(options, { space }): LocalOperator<MeanParameters> {
    const settings = design(options, space);
    const { parameters: base, keeping } = settings;
    const schema = parametersSchema.refine(
      ({ dims, angles }) => dims === base.dims && angles.join() === base.angles.join(),
    );
    return {
      firstParameters: () => base,
      nextParameters(used, solution) {
        const memory = 'swamped' in solution ? undefined : solution.memory;
        const kept = memory ? readKeepState(memory, base.dims).kept : used.focus?.kept;
        if (!keeping || !kept || kept.length === base.dims) return base;
        return { ...base, focus: { kept, explore: Math.round(keeping.explore * CERTAIN) } };
      },
      open(parameters) {
        const { data } = schema.safeParse(parameters);
        if (!data)
          throw new BarycastError('STATE', "The plan's parameters do not suit ldp-mean on these features.");
        return new MeanSummary(data);
      },
      restore: (snapshot) =>
        ReportSummary.restore(snapshot, schema, (parameters) => new MeanSummary(parameters)),
      solve: (summary, context) => Promise.resolve(solveMeans(summary as MeanSummary, settings, context)),
    };
  },
});
