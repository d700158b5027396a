import { mix } from '../../../privacy/numerics/public-hash.js';
import type { CodeBook } from '../parameters.js';
import { type Matrix, matrixOf, multiply, solveSymmetric, transpose } from './matrix.js';

const SALTS = 20;

export function oneHotBook(values: number): CodeBook {
  return { bits: values, codes: Array.from({ length: values }, (_, value) => [value]) };
}

/**
 * For each value, the weights of the bits whose sum is 1 on its code and 0 on every other. Undefined if the
 * codes are linearly dependent, since different distributions would then give the same bits.
 */
export function decoderOf({ bits, codes }: CodeBook): Matrix | undefined {
  const table = matrixOf(codes.length, bits, (value, bit) => Number(codes[value].includes(bit)));
  return solveSymmetric(multiply(table, transpose(table)), table);
}

/** Undefined if no choice of hashes that it tries gives independent codes. */
export function bloomBook(values: number, bits: number, hashes: number): CodeBook | undefined {
  for (let salt = 0; salt < SALTS && values <= bits; salt++) {
    const codes = Array.from({ length: values }, (_, value) => [
      ...new Set(Array.from({ length: hashes }, (_, hash) => mix(mix(mix(0, salt), value), hash) % bits)),
    ]);
    if (decoderOf({ bits, codes })) return { bits, codes };
  }
  return undefined;
}
