// A report:  two cells: uint16 each
// With tracks, before them:  pseudonym: 8 bytes | sequence: uint32 | epsilon spent, in thousandths: uint32
import { z } from 'zod';
import { piecewiseShape } from '../../privacy/randomisers/piecewise.js';

/** The largest map and the most tracks fit one Kafka message together. */
export const MAX_BINS = 64;
export const MAX_TRACKS = 8000;

export const PSEUDONYM_BYTES = 8;
export const SEQUENCE_AT = PSEUDONYM_BYTES;
export const SPENT_AT = SEQUENCE_AT + 4;
export const SPENT_PARTS = 1000;
const TRACK_BYTES = SPENT_AT + 4;
const CELL_BYTES = 4;

const side = z.number().min(1e-9).max(1);
const inside = z.number().gt(0).lt(1);

const region = z.strictObject({
  /** On the ground, as shares of the longer. */
  sides: z.tuple([side, side]),
  /** As fractions of the ranges. */
  reference: z.tuple([inside, inside]),
  isDisc: z.boolean(),
  /** Each output is the device's next reference. */
  isChained: z.boolean(),
});

export const parametersSchema = z
  .strictObject({
    /** For the two coordinates, or with a region for direction and relative distance. */
    axes: z.tuple([piecewiseShape, piecewiseShape]),
    region: region.optional(),
    bins: z.int().min(2).max(MAX_BINS),
    maxTracks: z.int().min(1).max(MAX_TRACKS).optional(),
  })
  .refine(({ axes, bins }) => axes.every(({ cells }) => cells >= bins), 'has more bins than cells')
  .refine(
    ({ axes, region }) => !region || (axes[0].placement === 'circular' && axes[1].placement !== 'circular'),
    'needs a circular direction and a straight distance',
  )
  .refine(
    ({ region }) => !region?.isDisc || (!region.isChained && region.reference.every((at) => at === 0.5)),
    'must measure a disc from its centre',
  )
  .refine(({ region, maxTracks }) => !region?.isChained || maxTracks, 'can chain only tracks');

export type LocationParameters = z.output<typeof parametersSchema>;
export type Region = z.output<typeof region>;
export type Pair = [number, number];

export function reportBytesOf({ maxTracks }: LocationParameters): number {
  return (maxTracks ? TRACK_BYTES : 0) + CELL_BYTES;
}

export function readCells(report: Uint8Array): Pair {
  const at = report.length - CELL_BYTES;
  return [report[at] | (report[at + 1] << 8), report[at + 2] | (report[at + 3] << 8)];
}

export function reportOf(parameters: LocationParameters, [first, second]: Pair): Uint8Array {
  const report = new Uint8Array(reportBytesOf(parameters));
  report.set([first, first >> 8, second, second >> 8], report.length - CELL_BYTES);
  return report;
}
