// A bounded sample of a learning period, in blocks of successive readings. Rare blocks are likelier to be kept, and
// weights undo that (Duffield, Lund and Thorup, "Priority sampling for estimation of arbitrary subset sums", 2007).
//
// A block is  number, importance: float | for each feature: lowest, highest: float | for each reading: gap, values: uint16.
// A value is its place between the lowest and the highest, and a gap is the logarithm of the time since the reading before.
import { seededRandom } from '../../core/random.js';
import { floats } from '../baseline.js';
import { Rarity } from './rarity.js';

export const BLOCK_ROWS = 16;
/** Blocks are stored in pages, so that a new one rewrites little and a device has few entries. */
const PAGE_BLOCKS = 8;
/** In place of the gap of a reading that follows none. It is finite, so that it can be stored. */
export const NO_GAP = Number.MAX_VALUE;
const LEVELS = 0xffff;
const GAP_LEVELS = 1024;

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

/** The same for every device, and drawn once. */
const draws: number[] = [];
const DRAWS_KEPT = 100_000;

function priorityOf(number: number, importance: number): number {
  const draw = draws[number] ?? 1 - seededRandom(String(number))();
  if (number === draws.length && number < DRAWS_KEPT) draws.push(draw);
  return importance / draw;
}

let scratch = new Float64Array(0);

export class Sample {
  /** The numbers of the pages that have been written to, for a caller to take. */
  readonly changed: number[] = [];
  readonly pageBytes: number;
  private readonly blockBytes: number;
  /** The pages that it was given, which are not its own to write to. */
  private readonly borrowed: Set<number> | undefined;
  private lastSender: object | undefined;

  constructor(
    readonly dims: number,
    private readonly mostRows: number,
    readonly state: SampleState = { offered: 0, kept: 0, threshold: 0 },
    readonly pages: DataView[] = [],
  ) {
    this.blockBytes = 16 * (1 + dims) + 2 * BLOCK_ROWS * (1 + dims);
    this.pageBytes = PAGE_BLOCKS * this.blockBytes;
    this.borrowed = pages.length > 0 ? new Set(pages.keys()) : undefined;
  }

  /** Whether the pages are all that the state speaks of. */
  get isWhole(): boolean {
    const { pages } = this;
    return (
      pages.length === Math.ceil(this.state.kept / PAGE_BLOCKS) &&
      pages.every(({ byteLength }) => byteLength === this.pageBytes)
    );
  }

  /** One of the floats that start a block. */
  private header(slot: number, at: number): number {
    const page = this.pages[Math.floor(slot / PAGE_BLOCKS)];
    return page.getFloat64((slot % PAGE_BLOCKS) * this.blockBytes + 8 * at, true);
  }

  /** The headers of all blocks, one after the other. Valid until the next call on any sample. */
  private headers(): Float64Array {
    const [length, { kept }] = [2 + 2 * this.dims, this.state];
    if (scratch.length < kept * length) scratch = new Float64Array(kept * length);
    for (let slot = 0, to = 0; slot < kept; slot++) {
      const page = this.pages[Math.floor(slot / PAGE_BLOCKS)];
      const start = (slot % PAGE_BLOCKS) * this.blockBytes;
      for (let at = 0; at < length; at++) scratch[to++] = page.getFloat64(start + 8 * at, true);
    }
    return scratch.subarray(0, kept * length);
  }

  private weightOf(slot: number): number {
    return Math.max(1, this.state.threshold / this.header(slot, 1));
  }

  /** `block` has BLOCK_ROWS rows, each a gap and then the values. It follows the last one only if that had the same `sender`. */
  offer(block: number[], sender: object): void {
    const { dims, state } = this;
    if ((this.lastSender ?? sender) !== sender) block[0] = NO_GAP;
    this.lastSender = sender;
    const header = floats(2 + 2 * dims, 1);
    header[0] = state.offered++;
    for (let axis = 1; axis <= dims; axis++) {
      let low = Infinity;
      let high = -Infinity;
      for (let at = axis; at < block.length; at += dims + 1) {
        if (block[at] < low) low = block[at];
        if (block[at] > high) high = block[at];
      }
      header[2 * axis] = low;
      header[2 * axis + 1] = high;
    }
    const slot = state.kept * BLOCK_ROWS < this.mostRows ? state.kept++ : this.slotFor(header);
    if (slot !== undefined) this.write(slot, header, block);
  }

  /** Sets the importance in a new block's header, and drops the block of least priority. Undefined if that is the new one. */
  private slotFor(header: number[]): number | undefined {
    const { state } = this;
    const rarity = new Rarity(this.headers(), header.length, state.threshold);
    let [slot, least] = [
      -1,
      priorityOf(header[0], (header[1] = rarity.importanceOf(Float64Array.from(header), 0))),
    ];
    for (let other = 0, first = 0; other < state.kept; other++, first += header.length) {
      // Until now every block was kept, and none needed an importance.
      if (state.threshold === 0) {
        scratch[first + 1] = rarity.importanceOf(scratch, first);
        this.pageToWrite(other).setFloat64(
          (other % PAGE_BLOCKS) * this.blockBytes + 8,
          scratch[first + 1],
          true,
        );
      }
      const priority = priorityOf(scratch[first], scratch[first + 1]);
      if (priority >= least) continue;
      slot = other;
      least = priority;
    }
    state.threshold = Math.max(state.threshold, least);
    return slot < 0 ? undefined : slot;
  }

  private pageToWrite(slot: number): DataView {
    const { pages, changed } = this;
    const number = Math.floor(slot / PAGE_BLOCKS);
    if (number === pages.length || this.borrowed?.delete(number)) {
      const [bytes, old] = [new Uint8Array(this.pageBytes), pages.at(number)];
      if (old) bytes.set(new Uint8Array(old.buffer, old.byteOffset, old.byteLength));
      pages[number] = new DataView(bytes.buffer);
    }
    if (!changed.includes(number)) changed.push(number);
    return pages[number];
  }

  private write(slot: number, header: readonly number[], block: readonly number[]): void {
    const { dims } = this;
    const page = this.pageToWrite(slot);
    let at = (slot % PAGE_BLOCKS) * this.blockBytes;
    for (let next = 0; next < header.length; next++, at += 8) page.setFloat64(at, header[next], true);
    for (let row = 0; row < block.length; row += dims + 1)
      page.setUint16(at + 2 * row, Math.min(LEVELS, GAP_LEVELS * Math.log2(1 + block[row]) + 0.5), true);
    for (let axis = 1; axis <= dims; axis++) {
      const low = header[2 * axis];
      const width = header[2 * axis + 1] - low || 1;
      // Storing drops the fraction.
      for (let from = axis; from < block.length; from += dims + 1)
        page.setUint16(at + 2 * from, LEVELS * ((block[from] - low) / width) + 0.5, true);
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
      gapsMs[first + row] = gap === LEVELS ? Infinity : Math.exp(gap * (Math.LN2 / GAP_LEVELS)) - 1;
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
