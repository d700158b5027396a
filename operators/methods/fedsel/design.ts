// From a pipeline's options to a round's public parameters.
import { BarycastError } from '../../../common/errors.js';
import type { Space } from '../../core/geometry/space.js';
import type { Random } from '../../core/random.js';
import type { FedselOptions } from './options.js';
import {
  type Centroids,
  type Classifier,
  type FedselParameters,
  MAX_WEIGHTS,
  weightCount,
} from './parameters.js';
import { epsilonOfSelector, type Selector, selectorFor } from './selectors.js';
import { valueLawFor } from './values.js';

const DEFAULT_TOP_SHARE = 0.1;
const DEFAULT_SELECTION_SHARE = { logistic: 0.1, svm: 0.1, kmeans: 0.3 };
const MOST_AUTOMATIC_SHARE = 0.2;
/** A smaller budget would be lost in the rounding of a chance. */
const LEAST_SELECTION_EPSILON = 1e-4;
/** Keeps the sum of the two parts within epsilon, whatever floating point does. */
const ROUNDING_MARGIN = 1e-12;

/** All that stays the same from round to round. */
export type Design = Omit<FedselParameters, 'round' | 'weights'>;

function refuseIf(isWrong: boolean, message: string): void {
  if (isWrong) throw new BarycastError('CONFIG', message);
}

function refuseOptions(options: FedselOptions, keys: (keyof FedselOptions)[], reason: string): void {
  for (const key of keys)
    refuseIf(options[key] !== undefined && options[key] !== false, `operator.${key} ${reason}.`);
}

function classifierFor(options: FedselOptions, kind: Classifier['kind'], { labels }: Space): Classifier {
  refuseOptions(options, ['k', 'start'], 'needs model: kmeans');
  refuseIf(labels.length < 2, 'fedsel needs a feature to predict, and at least one to predict it from.');
  const wanted = String(options.label ?? labels.at(-1)!.name);
  const label = labels.findIndex(({ name }) => name === wanted);
  refuseIf(
    label < 0,
    `operator.label is ${JSON.stringify(wanted)}, which is not among the features. Add it.`,
  );
  const widths = labels.map(({ categories }) => categories?.length ?? 1);
  refuseIf(
    widths[label] > 2,
    `The label ${JSON.stringify(wanted)} has ${widths[label]} categories, and a classifier tells two apart. ` +
      'Name another feature as operator.label, or gather the rest:  categories: [rest, fault], other: rest',
  );
  return { kind, widths, label };
}

function centroidsFor(options: FedselOptions, { labels, dims }: Space): Centroids {
  const { k, start, selector, selectionShare } = options;
  refuseOptions(options, ['label', 'topShare', 'weightDecay', 'residual'], 'has no effect on model: kmeans');
  refuseIf(k === undefined, 'model: kmeans needs operator.k, the number of clusters.');
  const named = labels.find(({ categories }) => categories);
  refuseIf(
    named !== undefined,
    `model: kmeans needs numbers, and ${JSON.stringify(named?.name)} has categories. Leave it out.`,
  );
  refuseIf(
    selector !== 'sampling' || selectionShare === 'auto' || (selectionShare ?? 1) < 0.01,
    'model: kmeans counts its clusters by what devices select, so it needs selector: sampling, and a selectionShare of at least 0.01.',
  );
  refuseIf(
    start !== undefined && (start.length !== k || start.some(({ length }) => length !== dims)),
    `operator.start must list ${k} centroids, each with a value for each of the ${dims} features.`,
  );
  return { kind: 'kmeans', dims, k: k! };
}

/** Gives the value the budget that it needs to be of use, and the selection a little of the rest. */
export function automaticShare(epsilon: number, weights: number, devices: number): number {
  const needed = Math.sqrt((weights * Math.log(weights)) / devices);
  return Math.min(MOST_AUTOMATIC_SHARE, Math.max(0, 1 - needed / epsilon));
}

function chooseSelector(options: FedselOptions, count: number, block?: number): Selector {
  const { selector, epsilon, expectedCount, topShare = DEFAULT_TOP_SHARE } = options;
  const unused = `has no effect with selector: ${selector}`;
  if (selector === 'flat' || selector === 'exponential') refuseOptions(options, ['topShare'], unused);
  if (selector === 'flat') {
    refuseOptions(options, ['selectionShare'], unused);
    return { kind: 'flat' };
  }
  const { selectionShare = DEFAULT_SELECTION_SHARE[options.model] } = options;
  const share = selectionShare === 'auto' ? automaticShare(epsilon, count, expectedCount) : selectionShare;
  if (share * epsilon < LEAST_SELECTION_EPSILON) return { kind: 'uniform' };
  const top = block ?? Math.min(count - 1, Math.max(1, Math.round(topShare * count)));
  return selectorFor(selector, share * epsilon, count, top);
}

export function design(options: FedselOptions, space: Space): Design {
  const { epsilon, mechanism, clip, residual, momentum = 0 } = options;
  if (!residual) refuseOptions(options, ['momentum'], 'needs residual: true');
  const model =
    options.model === 'kmeans' ? centroidsFor(options, space) : classifierFor(options, options.model, space);
  const count = weightCount(model);
  refuseIf(
    count > MAX_WEIGHTS,
    `The model has ${count} weights, and the limit is ${MAX_WEIGHTS}. Use fewer features, categories or clusters.`,
  );
  const selector = chooseSelector(options, count, model.kind === 'kmeans' ? model.dims : undefined);
  const value = valueLawFor(mechanism, epsilon - epsilonOfSelector(selector, count) - ROUNDING_MARGIN);
  return { model, clip, selector, value, residual: residual ? { momentum } : null };
}

/** Zeros for a classifier. Centroids start where the user says, or in the middle half of every range. */
export function firstWeights(
  { model }: Design,
  { start }: FedselOptions,
  space: Space,
  random: Random,
): number[] {
  const weights = new Float64Array(weightCount(model));
  if (model.kind !== 'kmeans') return [...weights];
  if (!start) return Array.from(weights, () => random() - 0.5);
  start.forEach((position, row) => space.embed(position, weights, row));
  return Array.from(weights, (coordinate) => Math.min(1, Math.max(-1, 2 * coordinate - 1)));
}
