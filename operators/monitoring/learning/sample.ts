// A bounded sample of a learning period, in blocks of successive readings. Rare blocks are likelier to be kept, and
// weights undo that (Duffield, Lund and Thorup, "Priority sampling for estimation of arbitrary subset sums", 2007).
//
// A block is  number, importance: float | for each feature: lowest, highest: float | for each reading: gap, values: uint16.
// A value is its place between the lowest and the highest, and a gap is the logarithm of the time since the reading before.
import { seededRandom } from '../../core/random.js';

export const BLOCK_ROWS = 16;
/** Blocks are stored in pages, so that a new one rewrites little and a device has few entries. */
const PAGE_BLOCKS = 8;
/** In place of the gap of a reading that follows none. It is finite, so that it can be stored. */
export const NO_GAP = Number.MAX_VALUE;
const LEVELS = 0xffff;
const GAP_LEVELS = 1024;
/** A rare block is at most this much likelier to be kept, or else passages would crowd out the modes. */
const MOST_IMPORTANCE = 6;

/** Readings in order of time. */
export interface Rows {
  readonly count: number;
  readonly dims: number;
  readonly values: Float64Array;
  /** The time since the row before. Infinity if that is not the reading before. */
  readonly gapsMs: Float64Array;
  /** How many readings each stands for. */
  readonly weights: Float64Array;
}

export interface SampleState {
  /** Blocks that were offered, and that are kept. */
  offered: number;
  kept: number;
  /** The highest priority of a block that was dropped. */
  threshold: number;
}

const priorityOf = (number: number, importance: number): number =>
  importance / (1 - seededRandom(String(number))());

export class Sample {
  /** The pages that have changed since a caller last cleared this. No other is written to, so a caller may keep it. */
  readonly changed = new Set<number>();
  private readonly blockBytes: number;
  /** Worked out when the sample is first full. */
  private priorities: number[] | undefined;
  private lastSender: object | undefined;

  constructor(
    readonly dims: number,
    private readonly mostRows: number,
    readonly state: SampleState = { offered: 0, kept: 0, threshold: 0 },
    readonly pages: DataView[] = [],
  ) {
    this.blockBytes = 16 * (1 + dims) + 2 * BLOCK_ROWS * (1 + dims);
  }

  /** Whether the pages are all that the state speaks of. */
  get isWhole(): boolean {
    const { pages } = this;
    return (
      Object.keys(pages).length === Math.ceil(this.state.kept / PAGE_BLOCKS) &&
      pages.every(({ byteLength }) => byteLength === PAGE_BLOCKS * this.blockBytes)
    );
  }

  /** One of the floats that start a block. */
  private header(slot: number, at: number): number {
    const page = this.pages[Math.floor(slot / PAGE_BLOCKS)];
    return page.getFloat64((slot % PAGE_BLOCKS) * this.blockBytes + 8 * at, true);
  }

  private weightOf(slot: number): number {
    return Math.max(1, this.state.threshold / this.header(slot, 1));
  }

  /** `block` has BLOCK_ROWS rows, each a gap and then the values. It follows the last one only if that had the same `sender`. */
  offer(block: number[], sender: object): void {
    const { dims, state } = this;
    if ((this.lastSender ?? sender) !== sender) block[0] = NO_GAP;
    this.lastSender = sender;
    const bounds: number[] = [];
    for (let axis = 1; axis <= dims; axis++) {
      let low = Infinity;
      let high = -Infinity;
      for (let at = axis; at < BLOCK_ROWS * (dims + 1); at += dims + 1) {
        if (block[at] < low) low = block[at];
        if (block[at] > high) high = block[at];
      }
      bounds.push(low, high);
    }
    const number = state.offered++;
    const importance = Math.min(MOST_IMPORTANCE, 1 / Math.sqrt(this.shareLike(bounds)));
    const slot = state.kept * BLOCK_ROWS < this.mostRows ? state.kept++ : this.slotFor(number, importance);
    if (slot !== undefined) this.write(slot, [number, importance, ...bounds], block);
  }

  /** Of the readings so far, the share in blocks with about these bounds. */
  private shareLike(bounds: readonly number[]): number {
    const { kept } = this.state;
    const unlike = new Uint8Array(kept);
    for (let at = 0; at < bounds.length; at += 2) {
      const low = bounds[at];
      const high = bounds[at + 1];
      let lowest = low;
      let highest = high;
      for (let slot = 0; slot < kept; slot++) {
        lowest = Math.min(lowest, this.header(slot, 2 + at));
        highest = Math.max(highest, this.header(slot, 3 + at));
      }
      for (let slot = 0; slot < kept; slot++) {
        if (unlike[slot]) continue;
        const from = this.header(slot, 2 + at);
        const to = this.header(slot, 3 + at);
        const leeway = (highest - lowest) / 6 + Math.min(high - low, to - from) / 2;
        if (Math.abs(from - low) > leeway || Math.abs(to - high) > leeway) unlike[slot] = 1;
      }
    }
    let like = 1;
    let all = 1;
    for (let slot = 0; slot < kept; slot++) {
      const weight = this.weightOf(slot);
      all += weight;
      if (!unlike[slot]) like += weight;
    }
    return like / all;
  }

