import { BarycastError } from '../../../common/errors.js';
import type { LocalMethod } from '../../../operators/privacy/local/local-contract.js';
import { boundsOfAll } from '../../../operators/privacy/randomisers/unit-box.js';
import { NearestCentroid } from '../../../operators/privacy/retention/nearest-centroid.js';
import { namedNoise, type NoiseAt, type NoiseName } from '../../../operators/privacy/retention/noise.js';
import type { Job } from '../../pipeline/compile.js';
import { planRetention, type Retention, USUAL } from './retention.js';
import type { Sample } from './sample.js';
import { firstParametersOf, privateOptionsOf, variantOf } from './variant.js';

const REFERENCE_READINGS = 5000;
/** Growing a reading's box takes about 40 steps for each of its features, centroids and coordinates. */
const MOST_GROWING = 10_000_000;
const [MOST_FEATURES, MOST_CENTROIDS] = [32, 100];

export interface GivenCentroid {
  readonly id: number;
  /** In the sensor's units. */
  readonly position: readonly number[];
}

export interface CentroidRetention extends Retention {
  /** `deployed` is the pipeline's own randomiser. */
  readonly mechanism: NoiseName | 'deployed';
  /** In the order of `labels`, which are their ids. */
  readonly positions: (readonly number[])[];
  /** How many of the sample's readings all this is about. */
  readonly readings: number;
}

export interface CentroidQuestion {
  /** Default: the pipeline's own if its reports are readings, and otherwise centred. */
  readonly mechanism?: NoiseName;
  /** The wanted share of readings that keep their cluster. Default: 0.9. */
  readonly targetRetention?: number;
  readonly onProgress?: (step: string) => void;
}

function noiseOf(job: Job, wanted?: NoiseName): [CentroidRetention['mechanism'], NoiseAt] {
  const { pipeline, space } = job;
  const deployedAt: NoiseAt = (epsilon) => {
    const variant = variantOf(pipeline, { epsilon });
    return typeof variant === 'string'
      ? undefined
      : (job.method as Partial<LocalMethod>).reportNoise?.(firstParametersOf(variant));
  };
  if (!wanted && deployedAt(privateOptionsOf(pipeline).epsilon)) return ['deployed', deployedAt];
  const wraps = boundsOfAll(space, 'A plan').map((bounds) => bounds.wraps === true);
  return [wanted ?? 'centred', namedNoise(wanted ?? 'centred', wraps)];
}

export function centroidRetention(
  job: Job,
  centroids: readonly GivenCentroid[],
  { points }: Sample,
  { mechanism: wanted, targetRetention: target = USUAL.target, onProgress }: CentroidQuestion,
  notes: string[],
): CentroidRetention | null {
  const { space, pipeline } = job;
  const dims = space.measures.length;
  if (space.labels.some(({ categories }) => categories))
    throw new BarycastError('CONFIG', 'Centroids need numbers, and a feature has categories.');
  if (dims > MOST_FEATURES || centroids.length > MOST_CENTROIDS) {
    notes.push(
      `Retention is worked out for up to ${MOST_FEATURES} features and ${MOST_CENTROIDS} centroids.`,
    );
    return null;
  }
  const centres = new Float64Array(centroids.length * space.dims);
  centroids.forEach(({ position }, row) => space.embed(position, centres, row));
  const readings = Math.min(
    points.length / dims,
    REFERENCE_READINGS,
    Math.ceil(MOST_GROWING / (dims * centres.length)),
  );
  const reference = {
    dims,
    coordinates: points.subarray(0, readings * dims),
    weights: new Float64Array(readings).fill(1),
  };
  const [mechanism, noiseAt] = noiseOf(job, wanted);
  const { epsilon } = privateOptionsOf(pipeline);
  const question = {
    ...USUAL,
    maxEpsilon: Math.max(USUAL.maxEpsilon, Math.ceil(epsilon)),
    epsilon,
    target,
    seed: pipeline.seed,
    onProgress,
  };
  const ids = centroids.map(({ id }) => id);
  const retention = planRetention(new NearestCentroid(space, centres), ids, reference, noiseAt, question);
  return { mechanism, positions: centroids.map(({ position }) => position), readings, ...retention };
}
