// Where a fleet is, from one locally private position for each device. The randomisers are TraCS-C and TraCS-D
// of Zheng, "Local Differential Privacy: Refined Mechanism Design and Utility Analysis", with whole numbers as
// outputs. The thesis publishes single positions, which are biased inwards. The map and its hot spots, which
// undo the noise by expectation maximisation, are added, and the reference is fixed unless a user chains it.
import { BarycastError } from '../../../common/errors.js';
import { defineLocalMethod, type LocalOperator } from '../../privacy/local/local-contract.js';
import { boundsOfAll } from '../../privacy/randomisers/unit-box.js';
import { ReportSummary } from '../../privacy/summaries/report-summary.js';
import { design } from './design.js';
import { locationErrorModel } from './error-model.js';
import { ldpLocationMechanism } from './mechanism.js';
import { ldpLocationOptions } from './options.js';
import { type LocationParameters, parametersSchema } from './parameters.js';
import { locationReportNoise } from './report-noise.js';
import { solveLocations } from './solve.js';
import { LocationSummary } from './summary.js';

export const ldpLocation = defineLocalMethod({
  options: ldpLocationOptions,
  stateOptions: [],
  mechanism: ldpLocationMechanism,
  errorModel: locationErrorModel,
  reportNoise: locationReportNoise,
  create(options, { space }): LocalOperator<LocationParameters> {
    const ground = { space, bounds: boundsOfAll(space, 'ldp-location') };
    const parameters = design(options, ground);
    return {
      firstParameters: () => parameters,
      nextParameters: () => parameters,
      open(given) {
        const { data } = parametersSchema.safeParse(given);
        if (!data) throw new BarycastError('STATE', "The plan's parameters do not suit ldp-location.");
        return new LocationSummary(data);
      },
      restore: (snapshot) =>
        ReportSummary.restore(snapshot, parametersSchema, (own) => new LocationSummary(own)),
      solve: (summary, context) => solveLocations(summary as LocationSummary, options, ground, context),
    };
  },
});