  /** Drops the block of least priority. Undefined if that is the new one. */
  private slotFor(number: number, importance: number): number | undefined {
    const { state } = this;
    const priorities = (this.priorities ??= Array.from({ length: state.kept }, (_, slot) =>
      priorityOf(this.header(slot, 0), this.header(slot, 1)),
    ));
    const priority = priorityOf(number, importance);
    const least = Math.min(priority, ...priorities);
    state.threshold = Math.max(state.threshold, least);
    const slot = priorities.indexOf(least);
    if (slot < 0) return undefined;
    priorities[slot] = priority;
    return slot;
  }

  private write(slot: number, header: readonly number[], block: ArrayLike<number>): void {
    const { dims } = this;
    const number = Math.floor(slot / PAGE_BLOCKS);
    if (!this.changed.has(number)) {
      const [bytes, old] = [new Uint8Array(PAGE_BLOCKS * this.blockBytes), this.pages.at(number)];
      if (old) bytes.set(new Uint8Array(old.buffer, old.byteOffset, old.byteLength));
      this.pages[number] = new DataView(bytes.buffer);
      this.changed.add(number);
    }
    const page = this.pages[number];
    let at = (slot % PAGE_BLOCKS) * this.blockBytes;
    for (let next = 0; next < header.length; next++, at += 8) page.setFloat64(at, header[next], true);
    for (let row = 0, from = 0; row < BLOCK_ROWS; row++) {
      page.setUint16(at, Math.min(LEVELS, Math.round(GAP_LEVELS * Math.log2(1 + block[from++]))), true);
      at += 2;
      for (let axis = 0; axis < dims; axis++, at += 2) {
        const low = header[2 + 2 * axis];
        const width = header[3 + 2 * axis] - low;
        page.setUint16(at, Math.round((LEVELS * (block[from++] - low)) / (width || 1)), true);
      }
    }
  }

  /** What is kept, and then `rest`: rows that are laid out as a block's, and fill none. */
  rows(rest: ArrayLike<number>): Rows {
    const { dims, state } = this;
    const count = state.kept * BLOCK_ROWS + rest.length / (dims + 1);
    const values = new Float64Array(count * dims);
    const [gapsMs, weights] = [new Float64Array(count), new Float64Array(count).fill(1)];
    const slots = [...Array(state.kept).keys()].sort((a, b) => this.header(a, 0) - this.header(b, 0));
    let [row, last] = [0, -1];
    for (const slot of slots) {
      this.read(slot, values, gapsMs, row);
      if (this.header(slot, 0) !== last + 1) gapsMs[row] = Infinity;
      weights.fill(this.weightOf(slot), row, (row += BLOCK_ROWS));
      last = this.header(slot, 0);
    }
    for (let from = 0; from < rest.length; from += dims + 1, row++) {
      gapsMs[row] = (from > 0 || last === state.offered - 1) && rest[from] < NO_GAP ? rest[from] : Infinity;
      for (let axis = 0; axis < dims; axis++) values[row * dims + axis] = rest[from + 1 + axis];
    }
    return { count, dims, values, gapsMs, weights };
  }

  private read(slot: number, values: Float64Array, gapsMs: Float64Array, first: number): void {
    const { dims } = this;
    const page = this.pages[Math.floor(slot / PAGE_BLOCKS)];
    const start = (slot % PAGE_BLOCKS) * this.blockBytes + 16 * (1 + dims);
    for (let row = 0; row < BLOCK_ROWS; row++) {
      const gap = page.getUint16(start + 2 * row * (dims + 1), true);
      gapsMs[first + row] = gap === LEVELS ? Infinity : 2 ** (gap / GAP_LEVELS) - 1;
    }
    for (let axis = 0; axis < dims; axis++) {
      const low = this.header(slot, 2 + 2 * axis);
      const high = this.header(slot, 3 + 2 * axis);
      for (let row = 0; row < BLOCK_ROWS; row++) {
        const level = page.getUint16(start + 2 * (row * (dims + 1) + 1 + axis), true);
        values[(first + row) * dims + axis] = level === LEVELS ? high : low + ((high - low) * level) / LEVELS;
      }
    }
  }
}

export function forEachRow(
  { count, dims, values, gapsMs }: Rows,
  take: (reading: Float64Array, gapMs: number, row: number) => void,
): void {
  const reading = new Float64Array(dims);
  for (let row = 0; row < count; row++) {
    for (let axis = 0; axis < dims; axis++) reading[axis] = values[row * dims + axis];
    take(reading, gapsMs[row], row);
  }
}
