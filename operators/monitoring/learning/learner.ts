import { type Baseline, floats } from '../baseline.js';
import { learnBaseline } from './learn.js';
import { BLOCK_ROWS, NO_GAP, type Sample } from './sample.js';

/** Takes one device's readings in their order, and gives them to a sample block by block. */
export class Learner {
  readings = 0;
  /** The block that is being filled. */
  private readonly block: number[];

  /** Several learners may share a sample, for a baseline of a fleet. */
  constructor(readonly sample: Sample) {
    this.block = floats(BLOCK_ROWS * (sample.dims + 1));
  }

  /** The rows that are in no block yet. */
  get rest(): number[] {
    return this.block.slice(0, (this.readings % BLOCK_ROWS) * (this.sample.dims + 1));
  }

  /** False if `rest` is not what goes with so many readings. */
  restore(readings: number, rest: readonly number[]): boolean {
    this.readings = readings;
    rest.forEach((value, at) => (this.block[at] = value));
    return rest.length === this.rest.length && this.sample.isWhole;
  }

  add(values: ArrayLike<number>, gapMs: number): void {
    const { block, sample } = this;
    let at = (this.readings++ % BLOCK_ROWS) * (sample.dims + 1);
    block[at++] = Math.min(gapMs, NO_GAP);
    for (let axis = 0; axis < sample.dims; axis++) block[at++] = values[axis];
    if (at === block.length) sample.offer(block, this);
  }

  baseline(): Baseline {
    return learnBaseline(this.sample.rows(this.rest), this.readings);
  }
}
