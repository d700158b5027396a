import { type NumberCopier, numberCopier } from '../../connectors/formats/records.js';
import { columnOf, type FieldRef } from '../../connectors/formats/rows.js';
import { MAX_COORDINATE } from '../../operators/core/geometry/points.js';
import type { Space } from '../../operators/core/geometry/space.js';
import type { Job } from '../pipeline/compile.js';
import { shapingOf, wantedFields } from '../pipeline/shaping.js';

/** Readings in memory: records, or the values of one reading after another. */
export type Rows = readonly unknown[] | Float64Array;

/**
 * The short way for readings that are nothing but numbers: it takes many at a time, and stops at the first surprise.
 * A MessageReader must read that row. For each row that it takes, it gives the very bits that the reader would.
 */
export class NumberRows {
  private readonly copiers = new Map<boolean, NumberCopier | undefined>();

  private constructor(
    private readonly space: Space,
    private readonly fields: readonly FieldRef[],
  ) {}

  /** Undefined unless a reading is only plain features, with no time, device, angle or the like. */
  static of({ pipeline, space }: Job): NumberRows | undefined {
    const fields = wantedFields(pipeline);
    const isPlain =
      !shapingOf(pipeline) &&
      space.isFlat &&
      fields.length === space.dims &&
      space.labels.every(({ categories }) => !categories);
    return isPlain && pipeline.source.missing.length === 0 ? new NumberRows(space, fields) : undefined;
  }

  /** Writes the coordinates of up to `count` rows from `from` on to `target`, and returns how many. */
  embed(rows: Rows, from: number, count: number, target: Float64Array): number {
    const { dims } = this.space;
    if (rows instanceof Float64Array) target.set(rows.subarray(from * dims, (from + count) * dims));
    else count = this.copierFor(Array.isArray(rows[from]))?.(rows, from, count, target) ?? 0;
    this.space.embedRows(target, count);
    return Math.floor(countWithin(target, count * dims, MAX_COORDINATE) / dims);
  }

  private copierFor(isList: boolean): NumberCopier | undefined {
    const { fields, copiers } = this;
    if (!copiers.has(isList)) {
      const names = fields.map(String);
      copiers.set(isList, numberCopier(isList ? fields.map((field) => columnOf(field, names)) : names));
    }
    return copiers.get(isList);
  }
}

/** How many of the first `length` values come before one that is NaN or beyond `most`. */
function countWithin(values: Float64Array, length: number, most: number): number {
  let at = 0;
  while (at < length && Math.abs(values[at]) <= most) at++;
  return at;
}
