// A report:  tier: 1 byte | (feature: uint16, output: uint16) by rising feature | zeros, to the longest tier's length
import { z } from 'zod';
import { CERTAIN } from '../../privacy/noise/coins.js';
import { numberNoise } from '../../privacy/randomisers/number-noise.js';
import { piecewiseShape } from '../../privacy/randomisers/piecewise.js';

export const MAX_TIERS = 8;
export const PAIR_BYTES = 4;
const MAX_FEATURES = 4096;

const features = z
  .array(z.int().min(0))
  .refine((list) => list.every((feature, at) => at === 0 || feature > list[at - 1]), 'must rise');

const tier = z.strictObject({
  /** Of the devices: a guess, for simulations and predictions. */
  share: z.number().min(0).max(1),
  /** How many features a report holds. */
  sampled: z.int().min(1),
  noise: numberNoise.refine((noise) => 'steps' in noise || noise.placement !== 'circular'),
  angleNoise: piecewiseShape.refine(({ placement }) => placement === 'circular').optional(),
});

export const parametersSchema = z
  .strictObject({
    dims: z.int().min(1).max(MAX_FEATURES),
    /** The features that wrap. */
    angles: features,
    tiers: z.array(tier).min(1).max(MAX_TIERS),
    /** A device draws its one feature from all with the chance `explore`, and otherwise from `kept`. */
    focus: z.strictObject({ kept: features.min(1), explore: z.int().min(1).max(CERTAIN) }).optional(),
  })
  .refine(
    ({ dims, angles, focus }) => [...angles, ...(focus?.kept ?? [])].every((feature) => feature < dims),
    'names a feature that does not exist',
  )
  .refine(
    ({ dims, tiers, focus }) => tiers.every(({ sampled }) => sampled <= (focus ? 1 : dims)),
    'samples too many features',
  )
  .refine(
    ({ angles, tiers }) => tiers.every(({ angleNoise }) => Boolean(angleNoise) === angles.length > 0),
    'needs angleNoise if and only if there are angles',
  );

export type MeanParameters = z.output<typeof parametersSchema>;
export type MeanTier = z.output<typeof tier>;

export function reportBytesOf({ tiers }: MeanParameters): number {
  return 1 + PAIR_BYTES * Math.max(...tiers.map(({ sampled }) => sampled));
}

export function angleFlags({ dims, angles }: MeanParameters): Uint8Array {
  const isAngle = new Uint8Array(dims);
  for (const feature of angles) isAngle[feature] = 1;
  return isAngle;
}
