// What an epsilon will buy and cost, from the pipeline file and a sample of readings. It needs no broker.
import { z } from 'zod';
import { refuse } from '../../../common/errors.js';
import { STANDARD_INPUT } from '../../../connectors/files/standard-input.js';
import { seededRandom } from '../../../operators/core/random.js';
import { MAX_DEVICES } from '../../../operators/privacy/accountant/clones.js';
import { exactClusters } from '../../../operators/privacy/errors/cluster-error.js';
import { AXIS_NOISES } from '../../../operators/privacy/retention/noise.js';
import { namesOfKind } from '../../../operators/registry.js';
import { compile, type Job } from '../../pipeline/compile.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { adviceOn } from './advice.js';
import { type Budget, forecastBudget, type Span } from './budget.js';
import {
  type CentroidQuestion,
  type CentroidRetention,
  centroidRetention,
  type GivenCentroid,
} from './centroid-retention.js';
import { type ErrorForecast, forecastError } from './expected-error.js';
import { readSample, type Sample, type SampleListeners } from './sample.js';
import { privateOptionsOf, variantOf } from './variant.js';

const CURVE_FACTORS = [1 / 4, 1 / 2, 2];

export interface PlanOptions extends SampleListeners, CentroidQuestion {
  /** In one window and group. Default: the rows of a source file that is one window, and otherwise `expectedCount`. */
  readonly devices?: number;
  /** How many windows a device is in. Default: 1. */
  readonly windows?: number;
  /** The central epsilon that all the windows together may reveal. */
  readonly targetEpsilon?: number;
  /** For all the windows together. Default: the pipeline's own delta. */
  readonly targetDelta?: number;
  readonly targetError?: number;
  /** A file of readings. Default: the pipeline's source file. */
  readonly sample?: string;
  /** Values of `operator.epsilon` to compare with the pipeline's. Default: a quarter, half and twice of it. */
  readonly epsilons?: readonly number[];
  /** Simulated windows for each epsilon. Default: up to 100, until the error is known well enough. */
  readonly runs?: number;
  /** Default: for a method with a `k`, those of the sample with no privacy. */
  readonly centroids?: readonly GivenCentroid[];
}

export interface PrivacyPlan extends Span {
  readonly pipeline: string;
  readonly method: string;
  readonly model: 'shuffle' | 'central';
  /** The pipeline's `operator.epsilon`. */
  readonly epsilon: number;
  readonly sample: Pick<Sample, 'readings' | 'clipped'> | null;
  readonly budget: Budget;
  readonly error: ErrorForecast;
  readonly retention: CentroidRetention | null;
  readonly notes: string[];
}

const upTo = (most: number, name: string): z.ZodOptional<z.ZodInt> =>
  z
    .int(`The number of ${name} must be a whole number from 1 to ${most.toLocaleString('en-US')}.`)
    .min(1)
    .max(most)
    .optional();
const limits = z.object({
  devices: upTo(MAX_DEVICES, 'devices'),
  windows: upTo(1e6, 'windows'),
  runs: upTo(10_000, 'runs'),
  targetEpsilon: z.number('The target epsilon must be above 0 and at most 64.').positive().max(64).optional(),
  targetDelta: z.number('The target delta must be from 1e-20 to 0.01.').min(1e-20).max(0.01).optional(),
  targetError: z.number('The target error must be a number above 0.').positive().optional(),
  targetRetention: z
    .number('The target retention must be a share above 0 and below 1, such as 0.9.')
    .gt(0)
    .lt(1)
    .optional(),
  mechanism: z
    .enum(Object.keys(AXIS_NOISES), `The mechanism must be one of ${Object.keys(AXIS_NOISES).join(', ')}.`)
    .optional(),
});

