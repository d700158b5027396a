import { z } from 'zod';
import { flipChance } from '../../privacy/noise/chances.js';
import { itemCount, oracleShape } from '../../privacy/randomisers/frequency/oracle.js';

export const MAX_FEATURES = 32;
export const MAX_BITS = 512;
/** The aggregator counts each pattern of a set's bits if it has this few, and up to this many patterns in all. */
export const MAX_PATTERN_BITS = 16;
export const MAX_PATTERNS = 2 ** 17;

const index = z.int().min(0);
const isDistinct = (values: readonly number[]): boolean => new Set(values).size === values.length;

/** For each value of a feature, the places of its ones among `bits`. */
const codeBook = z
  .strictObject({
    bits: z.int().min(2).max(MAX_BITS),
    codes: z.array(z.array(index).min(1).max(16).refine(isDistinct)).min(2).max(MAX_BITS),
  })
  .refine(({ bits, codes }) => codes.flat().every((place) => place < bits), 'A code must fit its bits');
export type CodeBook = z.output<typeof codeBook>;

export const bitsIn = (books: readonly CodeBook[]): number => books.reduce((sum, { bits }) => sum + bits, 0);

const bitParameters = z
  .strictObject({
    mechanism: z.literal('bits'),
    flip: flipChance,
    books: z.array(codeBook).min(2).max(MAX_FEATURES),
    /** Sets of features whose patterns of bits are all counted. It makes no difference to devices. */
    counted: z.array(z.array(index).min(2)).max(500),
  })
  .refine(({ books }) => bitsIn(books) <= MAX_BITS, `A report may have at most ${MAX_BITS} bits`)
  .refine(({ books, counted }) => {
    if (counted.flat().some((feature) => feature >= books.length)) return false;
    const patterns = counted.map((set) => 2 ** bitsIn(set.map((feature) => books[feature])));
    return patterns.reduce((sum, each) => sum + each, 0) <= MAX_PATTERNS;
  }, 'The counted sets must be few and small');

const pairParameters = z
  .strictObject({
    mechanism: z.literal('pairs'),
    sizes: z.array(itemCount).min(2).max(MAX_FEATURES),
    pairs: z
      .array(z.strictObject({ features: z.tuple([index, index]).refine(isDistinct), oracle: oracleShape }))
      .min(1)
      .max(500),
  })
  .refine(
    ({ sizes, pairs }) =>
      pairs.every(
        ({ features: [a, b], oracle }) => oracle.kind !== 'per-item' && oracle.size === sizes[a] * sizes[b],
      ),
    "Each oracle must be over its pair's cells",
  );

export const parametersSchema = z.discriminatedUnion('mechanism', [bitParameters, pairParameters]);

export type BitParameters = z.output<typeof bitParameters>;
export type PairParameters = z.output<typeof pairParameters>;
export type JointParameters = z.output<typeof parametersSchema>;

/** The number of values of each feature. */
export function sizesOf(parameters: JointParameters): number[] {
  return parameters.mechanism === 'pairs'
    ? parameters.sizes
    : parameters.books.map(({ codes }) => codes.length);
}
