// The public parameters of a round: the model, and how to report on it. Devices check them with this schema,
// whose limits also bound the work that a plan can ask for.
import { z } from 'zod';
import { selectorSchema } from './selectors.js';
import { valueSchema } from './values.js';

export const MAX_WEIGHTS = 2048;
export const MAX_WEIGHT = 1e6;

export const clipBound = z.number().min(1e-6).max(1e6);
export const momentum = z.number().min(0).max(1);

const size = z.int().min(1).max(MAX_WEIGHTS);

const classifier = z
  .strictObject({
    kind: z.enum(['logistic', 'svm']),
    /** For each feature, its number of categories, or 1 for a number. */
    widths: z.array(size).min(2).max(MAX_WEIGHTS),
    label: z.int().min(0),
  })
  .refine(({ widths, label }) => label < widths.length, 'has no such label');

const centroids = z.strictObject({ kind: z.literal('kmeans'), dims: size, k: size.min(2) });

export type Classifier = z.output<typeof classifier>;
export type Centroids = z.output<typeof centroids>;
export type ModelShape = Classifier | Centroids;

export const featureCount = (model: ModelShape): number =>
  model.kind === 'kmeans' ? model.dims : model.widths.length;

/** A classifier has a weight for each number and category but the label's, and last an intercept. */
export function weightCount(model: ModelShape): number {
  if (model.kind === 'kmeans') return model.k * model.dims;
  return model.widths.reduce((sum, width, at) => sum + (at === model.label ? 0 : width), 1);
}

export const parametersSchema = z
  .strictObject({
    model: z.discriminatedUnion('kind', [classifier, centroids]),
    /** How many steps made these weights: the model's version. */
    round: z.int().min(0),
    weights: z.array(z.number().min(-MAX_WEIGHT).max(MAX_WEIGHT)).max(MAX_WEIGHTS),
    clip: clipBound,
    selector: selectorSchema,
    value: valueSchema,
    residual: z.strictObject({ momentum }).nullable(),
  })
  .refine(({ model, weights }) => weights.length === weightCount(model), 'has the wrong number of weights')
  .refine(
    ({ selector, weights }) => !('top' in selector) || selector.top < weights.length,
    'favours every coordinate',
  );

export type FedselParameters = z.output<typeof parametersSchema>;