function checkQuestion(
  { pipeline, layout, central, space }: Job,
  options: PlanOptions,
  hasSample: boolean,
): void {
  const { method, k } = privateOptionsOf(pipeline);
  if (!layout.isPrivate) {
    const others = namesOfKind('central', 'local').join(', ');
    refuse(`${method} is not private, so it has no epsilon to plan. The private methods are ${others}.`);
  }
  const { error } = limits.safeParse(options);
  if (error) refuse(error.issues.map(({ message }) => message).join('\n'));
  const { centroids, mechanism, targetRetention, targetEpsilon, targetDelta } = options;
  if (central && targetDelta && !targetEpsilon)
    refuse('Under central privacy, a target delta needs a target epsilon.');
  const isPlaced = ({ position }: GivenCentroid): boolean =>
    position.length === space.measures.length && position.every(Number.isFinite);
  if (centroids && (centroids.length === 0 || !centroids.every(isPlaced)))
    refuse('There must be at least one centroid, and each needs a number for every feature.');
  if (!(centroids ?? mechanism ?? targetRetention)) return;
  if (!centroids && k === undefined)
    refuse(`Retention needs centroids, and this ${method} pipeline has none. Give published ones.`);
  if (!hasSample) refuse('Retention needs a sample file of readings.');
}

function fleetSize({ pipeline, local }: Job, options: PlanOptions, sample?: Sample): number {
  const { window, groupBy, device } = pipeline;
  const isOneCrowd =
    !options.sample && !window && groupBy === undefined && device === undefined && !local?.training;
  return (
    options.devices ??
    (isOneCrowd ? sample?.readings : undefined) ??
    privateOptionsOf(pipeline).expectedCount ??
    refuse(
      'The plan needs the number of devices in a window. Give it with --devices, or set operator.expectedCount.',
    )
  );
}

function variantsToCompare(job: Job, { target }: Budget, asked?: readonly number[]): Job[] {
  const { epsilon: own } = privateOptionsOf(job.pipeline);
  const variants = new Map<number, Job>();
  for (const epsilon of asked ?? CURVE_FACTORS.map((factor) => factor * own)) {
    const variant = variantOf(job.pipeline, { epsilon });
    if (typeof variant !== 'string') variants.set(epsilon, variant);
    else if (asked) refuse(`Cannot plan for an epsilon of ${epsilon}: ${variant}`);
  }
  if (target?.operator)
    variants.set(target.operator.epsilon, variantOf(job.pipeline, target.operator) as Job);
  return [...variants.set(own, job)].sort(([a], [b]) => a - b).map(([, variant]) => variant);
}

/** The plan is repeatable, and no private release: it is as sensitive as the sample. */
export async function planPrivacy(pipeline: Pipeline, options: PlanOptions = {}): Promise<PrivacyPlan> {
  const { file } = pipeline.source;
  const [job, path] = [compile(pipeline), options.sample ?? (file === STANDARD_INPUT ? undefined : file)];
  checkQuestion(job, options, path !== undefined);
  const { method, epsilon, k } = privateOptionsOf(pipeline);
  const sample = path === undefined ? undefined : await readSample(job, path, options);
  const span = { devices: fleetSize(job, options, sample), windows: options.windows ?? 1 };
  const budget = forecastBudget(job, span, options.targetEpsilon, options.targetDelta);
  const variants = variantsToCompare(job, budget, options.epsilons);

  const notes = adviceOn(job, span, budget, sample);
  const exact =
    sample && k
      ? await exactClusters(job.space, sample.points, k, seededRandom(`exact ${pipeline.seed}`))
      : undefined;
  const { runs, targetError, targetDelta: delta, onProgress } = options;
  const error = await forecastError(
    job,
    { ...span, variants, delta, sample, exact, runs, targetError, onProgress },
    notes,
  );
  const centroids =
    options.centroids ??
    (exact &&
      Array.from({ length: exact.centres.length / job.space.dims }, (_, id) => ({
        id,
        position: job.space.position(exact.centres, id),
      })));
  // Under central privacy no reading is randomised, so retention is only worked out if it is asked for.
  const isWanted = job.local ?? options.centroids ?? options.mechanism ?? options.targetRetention;
  return {
    pipeline: pipeline.name,
    method,
    model: job.central ? 'central' : 'shuffle',
    epsilon,
    ...span,
    sample: sample ? { readings: sample.readings, clipped: sample.clipped } : null,
    budget,
    error,
    retention:
      sample && centroids && isWanted ? centroidRetention(job, centroids, sample, options, notes) : null,
    notes,
  };
}
