// What the cells of piecewise.ts say about readings in [0, 1].
import { CERTAIN } from '../noise/coins.js';
import { type Piecewise, piecewiseLaw } from '../randomisers/piecewise.js';

const READINGS_PER_BIN = 16;

/** The middle of a cell: the output as a number in the readings' own range. Its mean is biased inwards. */
export function cellValue({ cells }: Piecewise, cell: number): number {
  return (cell + 0.5) / cells;
}

/** How far the mean cell moves as the reading grows by one. */
export function cellsPerUnit({ placement, cells, window, scatter }: Piecewise): number {
  return (1 - scatter / CERTAIN) * (placement === 'sliding' ? cells - window : cells);
}

/** The factor by which a circular window shortens the mean unit vector at `multiple` times the outputs' angles. */
export function circularSignal({ cells, window, scatter }: Piecewise, multiple = 1): number {
  const halfCell = (Math.PI * multiple) / cells;
  return ((1 - scatter / CERTAIN) * Math.sin(halfCell * window)) / (window * Math.sin(halfCell));
}

/**
 * For `deconvolve`: a row for each of `inputs` equal bins of readings, with the chances of `outputs` equal
 * groups of cells. Cell j is in group floor(j * outputs / cells).
 */
export function piecewiseChannel(shape: Piecewise, inputs: number, outputs = shape.cells): Float64Array[] {
  return Array.from({ length: inputs }, (_, bin) => {
    const row = new Float64Array(outputs);
    for (let step = 0; step < READINGS_PER_BIN; step++) {
      const law = piecewiseLaw(shape, (bin + (step + 0.5) / READINGS_PER_BIN) / inputs);
      for (let cell = 0; cell < law.length; cell++)
        row[Math.floor((cell * outputs) / shape.cells)] += law[cell] / READINGS_PER_BIN;
    }
    return row;
  });
}
