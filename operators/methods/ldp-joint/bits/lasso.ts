// Non-negative Lasso on the counts of single bits. Those depend on each feature's own shares alone, so they
// hold nothing about dependence, and which joint table comes out is decided by the solver.
import { cellCount, valuesOfCell } from '../cells.js';
import { bitsIn, type CodeBook } from '../parameters.js';
import { startsOf } from './randomiser.js';

/** On counts, beside half the mean squared residual. */
const PENALTY = 0.1;
const MAX_SWEEPS = 1000;
const TOLERANCE = 1e-7;

/** `ones` has the debiased count of every bit of `books`. By cyclic coordinate descent from zero. */
export function lassoShares(books: readonly CodeBook[], ones: Float64Array, reports: number): Float64Array {
  const [sizes, starts] = [books.map(({ codes }) => codes.length), startsOf(books)];
  const columns = Array.from({ length: cellCount(sizes) }, (_, cell) =>
    valuesOfCell(cell, sizes).flatMap((value, at) =>
      books[at].codes[value].map((place) => starts[at] + place),
    ),
  );
  const [residuals, counts, pull] = [ones.slice(), new Float64Array(columns.length), PENALTY * bitsIn(books)];
  for (let sweep = 0, moved = Infinity; sweep < MAX_SWEEPS && moved > TOLERANCE * reports; sweep++) {
    moved = 0;
    for (const [cell, column] of columns.entries()) {
      const slope = column.reduce((sum, bit) => sum + residuals[bit], -pull);
      const step = Math.max(-counts[cell], slope / column.length);
      counts[cell] += step;
      for (const bit of column) residuals[bit] -= step;
      moved = Math.max(moved, Math.abs(step));
    }
  }
  const total = counts.reduce((sum, count) => sum + count, 0);
  return counts.map((count) => (total > 0 ? count / total : 1 / counts.length));
}
