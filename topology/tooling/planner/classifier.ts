// What local privacy costs any classifier, which is only ever asked for labels.
import { z } from 'zod';
import { refuse } from '../../../common/errors.js';
import { localEpsilon } from '../../../operators/privacy/local/local-contract.js';
import { seededCoins } from '../../../operators/privacy/noise/seeded-coins.js';
import { type Bounds, fractionOf, valueAt } from '../../../operators/privacy/randomisers/unit-box.js';
import type { PointClassifier } from '../../../operators/privacy/retention/curve.js';
import {
  AXIS_NOISES,
  isOnGrid,
  namedNoise,
  type NoiseName,
} from '../../../operators/privacy/retention/noise.js';
import { testedBox } from '../../../operators/privacy/retention/tested-box.js';
import { planRetention, type Retention, USUAL } from './retention.js';

const MAX_LABELS = 1000;

export type ClassLabel = string | number | boolean;

interface BlackBox<Label extends ClassLabel> {
  /** Takes a value for each range, in the sensor's units. Must give the same label for the same values. */
  readonly classify: (values: number[]) => Label;
  /** The lowest and highest value of each feature. Readings are clipped to them. */
  readonly ranges: readonly (readonly [number, number])[];
  /** How each feature is randomised, with an equal share of epsilon. Default: centred. */
  readonly mechanism?: NoiseName;
  /** The largest error of an estimate. Default: 0.01. */
  readonly tolerance?: number;
  /** With which that holds. Default: 0.95. */
  readonly confidence?: number;
  readonly seed?: number;
}

export interface RetentionOptions<Label extends ClassLabel> extends BlackBox<Label> {
  /** Public or synthetic readings that are like the fleet's. */
  readonly readings: readonly (readonly number[])[];
  readonly weights?: readonly number[];
  /** Of a whole reading. The confusion between labels is given at this one. */
  readonly epsilon?: number;
  /** The wanted mean retention. Default: 0.9. */
  readonly target?: number;
  /** Where the curve ends. Default: 16. */
  readonly maxEpsilon?: number;
}

export interface RegionOptions<Label extends ClassLabel> extends BlackBox<Label> {
  readonly reading: readonly number[];
  /** Of the whole reading. */
  readonly epsilon: number;
}

/** All of it is an estimate that holds with `confidence`. */
export interface Region<Label> {
  readonly label: Label;
  /** Half the side of the largest cube that passed, in range widths. */
  readonly radius: number;
  /** In the sensor's units. All but a share `tolerance` of the outputs in it have the label. */
  readonly box: [number, number][];
  /** The randomised reading keeps its label at least this often. */
  readonly leastRetention: number;
}

const values = z.array(z.number());
const blackBox = z.strictObject({
  classify: z.custom<(values: number[]) => unknown>(
    (given) => typeof given === 'function',
    'must be a function',
  ),
  ranges: z
    .array(
      z
        .tuple([z.number(), z.number()])
        .refine(([low, high]) => low < high && high - low < Infinity, 'must run from low to high'),
    )
    .min(1),
  mechanism: z.enum(Object.keys(AXIS_NOISES) as NoiseName[]).default('centred'),
  tolerance: z.number().min(0.001).max(0.5).default(USUAL.tolerance),
  confidence: z.number().gt(0).lt(1).default(USUAL.confidence),
  seed: z.int().default(1),
});
const retentionOptions = blackBox.extend({
  readings: z.array(values).min(1),
  weights: z.array(z.number().positive().max(1e100)).optional(),
  epsilon: localEpsilon.optional(),
  target: z.number().gt(0).lt(1).default(USUAL.target),
  maxEpsilon: localEpsilon.min(0.25).default(USUAL.maxEpsilon),
});
const regionOptions = blackBox.extend({ reading: values, epsilon: localEpsilon });

function checked<Options>(schema: z.ZodType<Options>, options: unknown): Options {
  const { data, error } = schema.safeParse(options);
  return error ? refuse(`The options are not valid: ${z.prettifyError(error)}`) : data;
}

function open<Label>({ classify, ranges, mechanism }: z.output<typeof blackBox>) {
  const bounds = ranges.map((range): Bounds => ({ range }));
  const labels: Label[] = [];
  const places = new Map<unknown, number>();
  const labelOf: PointClassifier = (point) => {
    const label = classify(bounds.map((each, at) => valueAt(each, point[at])));
    const place = places.get(label);
    if (place !== undefined) return place;
    if (!['string', 'number', 'boolean'].includes(typeof label) || Number.isNaN(label))
      refuse(
        'classify must return a string, a number or a boolean for all values within the ranges, and not a promise.',
      );
    if (labels.length === MAX_LABELS)
      refuse(`classify gave over ${MAX_LABELS} labels. It must return a class, not a score.`);
    places.set(label, labels.length);
    return labels.push(label as Label) - 1;
  };
  const pointOf = (reading: readonly number[]): number[] =>
    reading.length === bounds.length
      ? bounds.map((each, at) => fractionOf(each, reading[at]))
      : refuse(`A reading has ${reading.length} values, and there are ${bounds.length} ranges.`);
  return {
    bounds,
    labels,
    labelOf,
    pointOf,
    noiseAt: namedNoise(
      mechanism,
      ranges.map(() => false),
    ),
  };
}

/** How often randomised readings keep their labels, at each epsilon. */
export function classifierRetention<Label extends ClassLabel>(
  options: RetentionOptions<Label>,
): Retention<Label> {
  const given = checked(retentionOptions, options);
  const { readings, weights = readings.map(() => 1) } = given;
  if (weights.length !== readings.length) refuse('weights must have one number for each reading.');
  const { bounds, labels, labelOf, pointOf, noiseAt } = open<Label>(given);
  const points = {
    dims: bounds.length,
    coordinates: Float64Array.from(readings.flatMap(pointOf)),
    weights: Float64Array.from(weights),
  };
  return planRetention({ labelOf }, labels, points, noiseAt, given);
}

/** The box around one reading in which its label holds, and how often the noise stays there. */
export function classifierRegion<Label extends ClassLabel>(options: RegionOptions<Label>): Region<Label> {
  const given = checked(regionOptions, options);
  const { bounds, labels, labelOf, pointOf, noiseAt } = open<Label>(given);
  const [point, axes] = [Float64Array.from(pointOf(given.reading)), noiseAt(given.epsilon).axes!];
  if (!axes.every(isOnGrid))
    refuse('A region is tested on a grid of outputs, which laplace lacks. Use another mechanism.');
  const { radius, box, bound } = testedBox(labelOf, point, axes, given, seededCoins(`region ${given.seed}`));
  return {
    label: labels[labelOf(point)],
    radius,
    box: bounds.map((each, at) => [valueAt(each, box.low[at]), valueAt(each, box.high[at])]),
    leastRetention: bound,
  };
}
