import { ByteReader, ByteWriter } from '../../../common/bytes.js';
import type { Distance, Readings, Summary } from '../../contract.js';
import type { WeightedPoints } from '../../core/geometry/points.js';
import { unite } from '../../core/geometry/unite.js';
import { seededRandom } from '../../core/random.js';
import { ringCoreset } from './rings.js';

const FORMAT = 1;
const MAX_LEVELS = 64;

export interface LevelShape {
  readonly dims: number;
  readonly k: number;
  readonly metric: Distance;
  /** Of the buffer, and of each level. */
  readonly maxSize: number;
}

/**
 * Merge and reduce: level r stands for 2^r full buffers, and two of a level are reduced into the next as in
 * binary addition. So no reading is sampled more than log2(readings / maxSize) times. Stored as
 *   format: uint32 | dims: uint32 | seed: text | reductions: float | buffer: floats | levels: uint32
 * and for each level  coordinates: floats | weights: floats,  both empty if it is vacant.
 */
export class LevelSummary implements Summary {
  /** Their points never change, so summaries may share them. */
  readonly levels: (WeightedPoints | undefined)[] = [];
  private buffer: Float64Array = new Float64Array(0);
  private buffered = 0;
  private reductions = 0;

  constructor(
    private readonly shape: LevelShape,
    private readonly seed: string,
  ) {}

  static restore(snapshot: Uint8Array, shape: LevelShape): LevelSummary {
    const { dims } = shape;
    const reader = new ByteReader(snapshot, 'A sample of readings');
    const readRows = (): Float64Array => {
      const rows = reader.floats();
      const isSound = rows.length % dims === 0 && rows.every((value) => Math.abs(value) <= 1e100);
      reader.expect(isSound, 'a reading is impossible');
      return rows;
    };
    reader.version(FORMAT);
    reader.expect(reader.uint32() === dims, 'it has other features');
    const summary = new LevelSummary(shape, reader.text());
    summary.reductions = reader.float();
    const buffer = readRows();
    const levels = reader.uint32();
    reader.expect(Number.isSafeInteger(summary.reductions) && levels <= MAX_LEVELS, 'a count is impossible');
    for (let level = 0; level < levels; level++) {
      const [coordinates, weights] = [readRows(), reader.floats()];
      const isSound = weights.every((weight) => weight > 0.5 && weight < 2 ** MAX_LEVELS);
      reader.expect(isSound && weights.length * dims === coordinates.length, 'a weight is impossible');
      summary.levels.push(weights.length > 0 ? { dims, coordinates, weights } : undefined);
    }
    reader.end();
    summary.append(buffer, 0, buffer.length);
    return summary;
  }

  add({ coordinates, dims }: Readings, from: number, to: number): void {
    this.append(coordinates, from * dims, to * dims);
  }

  merge(other: LevelSummary): void {
    other.levels.forEach((points, level) => points && this.carryInto(level, points));
    this.append(other.buffer, 0, other.buffered);
  }

  /** Every level and the buffer. */
  points(): WeightedPoints {
    return unite(this.shape.dims, [...this.levels.filter((level) => level !== undefined), this.waiting()]);
  }

  private waiting(): WeightedPoints {
    const { dims } = this.shape;
    const weights = new Float64Array(this.buffered / dims).fill(1);
    return { dims, coordinates: this.buffer.subarray(0, this.buffered), weights };
  }

  private append(values: Float64Array, start: number, end: number): void {
    const capacity = this.shape.maxSize * this.shape.dims;
    while (start < end) {
      const length = Math.min(end - start, capacity - this.buffered);
      if (this.buffered + length > this.buffer.length) {
        // It grows as it fills, since most groups of a large fleet stay small.
        const grown = new Float64Array(Math.min(capacity, 2 * (this.buffered + length)));
        grown.set(this.buffer);
        this.buffer = grown;
      }
      this.buffer.set(values.subarray(start, (start += length)), this.buffered);
      this.buffered += length;
      if (this.buffered < capacity) return;
      this.carryInto(0, this.waiting());
      [this.buffer, this.buffered] = [new Float64Array(0), 0];
    }
  }

  private carryInto(level: number, points: WeightedPoints): void {
    for (let held; (held = this.levels[level]); this.levels[level++] = undefined) {
      const random = seededRandom(`${this.seed} ${this.reductions++}`);
      points = ringCoreset(unite(points.dims, [held, points]), { ...this.shape, random });
    }
    this.levels[level] = points;
  }

  snapshot(): Uint8Array {
    const writer = new ByteWriter().uint32(FORMAT).uint32(this.shape.dims).text(this.seed);
    writer.float(this.reductions).floats(this.buffer.subarray(0, this.buffered)).uint32(this.levels.length);
    const none = new Float64Array(0);
    for (const level of this.levels) writer.floats(level?.coordinates ?? none).floats(level?.weights ?? none);
    return writer.finish();
  }

  dispose(): void {
    // Nothing here lives in the kernel.
  }
}
