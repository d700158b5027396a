// An update names its vector features in a table, and not in a field of their own, since readers of earlier
// releases refuse an Avro record that is longer than they know.
import type { Table, Update } from './update.js';

export const VECTORS_TABLE = 'vectors';

export interface Vector {
  readonly name: string;
  readonly length: number;
  /** Each reading's values were scaled to length 1. */
  readonly normalize: boolean;
}

/** Empty if there are none. */
export function vectorTables(vectors: readonly Vector[]): Record<string, Table> {
  if (vectors.length === 0) return {};
  const rows = vectors.map(({ name, length, normalize }) => [name, length, Number(normalize)]);
  return { [VECTORS_TABLE]: { columns: ['feature', 'length', 'normalize'], rows } };
}

/** Each with the place of its first value among the features. */
export function vectorsOf(update: Update): (Vector & { readonly first: number })[] {
  // JSON from the first releases has no tables, and a user's method may have its own of this name.
  const rows = (update as Partial<Update>).tables?.[VECTORS_TABLE]?.rows ?? [];
  return rows
    .map(([name, length, normalize]) => ({
      name: String(name),
      length: Number(length),
      normalize: normalize === 1,
      first: update.features.indexOf(`${name}.0`),
    }))
    .filter(({ first }) => first >= 0);
}
