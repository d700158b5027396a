// The public parameters of a window. Devices check them with these schemas, whose limits also bound the work
// and memory that a plan can ask for.
import { z } from 'zod';
import { flipChance } from '../../privacy/noise/chances.js';
import { CERTAIN } from '../../privacy/noise/coins.js';
import { blanketShare, MAX_BLANKET_SHARE } from './metric-law.js';

export const MAX_FEATURES = 256;
export const MAX_CELL_BITS = 12;
export const MAX_CELLS = 2 ** MAX_CELL_BITS;
export const MAX_SPLIT_AXES = 10;
export const MAX_LEVELS = 12;
export const MAX_NET_FEATURES = 8;
export const MAX_DECONVOLVED_FEATURES = 2;
export const MAX_ZOOM = 2;
export const MAX_REACH = 20;
export const LATTICE_STEPS = 0xffff;
/** A cap's share of all directions is a whole number of these. */
export const CAP_PARTS = 32;

export const shape = z.enum(['box', 'ball']);

const upTo = (most: number): z.ZodInt => z.int().min(1).max(most);
const word = z
  .int()
  .min(0)
  .max(CERTAIN - 1);
const dims = upTo(MAX_FEATURES);
const centre = z.array(z.number().min(0).max(1)).max(MAX_FEATURES);
const hasCentre = (given: { dims: number; centre: number[] }): boolean => given.centre.length === given.dims;

const grid = z
  .strictObject({ algorithm: z.literal('grid'), dims, slices: z.int().min(2), flip: flipChance })
  .refine(({ slices, dims }) => slices ** dims <= MAX_CELLS, 'has too many cells');

const cellSums = z
  .strictObject({
    algorithm: z.literal('cell-sums'),
    dims,
    shape,
    cellBits: upTo(MAX_SPLIT_AXES),
    columnBits: z.int().min(0),
    capParts: upTo(CAP_PARTS / 2),
    countChance: word,
    flip: flipChance,
    signalChance: word.min(1),
    seed: word,
    centre,
    zoom: z.number().min(1).max(MAX_ZOOM),
  })
  .refine(hasCentre, 'needs a centre on every axis')
  .refine(({ cellBits, columnBits }) => columnBits <= cellBits, 'has more columns than cells')
  .refine(
    ({ shape, cellBits, dims }) => shape === 'ball' || cellBits <= dims,
    'splits more axes than it has',
  );

const tree = z
  .strictObject({
    algorithm: z.enum(['net-tree', 'lsh-tree']),
    dims,
    shape,
    levels: upTo(MAX_LEVELS),
    countFlip: flipChance,
    vectorFlip: flipChance,
    seed: word,
    centre,
  })
  .refine(hasCentre, 'needs a centre on every axis')
  .refine(
    ({ algorithm, dims }) => algorithm === 'lsh-tree' || dims <= MAX_NET_FEATURES,
    'has too many features',
  );

const metric = z
  .strictObject({
    algorithm: z.enum(['metric-grid', 'metric-plain']),
    dims,
    /** Epsilon for each unit of distance. */
    rate: z.number().min(1e-4).max(1e4),
    unitSteps: upTo(LATTICE_STEPS).min(1024),
    reachSteps: upTo(LATTICE_STEPS),
  })
  .refine(({ unitSteps, reachSteps }) => unitSteps + 2 * reachSteps <= LATTICE_STEPS, 'does not fit 16 bits')
  .refine(
    ({ algorithm, dims }) => algorithm === 'metric-plain' || dims <= MAX_DECONVOLVED_FEATURES,
    'has too many features',
  )
  .refine((lattice) => blanketShare(lattice) <= MAX_BLANKET_SHARE, {
    error: 'makes most reports pure noise',
    // The law's series end only for numbers within the limits above.
    when: ({ issues }) => issues.length === 0,
  });

export const parametersSchema = z.discriminatedUnion('algorithm', [grid, cellSums, tree, metric]);

export type GridParameters = z.output<typeof grid>;
export type CellSumParameters = z.output<typeof cellSums>;
export type TreeParameters = z.output<typeof tree>;
export type MetricParameters = z.output<typeof metric>;
export type KMeansParameters = z.output<typeof parametersSchema>;
