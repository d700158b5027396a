// The model, and one round's step. Plans are published a window ahead, so a round's reports are usually
// about the model of one step before.
import { ByteReader, ByteWriter } from '../../../common/bytes.js';
import { CERTAIN } from '../../privacy/noise/coins.js';
import { type Centroids, type FedselParameters, MAX_WEIGHT } from './parameters.js';
import type { Coordinate } from './sums.js';

const FORMAT = 1;
/** Centroids settle as 2 / round, but never so far that they could not follow a drift. */
const LEAST_CENTROID_RATE = 0.05;
/** A cluster's share is taken to be at least this much of an even one, so that noise cannot fling it far. */
const LEAST_SHARE = 0.5;

/** Stored as  format: uint32 | round: uint32 | weights: floats | sizes: floats. */
export interface Model {
  readonly round: number;
  readonly weights: Float64Array;
  /** For centroids, how many devices each had in the last round. */
  readonly sizes: Float64Array;
}

export function encodeModel({ round, weights, sizes }: Model): Uint8Array {
  return new ByteWriter().uint32(FORMAT).uint32(round).floats(weights).floats(sizes).finish();
}

export function decodeModel(bytes: Uint8Array, weightCount: number): Model {
  const reader = new ByteReader(bytes, 'A fedsel model');
  reader.version(FORMAT);
  const model = { round: reader.uint32(), weights: reader.floats(), sizes: reader.floats() };
  reader.expect(model.weights.length === weightCount, 'it has the wrong number of weights');
  reader.end();
  return model;
}

export interface Round {
  /** What the devices were given. */
  readonly used: FedselParameters;
  readonly count: number;
  readonly coordinates: readonly Coordinate[];
}

const within = (bound: number, value: number): number => Math.min(bound, Math.max(-bound, value));

export function stepClassifier(
  { round, weights, sizes }: Model,
  { used, coordinates }: Round,
  learningRate: number,
  weightDecay: number,
): Model {
  // After an outage many rounds are about one old model, and full steps would all overshoot the same way.
  const rate = learningRate / Math.max(1, round - used.round);
  const stepped = weights.map((weight, at) =>
    within(MAX_WEIGHT, weight - rate * (coordinates[at].gradient + weightDecay * weight)),
  );
  return { round: round + 1, weights: stepped, sizes };
}

/** Moves each centroid towards the estimated mean of the devices that were nearest to it. */
export function stepCentroids(
  { round, weights }: Model,
  { used, count, coordinates }: Round,
  learningRate: number,
  { k, dims }: Centroids,
): Model {
  const own = 'miss' in used.selector ? 1 - used.selector.miss / CERTAIN : NaN;
  const other = (1 - own) / (k - 1);
  const named = new Float64Array(k);
  coordinates.forEach(({ reports }, at) => (named[Math.floor(at / dims)] += reports / count));
  const shares = named.map((share) => Math.max(0, (share - other) / (own - other)));

  const rate = Math.min(1, learningRate * Math.max(LEAST_CENTROID_RATE, 2 / (round + 1)));
  const stepped = weights.map((weight, at) => {
    const share = Math.max(shares[Math.floor(at / dims)], LEAST_SHARE / k);
    const mean = used.weights[at] - (dims * coordinates[at].gradient) / (own * share);
    return within(1, weight + rate * (mean - weight));
  });
  const total = shares.reduce((sum, share) => sum + share);
  return { round: round + 1, weights: stepped, sizes: shares.map((share) => (count * share) / (total || 1)) };
}
