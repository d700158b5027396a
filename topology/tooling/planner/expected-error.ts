// The error to expect at several epsilons: by the method's formula if it has one, and by simulation on a sample.
import { fewestDevices } from '../../../operators/privacy/accountant/planner.js';
import type { CentralMethod } from '../../../operators/privacy/central/central-contract.js';
import {
  type ErrorMeasure,
  type ErrorModel,
  errorOf,
  type ExactClusters,
} from '../../../operators/privacy/errors/error-model.js';
import type { LocalMethod } from '../../../operators/privacy/local/local-contract.js';
import { seededCoins } from '../../../operators/privacy/noise/seeded-coins.js';
import { leastEpsilonFrom } from '../../../operators/privacy/retention/curve.js';
import type { Job } from '../../pipeline/compile.js';
import { forecastBudget, type Span } from './budget.js';
import { rehearse, type Rehearsed } from './rehearsal.js';
import type { Sample } from './sample.js';
import { firstParametersOf, privateOptionsOf, variantOf } from './variant.js';

/** Of one run, over all its windows. */
const MOST_REPORTS = 2_000_000;
const MOST_ALTERNATIVES = 5;
const NOTABLE_COST_ERROR = 0.03;

export interface ErrorPoint {
  /** The value of `operator.epsilon`. */
  readonly epsilon: number;
  /** What all the windows then reveal together. */
  readonly totalEpsilon: number;
  readonly formula: number | null;
  readonly simulated: number | null;
  /** Of `simulated`. */
  readonly standardError: number | null;
  readonly runs: number;
  /** The share of simulated windows that had no result, or none for some part. `simulated` is of what was published. */
  readonly withheld: number;
}

export interface ErrorForecast {
  readonly measure: ErrorMeasure;
  /** By rising epsilon. */
  readonly curve: ErrorPoint[];
  /** At the pipeline's epsilon: by feature or table, and for means in the sensor's units. */
  readonly parts: { name: string; formula: number | null; simulated: number | null }[];
  /** Other options at the pipeline's epsilon, by the formula, the best first. */
  readonly alternatives: { options: Record<string, string | number>; formula: number }[];
  readonly target: {
    readonly error: number;
    /** The least on the curve from which all larger ones meet it. */
    readonly epsilon: number | null;
    /** By the formula, at the pipeline's epsilon. */
    readonly devices: number | null;
    /** For means: the chance that every feature is within it, as the pipeline is written. */
    readonly chanceAllWithin: number | null;
  } | null;
}

export interface ErrorQuestion extends Span {
  /** The pipeline's own is among them. */
  readonly variants: readonly Job[];
  readonly delta?: number;
  readonly sample?: Sample;
  readonly exact?: ExactClusters;
  readonly runs?: number;
  readonly targetError?: number;
  readonly onProgress?: (step: string) => void;
}

const finite = (value = NaN): number | null => (Number.isFinite(value) ? value : null);

/** With no windows to go by, a sample is dealt into rounds as `run` deals a file. */
function windowsToRun({ local }: Job, { devices, windows, sample }: ErrorQuestion): number {
  return local?.training && windows === 1 && sample
    ? Math.max(1, Math.floor(sample.readings / devices))
    : windows;
}

export async function forecastError(
  job: Job,
  question: ErrorQuestion,
  notes: string[],
): Promise<ErrorForecast> {
  const { devices, sample, exact, targetError, onProgress } = question;
  const errorModelOf = (variant: Job): ErrorModel => {
    const { operator: options } = variant.pipeline;
    const points = sample?.points ?? new Float64Array(0);
    return (job.method as LocalMethod | CentralMethod).errorModel({
      options,
      parameters: firstParametersOf(variant),
      space: job.space,
      points,
      exact,
      coinsFor: seededCoins,
    });
  };
  const own = errorModelOf(job);
  const { measure } = own;
  const predicted = ({ formula }: ErrorModel, count = devices): number =>
    formula ? errorOf(measure, formula.lossesAt(count)) : NaN;

  const windows = windowsToRun(job, question);
  const canRun = devices * (job.local?.training ? windows : 1) <= MOST_REPORTS;
  if (!sample) notes.push('Nothing was simulated. Give a sample file of readings for that.');
  else if (!canRun)
    notes.push(
      `Nothing was simulated, since a run would take over ${MOST_REPORTS.toLocaleString('en-US')} readings. Plan for fewer devices.`,
    );
  else if (job.local?.training)
    notes.push(`The model is scored after ${windows} ${windows === 1 ? 'round' : 'rounds'}.`);
  if (exact && canRun && exact.costError > NOTABLE_COST_ERROR)
    notes.push(
      `The sample gives the cost with no privacy only to ±${Math.round(100 * exact.costError)}%, so the excess cost is no surer. Use a larger one.`,
    );
  if (own.formula?.caveat) notes.push(own.formula.caveat);

  const curve: ErrorPoint[] = [];
  let ownRuns: Rehearsed | undefined;
  for (const variant of question.variants) {
    const [{ epsilon }, errorModel] = [privateOptionsOf(variant.pipeline), errorModelOf(variant)];
    const onRun = (): void => onProgress?.(`Simulating epsilon ${epsilon}`);
    const effort = variant === job ? 'careful' : 'rough';
    const rehearsed =
      sample && canRun
        ? await rehearse(variant, errorModel, { ...question, sample, windows, effort, onRun })
        : undefined;
    if (variant === job) ownRuns = rehearsed;
    const { error = null, standardError = null, runs = 0, withheld = 0 } = rehearsed ?? {};
    const totalEpsilon = forecastBudget(variant, question, undefined, question.delta).total.epsilon;
    curve.push({
      epsilon,
      totalEpsilon,
      formula: finite(predicted(errorModel)),
      simulated: error,
      standardError,
      runs,
      withheld,
    });
  }
  notes.push(...(ownRuns?.notes ?? job.central?.warnings ?? []));

  const ownLosses = own.formula?.lossesAt(devices);
  const parts = (own.parts ?? []).map(({ name, scale }, at) => {
    const scaled = (losses?: number[]): number | null =>
      finite(scale * errorOf(measure, [losses?.[at] ?? NaN]));
    return { name, formula: scaled(ownLosses), simulated: scaled(ownRuns?.losses) };
  });
  const alternatives = (own.alternatives ?? []).flatMap((options) => {
    const variant = variantOf(job.pipeline, options);
    const formula = typeof variant === 'string' ? null : finite(predicted(errorModelOf(variant)));
    return formula === null ? [] : { options, formula };
  });
  const targetOf = (error: number): ErrorForecast['target'] => ({
    error,
    epsilon: leastEpsilonFrom(
      curve,
      (point) => point.withheld === 0 && (point.simulated ?? point.formula ?? Infinity) <= error,
    ),
    devices: fewestDevices((count) => predicted(own, count) <= error) ?? null,
    chanceAllWithin: own.formula?.chanceWithin?.(devices, error) ?? null,
  });
  return {
    measure,
    curve,
    parts,
    alternatives: alternatives.sort((a, b) => a.formula - b.formula).slice(0, MOST_ALTERNATIVES),
    target: targetError === undefined ? null : targetOf(targetError),
  };
}
