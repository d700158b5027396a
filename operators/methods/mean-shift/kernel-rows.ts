// Reads and stores the rows of kernel/assembly/kernel-set.ts.
import type { ByteReader } from '../../../common/bytes.js';
import type { Tally } from './tally.js';

const [EXPIRY, INERTIA, CREDIT, COUNT, COST, CENTRE] = [0, 1, 2, 3, 4, 5];

export const rowLength = (dims: number): number => CENTRE + 3 * dims;

/** A row is stored without its reference if it has no readings, and without its sum if they are all equal. */
function storedLength(rows: Float64Array, at: number, dims: number): number {
  return CENTRE + dims * (rows[at + COUNT] === 0 ? 1 : rows[at + COST] === 0 ? 2 : 3);
}

export function packRows(rows: Float64Array, dims: number): Float64Array {
  const packed = new Float64Array(rows.length);
  let length = 0;
  for (let at = 0; at < rows.length; at += rowLength(dims)) {
    const end = at + storedLength(rows, at, dims);
    for (let field = at; field < end; field++) packed[length++] = rows[field];
  }
  return packed.subarray(0, length);
}

/** The kernels that are still active at `clock`, packed, with their tallies cleared. */
export function packActiveRows(rows: Float64Array, dims: number, clock: number): Float64Array {
  const packed = new Float64Array(rows.length);
  let length = 0;
  for (let at = 0; at < rows.length; at += rowLength(dims)) {
    if (rows[at + EXPIRY] < clock) continue;
    packed.set(rows.subarray(at, at + CENTRE + dims), length);
    packed.fill(0, length + CREDIT, length + CENTRE);
    length += CENTRE + dims;
  }
  return packed.subarray(0, length);
}

/** Packed rows, one array each. Of more than `maxKernels`, the heaviest are kept. */
export function readPackedRows(reader: ByteReader, dims: number, maxKernels: number): Float64Array[] {
  const packed = reader.floats();
  const rows: Float64Array[] = [];
  for (let at = 0; at < packed.length;) {
    const end = at + storedLength(packed, at, dims);
    const row = packed.subarray(at, end);
    const isCounted = [INERTIA, CREDIT, COUNT].every(
      (field) => Number.isSafeInteger(row[field]) && row[field] >= 0,
    );
    const isPossible = row[INERTIA] > 0 && row[COST] >= 0 && row.every((value) => Math.abs(value) < 1e250);
    reader.expect(end <= packed.length && isCounted && isPossible, 'a kernel is impossible');
    rows.push(row);
    at = end;
  }
  return rows.length > maxKernels ? rows.sort((a, b) => b[COUNT] - a[COUNT]).slice(0, maxKernels) : rows;
}

export function talliesOf(rows: Float64Array, dims: number, isAccepted: boolean): Tally[] {
  const tallies: Tally[] = [];
  for (let at = 0; at < rows.length; at += rowLength(dims)) {
    const weight = rows[at + COUNT];
    if (weight === 0) continue;
    const mean = rows.slice(at + CENTRE + dims, at + CENTRE + 2 * dims);
    let shift = 0;
    for (let axis = 0; axis < dims; axis++) {
      const offset = rows[at + CENTRE + 2 * dims + axis] / weight;
      mean[axis] += offset;
      shift += offset * offset;
    }
    tallies.push({ weight, mean, scatter: Math.max(0, rows[at + COST] - weight * shift), isAccepted });
  }
  return tallies;
}
