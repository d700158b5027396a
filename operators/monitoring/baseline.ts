// What is learned of a healthy machine. It is plain data in the sensor's units, and is stored and shared as JSON.
import { z } from 'zod';

/** Work and memory for each device grow with the square of this. */
export const MAX_MONITORED = 200;
export const MAX_MODES = 8;
/** No baseline is learned from fewer. */
export const LEAST_READINGS = 30;

const each = z.array(z.number());
const positive = z.array(z.number().positive());

const modeShape = z.object({
  /** Of the learning readings. */
  share: z.number(),
  centre: each,
  /** The standard deviation around the centre. */
  spread: positive,
  /** How much of a deviation from the centre is still there at the next reading, from 0 to 1. */
  persistence: z.array(z.number().min(0).max(1)),
  /** The standard deviation of a surprise: the part of a reading that the one before does not foretell. */
  surprise: positive,
  /** The rows of the lower triangle of a matrix that makes surprises independent, each with variance 1. */
  whitening: each,
  /** The largest deviation that was seen, in spreads. */
  reach: each,
  /** So many equal values in a row are a stuck sensor. 0 for a feature that often repeats itself. */
  stuckAfter: each,
});

export const baselineShape = z
  .object({
    readings: z.number(),
    /** The usual time between readings. */
    stepMs: z.number().positive(),
    modes: z.array(modeShape).min(1).max(MAX_MODES),
    /** The unit of each feature when the nearest mode is sought. */
    scale: positive,
    /** A feature that has no steady level is judged by its steps. */
    wanders: z.array(z.boolean()),
    /** Of the squared statistics. */
    limits: z.object({
      jump: z.number().positive(),
      shift: z.number().positive(),
      lean: z.number().positive(),
    }),
    passage: z.object({
      /** For how many readings a passage between modes may make no headway: as it leaves the first, and after that. */
      patience: z.tuple([z.number(), z.number()]),
      /** Every feature moves in step with the others. */
      isStraight: z.boolean(),
      /** How far each feature may go below and above both of the modes. */
      below: each,
      above: each,
    }),
  })
  .refine(({ modes, scale: { length: dims }, wanders, passage }) => {
    const lists = modes.flatMap((mode) => [
      ...[mode.centre, mode.spread, mode.persistence],
      ...[mode.surprise, mode.reach, mode.stuckAfter],
    ]);
    return (
      [wanders, passage.below, passage.above, ...lists].every(({ length }) => length === dims) &&
      modes.every(({ whitening }) => whitening.length === (dims * (dims + 1)) / 2)
    );
  }, 'has lists of different lengths');

export type Mode = z.output<typeof modeShape>;
export type Baseline = z.output<typeof baselineShape>;

const FRACTIONS = Array.from({ length: 64 }, () => 0.5);

/** A list of floats that the engine keeps unboxed, and that costs less memory than a typed array. */
export function floats(length: number, value = 0): number[] {
  while (FRACTIONS.length < length) FRACTIONS.push(0.5);
  const list = FRACTIONS.slice(0, length);
  for (let at = 0; at < length; at++) list[at] = value;
  return list;
}

/** For `nearestMode`: the inverse of each feature's unit, and then the centres. */
export function placesOf(modes: readonly Pick<Mode, 'centre'>[], scale: readonly number[]): number[] {
  return scale.map((unit) => 0.25 / unit).concat(...modes.map(({ centre }) => centre));
}

/** One wild feature does not decide it, since distances are multiplied and not added. */
export function nearestMode(
  places: readonly number[],
  modes: number,
  dims: number,
  values: Float64Array,
  first = 0,
): number {
  let nearest = 0;
  let least = Infinity;
  let leastCarried = Infinity;
  for (let mode = 0; modes > 1 && mode < modes; mode++) {
    let product = 1;
    let carried = 0;
    for (let axis = 0; axis < dims; axis++) {
      const deviation = (values[first + axis] - places[(mode + 1) * dims + axis]) * places[axis];
      product *= 1 + Math.min(1e50, deviation * deviation);
      if (product < 1e50) continue;
      product /= 1e50;
      carried++;
    }
    if (carried > leastCarried || (carried === leastCarried && product >= least)) continue;
    nearest = mode;
    least = product;
    leastCarried = carried;
  }
  return nearest;
}
