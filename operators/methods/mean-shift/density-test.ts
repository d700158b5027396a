const ERROR_RATE = 0.01;
/** The upper 1% quantile of the normal distribution. The paper takes the lower, which accepts everything. */
const QUANTILE = 2.326;

/** What makes a kernel dense, and the limits that follow from it. */
export interface DensityTest {
  readonly radius: number;
  readonly minShare: number;
  /** The readings in which a kernel that holds `minShare` is all but sure of a match: the paper's r. */
  readonly trialLength: number;
  /** The matches that pass a trial: the paper's X_f. Each is worth `trialLength` of activity. */
  readonly passMatches: number;
  /** In each set. About `trialLength` kernels at most can match often enough to stay active. */
  readonly maxKernels: number;
}

export function densityTest(radius: number, minShare: number): DensityTest {
  const trialLength = Math.ceil(Math.log(ERROR_RATE) / Math.log(1 - minShare));
  const expected = trialLength * minShare;
  const passMatches = expected + QUANTILE * Math.sqrt(expected * (1 - minShare));
  return { radius, minShare, trialLength, passMatches, maxKernels: 2 * trialLength };
}
