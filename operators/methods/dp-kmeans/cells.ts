// A fixed public grid over the box. Cells are numbered with the first axis as the lowest digit.
import { type Population, STEPS, totalsByLabel } from './population.js';

export const MAX_CELLS = 2 ** 16;

export function cellOf(rows: ArrayLike<number>, row: number, dims: number, slices: number): number {
  let cell = 0;
  for (let axis = dims - 1; axis >= 0; axis--)
    cell = cell * slices + Math.min(slices - 1, Math.floor(((rows[row * dims + axis] + 1) * slices) / 2));
  return cell;
}

/** The middles of these cells, row after row. */
export function middlesOf(cells: ArrayLike<number>, dims: number, slices: number): Float64Array {
  const middles = new Float64Array(cells.length * dims);
  for (let row = 0; row < cells.length; row++) {
    for (let axis = 0, rest = cells[row]; axis < dims; axis++, rest = Math.floor(rest / slices))
      middles[row * dims + axis] = (2 * (rest % slices) + 1) / slices - 1;
  }
  return middles;
}

/** A row for every cell, empty or not. */
export function binned(population: Population, slices: number): Population {
  const { dims, coordinates, weights } = population;
  const labels = new Int32Array(weights.length);
  for (let row = 0; row < labels.length; row++) labels[row] = cellOf(coordinates, row, dims, slices);
  const { counts, sums } = totalsByLabel(labels, slices ** dims, population);
  return {
    dims,
    coordinates: middlesOf([...counts.keys()], dims, slices),
    weights: counts,
    sums: sums.map((sum) => sum / STEPS),
  };
}
