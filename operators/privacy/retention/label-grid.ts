// With one or two features, every output can be labelled once, and then chances are sums with no sampling.
import { cellValue } from '../estimators/piecewise-estimates.js';
import type { Piecewise } from '../randomisers/piecewise.js';
import type { PointClassifier } from './curve.js';
import { runChances } from './noise.js';

export const MAX_GRID_FEATURES = 2;

export class LabelGrid {
  /** Row after row, for neighbouring cells of the last axis that share a label:  label | the cell after them. */
  private readonly runs: Int32Array;
  private readonly labels: number;

  constructor(labelOf: PointClassifier, axes: readonly Piecewise[]) {
    const [point, along] = [new Float64Array(axes.length), axes.length - 1];
    const runs: number[] = [];
    let highest = 0;
    for (let row = 0; row < (along > 0 ? axes[0].cells : 1); row++) {
      point[0] = cellValue(axes[0], row);
      for (let cell = 0; cell < axes[along].cells; cell++) {
        point[along] = cellValue(axes[along], cell);
        const label = labelOf(point);
        if (cell > 0 && runs[runs.length - 2] === label) runs[runs.length - 1]++;
        else runs.push(label, cell + 1);
        highest = Math.max(highest, label);
      }
    }
    [this.runs, this.labels] = [Int32Array.from(runs), highest + 1];
  }

  /** By label. `axes` have as many cells as those that the grid was made for. */
  chances(axes: readonly Piecewise[], reading: Float64Array): Float64Array {
    const [{ runs }, along] = [this, axes.length - 1];
    const { cells } = axes[along];
    const [ofRows, ofCells] = [runChances(axes[0], reading[0]), runChances(axes[along], reading[along])];
    const chances = new Float64Array(this.labels);
    for (let at = 0, row = 0; at < runs.length; row++) {
      const ofRow = along > 0 ? ofRows(row, row) : 1;
      for (let cell = 0; cell < cells; cell = runs[at + 1], at += 2)
        chances[runs[at]] += ofRow * ofCells(cell, runs[at + 1] - 1);
    }
    return chances;
  }
}
