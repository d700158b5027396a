// The counts that are left on the grid while balls are peeled off. Positions are in whole cells.
import { MAX_CELLS } from '../cells.js';

export class Histogram {
  /** The cells that still hold a unit. */
  private occupied: number[];
  private readonly counts: Float64Array;
  /** For each cell, its slice on each axis. */
  private readonly places: Int32Array;
  /** For each cell, the units in the cells that are nowhere above it. */
  private prefix: Float64Array = new Float64Array(0);

  constructor(
    counts: Float64Array,
    private readonly dims: number,
    private readonly slices: number,
  ) {
    this.counts = counts.slice();
    this.occupied = [...counts.keys()].filter((cell) => counts[cell] > 0);
    this.places = new Int32Array(counts.length * dims);
    for (const cell of this.occupied) {
      for (let axis = 0; axis < dims; axis++)
        this.places[cell * dims + axis] = Math.floor(cell / slices ** axis) % slices;
    }
    this.accumulate();
  }

  private accumulate(): void {
    const { slices } = this;
    const prefix = (this.prefix = this.counts.slice());
    for (let stride = 1; stride < prefix.length; stride *= slices) {
      for (let start = 0; start < prefix.length; start += stride * slices)
        for (let cell = start + stride; cell < start + stride * slices; cell++)
          prefix[cell] += prefix[cell - stride];
    }
  }

  /** The units within `radius` of an occupied cell on every axis. */
  around(cell: number, radius: number): number {
    const { dims, slices, places, prefix } = this;
    let total = 0;
    for (let corner = 0; corner < 1 << dims; corner++) {
      let index = 0;
      let sign = 1;
      for (let axis = dims - 1; axis >= 0 && sign !== 0; axis--) {
        const place = places[cell * dims + axis];
        const isLow = (corner >> axis) & 1;
        index = index * slices + (isLow ? place - radius - 1 : Math.min(slices - 1, place + radius));
        if (isLow) sign = place > radius ? -sign : 0;
      }
      if (sign !== 0) total += sign * prefix[index];
    }
    return total;
  }

  /** Takes `wanted` units in the order of `rankOf`, then of cells, and tells how many each cell gives. */
  private takeInOrder(
    wanted: number,
    rankOf: (cell: number) => number,
    take: (units: number, cell: number, rank: number) => void,
  ): void {
    const keys = new Float64Array(this.occupied.length);
    this.occupied.forEach((cell, at) => (keys[at] = rankOf(cell) * MAX_CELLS + cell));
    for (const key of keys.sort()) {
      if (wanted === 0) return;
      const cell = key % MAX_CELLS;
      const units = Math.min(wanted, this.counts[cell]);
      wanted -= units;
      take(units, cell, Math.floor(key / MAX_CELLS));
    }
  }

  /** The sum, over the `target` units with the most neighbours, of their neighbours up to `target`. A unit moves it by 2 · target at most. */
  crowding(radius: number, target: number): number {
    let sum = 0;
    this.takeInOrder(
      target,
      (cell) => Math.max(0, target - this.around(cell, radius)),
      (units, _, lacking) => (sum += units * (target - lacking)),
    );
    return sum;
  }

  /** The units in every box of a tiling that starts `shift` before the grid. Boxes are numbered as cells are. */
  boxCounts(side: number, shift: readonly number[], boxesPerAxis: number): Float64Array {
    const { dims, places } = this;
    const boxes = new Float64Array(boxesPerAxis ** dims);
    for (const cell of this.occupied) {
      let box = 0;
      for (let axis = dims - 1; axis >= 0; axis--)
        box = box * boxesPerAxis + Math.floor((places[cell * dims + axis] + shift[axis]) / side);
      boxes[box] += this.counts[cell];
    }
    return boxes;
  }

  /** The count of the units within `reach` of `middle` on every axis, and the sum of their offsets from it. */
  totalsNear(middle: readonly number[], reach: number): { counts: Float64Array; sums: Float64Array } {
    const { dims, places } = this;
    const [counts, sums] = [new Float64Array(1), new Float64Array(dims)];
    for (const cell of this.occupied) {
      if (middle.some((place, axis) => Math.abs(places[cell * dims + axis] - place) > reach)) continue;
      counts[0] += this.counts[cell];
      middle.forEach(
        (place, axis) => (sums[axis] += this.counts[cell] * (places[cell * dims + axis] - place)),
      );
    }
    return { counts, sums };
  }

  /** Removes the `wanted` units nearest to `centre`. The order is fixed, so neighbouring inputs stay neighbours. */
  peel(centre: readonly number[], wanted: number): void {
    const { dims, places, counts } = this;
    this.takeInOrder(
      wanted,
      (cell) => centre.reduce((sum, place, axis) => sum + (places[cell * dims + axis] - place) ** 2, 0),
      (units, cell) => (counts[cell] -= units),
    );
    this.occupied = this.occupied.filter((cell) => counts[cell] > 0);
    this.accumulate();
  }
}
