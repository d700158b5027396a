// The method itself, run on fleets that are drawn from a sample.
import { sumBy } from '../../../common/sum-by.js';
import type { Operator, Readings, Solution, SolveContext } from '../../../operators/contract.js';
import { rowOf } from '../../../operators/core/geometry/points.js';
import { seededRandom } from '../../../operators/core/random.js';
import { curatorWith } from '../../../operators/privacy/central/curator.js';
import { type ErrorModel, errorOf, meanLoss } from '../../../operators/privacy/errors/error-model.js';
import { simulate } from '../../../operators/privacy/local/simulation.js';
import { seededCoins } from '../../../operators/privacy/noise/seeded-coins.js';
import type { Job } from '../../pipeline/compile.js';
import { deviceSourceOf } from '../../pipeline/fields.js';
import { crowdRules } from '../../pipeline/privacy-settings.js';
import type { Span } from './budget.js';
import type { Sample } from './sample.js';

/** A standard error is trusted from the first of these runs on. A large fleet stops at no fewer than the second. */
const [TRUSTED_RUNS, LEAST_RUNS] = [10, 3];
/** Runs stop once the standard error is this share of the error, or at this many runs or reports. */
const EFFORTS = {
  careful: { precision: 0.05, runs: 100, reports: 3_000_000 },
  rough: { precision: 0.1, runs: 30, reports: 500_000 },
};
/** A window's result first shapes the plan of the window after next. */
const WINDOWS_TO_ADAPT = 2;
const BATCH_ROWS = 4096;

export interface Rehearsed {
  /** Over the runs that gave a result. Null if none did. */
  readonly error: number | null;
  readonly standardError: number | null;
  readonly runs: number;
  /** The share of runs that gave no result, or none for some part. */
  readonly withheld: number;
  /** Of each part. */
  readonly losses: number[];
  /** The method's own, from the last run that was withheld, or else the last. */
  readonly notes: string[];
}

export interface Rehearsal extends Span {
  readonly sample: Sample;
  /** Default: until the error is known well enough. */
  readonly runs?: number;
  readonly effort: keyof typeof EFFORTS;
  readonly onRun?: () => void;
}

/** Gives one window's result at each call, and how many of its devices held each row of the sample. */
function windowsOf(
  job: Job,
  { devices, sample }: Rehearsal,
): (before?: Solution) => Promise<[Solution, Float64Array]> {
  const { pipeline, space, local, central } = job;
  const { dims } = space;
  const [random, coins] = [
    seededRandom(`rehearsal ${pipeline.seed}`),
    seededCoins(`rehearsal ${pipeline.seed}`),
  ];
  const operator: Operator =
    central ?? simulate(local!, local!.mechanism, space, crowdRules(pipeline), () => coins);
  const readings: Readings = {
    dims,
    coordinates: new Float64Array(BATCH_ROWS * dims),
    timesMs: new Float64Array(BATCH_ROWS),
    devices: central && deviceSourceOf(pipeline) ? [] : undefined,
  };
  return async (before) => {
    const [summary, held] = [
      operator.open({ seed: String(pipeline.seed) }),
      new Float64Array(sample.coordinates.length / dims),
    ];
    try {
      for (let first = 0; first < devices; first += BATCH_ROWS) {
        const count = Math.min(BATCH_ROWS, devices - first);
        for (let at = 0; at < count; at++) {
          const row = Math.floor(random() * held.length);
          held[row]++;
          readings.coordinates.set(rowOf(sample.coordinates, dims, row), at * dims);
          readings.timesMs[at] = first + at;
          if (readings.devices) readings.devices[at] = String(first + at);
        }
        summary.add(readings, 0, count);
      }
      const context: SolveContext = {
        window: { startMs: 0, endMs: job.windows.everyMs },
        random,
        memory: before?.memory,
        previousCentres: before?.clusters.centres.length ? before.clusters.centres : undefined,
      };
      const solving = central
        ? central.release(summary, curatorWith(coins))(0, context)
        : operator.solve(summary, context);
      return [await solving, held];
    } finally {
      summary.dispose();
    }
  };
}

function summarise(
  { measure }: ErrorModel,
  results: readonly number[][],
): Pick<Rehearsed, 'error' | 'standardError' | 'losses'> {
  if (results.length === 0) return { error: null, standardError: null, losses: [] };
  const losses = results[0].map((_, part) => meanLoss(results.map((run) => run[part])));
  const error = errorOf(measure, losses);
  const byRun = results.map(meanLoss);
  const mean = sumBy(byRun, Number) / byRun.length;
  const spread = Math.sqrt(sumBy(byRun, (loss) => (loss - mean) ** 2) / byRun.length / (byRun.length - 1));
  const standardError =
    byRun.length > 1 ? errorOf(measure, [mean + spread]) - errorOf(measure, [mean]) : null;
  return { error, standardError, losses };
}

/** A model is scored after all the windows. Any other local method is scored once its plans have adapted, if it runs that long. */
export async function rehearse(job: Job, errorModel: ErrorModel, rehearsal: Rehearsal): Promise<Rehearsed> {
  const { devices, windows, runs: wanted, onRun } = rehearsal;
  const [next, effort] = [windowsOf(job, rehearsal), EFFORTS[rehearsal.effort]];
  const isTrained = job.local?.training !== undefined;
  const isSteady = !isTrained && job.local !== undefined && windows > WINDOWS_TO_ADAPT;
  const results: number[][] = [];
  let [runs, reports] = [0, 0];
  let last: Solution | undefined;
  let lastWithheld: Solution | undefined;

  const isDone = (): boolean => {
    if (wanted !== undefined || runs < LEAST_RUNS) return runs === wanted;
    const { error, standardError } = summarise(errorModel, results);
    const isPrecise = error === null || (standardError ?? Infinity) <= effort.precision * error;
    return (isPrecise && runs >= TRUSTED_RUNS) || runs === effort.runs || reports >= effort.reports;
  };
  for (; !isDone(); runs++) {
    const unscored = isTrained ? windows - 1 : isSteady && runs === 0 ? WINDOWS_TO_ADAPT : 0;
    if (!isSteady) last = undefined;
    for (let window = 0; window < unscored; window++) [last] = await next(last);
    const [solution, held] = await next(last);
    const losses = solution.isWithheld ? [] : errorModel.lossesOf(solution, held);
    if (!losses.every(Number.isNaN)) results.push(losses);
    if (losses.length === 0 || losses.some(Number.isNaN)) lastWithheld = solution;
    last = solution;
    reports += devices * (unscored + 1);
    onRun?.();
  }
  const notes = (lastWithheld ?? last)?.notes ?? [];
  return {
    ...summarise(errorModel, results),
    runs,
    withheld: 1 - results.filter((losses) => !losses.some(Number.isNaN)).length / runs,
    notes,
  };
}
